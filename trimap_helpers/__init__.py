"""The triangle map: exact orbits, exact cells, and the operators built on them."""

from .cells import Cells, cells_at, map_cells, partition
from .counting import count_polygons, count_words
from .ensembles import map_chunks, seeded_chunks
from .fitting import binned_rms, fit_line, fit_power_law
from .integrals import exact_correlation
from .maps import RandomTriangleMap, Regime, TriangleMap
from .observables import SINES, THETA, TrigPolynomial
from .parameters import number
from .scales import current_scale, scale

__all__ = [
    "Cells",
    "RandomTriangleMap",
    "Regime",
    "SINES",
    "THETA",
    "TriangleMap",
    "TrigPolynomial",
    "binned_rms",
    "cells_at",
    "count_polygons",
    "count_words",
    "current_scale",
    "exact_correlation",
    "fit_line",
    "fit_power_law",
    "map_cells",
    "map_chunks",
    "number",
    "partition",
    "scale",
    "seeded_chunks",
]
