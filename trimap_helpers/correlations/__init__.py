"""The correlation C(t) = ∫ f·(f∘φᵗ), by independent methods.

``exact`` integrates over the cells. ``sampled`` averages along orbits or on a grid, and
reaches much longer lags; ``lagged`` sums its products, with the spectra from ``power``.
"""

from .exact import exact_correlation
from .sampled import (
    ROUNDING,
    GridCorrelation,
    TimeCorrelation,
    simpson_correlation,
    time_correlation,
)

__all__ = [
    "ROUNDING",
    "GridCorrelation",
    "TimeCorrelation",
    "exact_correlation",
    "simpson_correlation",
    "time_correlation",
]
