"""The triangle map: exact orbits, exact cells, and the operators built on them."""

from .averaged import averaged_correlation
from .cells import Cells, cells_at, map_cells, partition
from .correlations import GridCorrelation, TimeCorrelation, simpson_correlation, time_correlation
from .counting import count_polygons, count_words
from .ensembles import map_chunks, seeded_chunks
from .fitting import Line, PowerLaw, binned_rms, fit_line, fit_power_law
from .fourier import FourierSeries, gaussian_packet
from .integrals import exact_correlation
from .koopman import TruncatedKoopman
from .lanes import ensemble_sums
from .maps import RandomTriangleMap, Regime, TriangleMap
from .markov import MarkovChain, binary_chain, polygon_chain
from .observables import SINES, THETA, TrigPolynomial
from .orbits import ErgodicSums, ergodic_sums
from .parameters import Number, number
from .periodic import Intervals, invariant_intervals
from .poisson import PoissonCells, poisson_cells
from .polygons import Pieces, count_pieces, evolve_polygon
from .scales import current_scale, scale
from .segments import Segments, line_segments

__all__ = [
    "Cells",
    "ErgodicSums",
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
    "SINES",
    "Segments",
    "THETA",
    "TimeCorrelation",
    "TriangleMap",
    "TrigPolynomial",
    "TruncatedKoopman",
    "averaged_correlation",
    "binary_chain",
    "binned_rms",
    "cells_at",
    "count_pieces",
    "count_polygons",
    "count_words",
    "current_scale",
    "ensemble_sums",
    "ergodic_sums",
    "evolve_polygon",
    "exact_correlation",
    "fit_line",
    "fit_power_law",
    "gaussian_packet",
    "invariant_intervals",
    "line_segments",
    "map_cells",
    "map_chunks",
    "number",
    "partition",
    "poisson_cells",
    "polygon_chain",
    "scale",
    "seeded_chunks",
    "simpson_correlation",
    "time_correlation",
]
