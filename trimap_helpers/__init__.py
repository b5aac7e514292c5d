"""The triangle map: exact orbits, exact cells, and the operators built on them."""

from .cells.partitions import Cells, cells_at, map_cells, partition
from .cells.periodic import Intervals, invariant_intervals
from .cells.sweep import count_polygons, count_words
from .correlations.exact import exact_correlation
from .correlations.grid import GridCorrelation, simpson_correlation
from .correlations.time_average import (
    SpectralDensity,
    TimeCorrelation,
    spectral_density,
    time_correlation,
)
from .estimates import Estimate
from .fitting import (
    Line,
    PowerLaw,
    binned_rms,
    bootstrap,
    bootstrap_fit,
    fit_line,
    fit_power_law,
    stretching_exponent,
)
from .inputs.parameters import Number, number
from .koopman.averaged import averaged_correlation
from .koopman.fourier import FourierSeries, gaussian_packet
from .koopman.truncated import TruncatedKoopman
from .ladders.billiard import RightTriangle
from .ladders.bounds import confinement
from .ladders.far import FarOrbit, fast_forward
from .maps import RandomTriangleMap, Regime, TriangleMap, circle_difference
from .markov.chains import MarkovChain, binary_chain, polygon_chain
from .observables import SINES, THETA, TrigPolynomial
from .orbits.certified import ErgodicSums, ergodic_sums
from .orbits.ensemble import ensemble_sums
from .orbits.paths import ReturnTimes, first_passage, path_sums, return_times
from .polygons.pieces import Pieces, count_pieces, evolve_polygon
from .polygons.poisson import PoissonCells, poisson_cells
from .polygons.segments import Segments, line_segments
from .runtime.chunks import map_chunks, seeded_chunks
from .runtime.settings import current_scale, scale
from .storage import load

__version__ = "2.0.0"

__all__ = [
    "Cells",
    "ErgodicSums",
    "Estimate",
    "FarOrbit",
    "FourierSeries",
    "GridCorrelation",
    "Intervals",
    "Line",
    "MarkovChain",
    "Number",
    "Pieces",
    "PoissonCells",
    "PowerLaw",
    "RandomTriangleMap",
    "Regime",
    "ReturnTimes",
    "RightTriangle",
    "SINES",
    "Segments",
    "SpectralDensity",
    "THETA",
    "TimeCorrelation",
    "TriangleMap",
    "TrigPolynomial",
    "TruncatedKoopman",
    "averaged_correlation",
    "binary_chain",
    "binned_rms",
    "bootstrap",
    "bootstrap_fit",
    "cells_at",
    "circle_difference",
    "confinement",
    "count_pieces",
    "count_polygons",
    "count_words",
    "current_scale",
    "ensemble_sums",
    "ergodic_sums",
    "evolve_polygon",
    "exact_correlation",
    "fast_forward",
    "first_passage",
    "fit_line",
    "fit_power_law",
    "gaussian_packet",
    "invariant_intervals",
    "line_segments",
    "load",
    "map_cells",
    "map_chunks",
    "number",
    "partition",
    "path_sums",
    "poisson_cells",
    "polygon_chain",
    "return_times",
    "scale",
    "seeded_chunks",
    "simpson_correlation",
    "spectral_density",
    "stretching_exponent",
    "time_correlation",
]
