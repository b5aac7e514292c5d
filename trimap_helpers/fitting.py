"""Straight lines, power laws and statistics of samples, each with its uncertainty.

Neighbouring points of a curve share their errors, and a law is often approached slowly, so
a regression's standard error is too small. We also fit the two halves of the window, and
add in quadrature the larger shift of the slope. Where there are independent samples, such as
orbits or maps, :func:`bootstrap` measures their noise, and :func:`bootstrap_fit` that of a fit.

SciPy's ``stats`` and ``optimize`` are imported where they are used, since they would take a
third of the package's import time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import boxcox, xlogy

from .estimates import Estimate
from .inputs.arguments import Array, Seed, plain, random_seed, reals, whole, window_ends
from .results import Result
from .runtime.origins import recorded
from .runtime.resources import require_memory

# The search for a stretching exponent γ: its range, its precision, and the step with which the
# misfit is differentiated.
_LOWEST_GAMMA = -4
_HIGHEST_GAMMA = 8
_GAMMA_PRECISION = 1e-5
_GAMMA_STEP = 1e-3

# A standard deviation from n Gaussian draws has the relative noise 1/√(2n), which here is 1.6%.
_DRAWS = 2000
_ROW_NUMBERS_AT_ONCE = 2**18
_MOST_LISTED_SAMPLES = 3  # a list of more is taken for rows


@dataclass(frozen=True)
class Line(Result):
    """The fit y = slope · x + intercept. Call it to get its values."""

    slope: float
    intercept: float
    stderr: float  #: The standard error of the slope, from the regression or the bootstrap.
    drift: float  #: The larger change of slope when only one half of the window is used.
    window: tuple[float, float]  #: As given, but an infinite end is replaced by the data's.

    @property
    def error(self) -> float:
        """The uncertainty of the slope, which is standard error and drift in quadrature."""
        return float(np.hypot(self.stderr, self.drift))

    @property
    def estimate(self) -> Estimate:
        """The slope with its ``error``."""
        return Estimate(self.slope, self.error)

    def __call__(self, x: Any) -> Any:
        return self.slope * np.asanyarray(x) + self.intercept

    def _columns(self) -> dict[str, Any]:
        names = "slope", "intercept", "error", "stderr", "drift"
        low, high = self.window
        return {name: getattr(self, name) for name in names} | {"low": low, "high": high}


@dataclass(frozen=True)
class PowerLaw(Line):
    """The fit y = prefactor · x^exponent: a line in log–log axes. Call it to get its values."""

    @property
    def exponent(self) -> float:
        """The slope of log y against log x; its uncertainty is ``error``."""
        return self.slope

    @property
    def prefactor(self) -> float:
        """The fitted value at x = 1."""
        return float(np.exp(self.intercept))

    def _columns(self) -> dict[str, Any]:
        return {"exponent": self.exponent, "prefactor": self.prefactor, **super()._columns()}

    def __call__(self, x: Any) -> Any:
        x = np.asanyarray(x).astype(complex if np.iscomplexobj(x) else float)
        # The prefactor and the power may each be beyond the floats, where their product is not.
        return np.exp(self.intercept + xlogy(self.slope, abs(x))) * np.sign(x) ** self.slope


_Fit = TypeVar("_Fit", bound=Line)


@recorded
def fit_line(x: ArrayLike, y: ArrayLike, window: tuple[float, float]) -> Line:
    """Fit a line to the points whose x lies in ``window``, ends included; at least four.

    The method is least squares (Legendre, 1805). Points that are masked in x or in y are left
    out, here and in the other fits.

    >>> round(fit_line([0, 1, 2, 3], [1, 3, 5, 7], window=(0, 3)).slope, 12)
    2.0
    """
    x, y, window = _select(x, y, window)
    return _regress(Line, x, y, window)


@recorded
def fit_power_law(x: ArrayLike, y: ArrayLike, window: tuple[float, float]) -> PowerLaw:
    """Fit a power law to the points whose x lies in ``window``, ends included; at least four.

    The method is least squares in log–log axes. Every point counts equally, so space them
    evenly in log x to treat each decade alike.

    >>> t = np.arange(100)
    >>> fit = fit_power_law(t, 5 * t**3, window=(10, 99))
    >>> round(fit.exponent, 9), round(fit.prefactor, 9)
    (3.0, 5.0)
    """
    x, y, window = _select(x, y, window)
    if min(x.min(), y.min()) <= 0:
        raise ValueError("a power law needs positive x and y throughout the window")
    return _regress(PowerLaw, np.log(x), np.log(y), window)


@np.errstate(under="ignore")
def _regress(kind: type[_Fit], x: Array, y: Array, window: tuple[float, float]) -> _Fit:
    """Fit a line to all the points, and to each half of them for its drift."""
    x_unit = _unit(abs(x).max())
    y_unit = _unit(abs(y).max())
    x = x / x_unit
    y = y / y_unit
    slope = _slope(x, y)
    levelled = y - slope * x
    intercept = levelled.sum() / x.size
    residuals = levelled - intercept
    offsets = _centred(x)
    stderr = math.sqrt(residuals @ residuals / (x.size - 2) / (offsets @ offsets))

    drift = max(abs(_slope(x[half], y[half]) - slope) for half in _halves(x))
    return kind(
        slope=float(slope * y_unit / x_unit),
        intercept=float(intercept * y_unit),
        stderr=float(stderr * y_unit / x_unit),
        drift=float(drift * y_unit / x_unit),
        window=window,
    )


def _halves(x: Array) -> tuple[Array, Array]:
    """Say which points are in the first half of the window, and which in the second."""
    distinct = np.unique(x)
    middle = (distinct[0] + distinct[-1]) / 2
    middle = min(max(middle, distinct[1]), distinct[-2])  # each half needs two values of x
    return x <= middle, x >= middle


def _slope(x: Array, y: Array) -> float:
    offsets = _centred(x)
    return float(offsets @ _centred(y) / (offsets @ offsets))


def _centred(x: Array) -> Array:
    return x - float(x.sum()) / x.size


def _unit(peak: Any) -> Any:
    """Return a power of two near ``peak``. In that unit squares stay in range, with no rounding."""
    _, exponent = np.frexp(peak)
    return np.ldexp(1.0, exponent - 1)


@np.errstate(under="ignore")
def binned_rms(t: ArrayLike, y: ArrayLike, per_decade: int = 5) -> tuple[Array, Array]:
    """Return the size of an oscillating signal: its root mean square in bins of log t.

    The result is each bin's geometric mean time and its rms. Times below 1 are left out.

    >>> binned_rms([1, 4, 10, 40], [1, -1, 3, -3], per_decade=1)[1].tolist()
    [1.0, 3.0]
    """
    t, y, _ = _select(t, y, window=(1, np.inf), least=1, name="t")
    per_decade = whole(per_decade, "per_decade", minimum=1)
    bins = np.floor(np.log10(t) * per_decade + 1e-9)  # a time on an edge begins the next bin
    _, index, size = np.unique(bins, return_inverse=True, return_counts=True)
    mean_time = np.exp(np.bincount(index, np.log(t)) / size)

    peaks = np.zeros(size.size)
    np.maximum.at(peaks, index, abs(y))
    units = _unit(peaks)
    mean_square = np.bincount(index, (y / units[index]) ** 2) / size
    return mean_time, units * np.sqrt(mean_square)


def stretching_exponent(x: ArrayLike, y: ArrayLike, window: tuple[float, float]) -> Estimate:
    """Fit ln y = b − c x^γ to at least six points in ``window``; return γ and its uncertainty.

    A Gaussian has γ = 2 and an exponential γ = 1, and a power law is the limit γ = 0. Three
    constants need more than half a window, so the drift is the larger change of γ when the
    first or the last quarter of the points is left out. The search covers −4 ≤ γ ≤ 8, and
    the uncertainty is infinite if it stops at either end.

    For each γ the best b and c follow from a linear fit to the power transform of Box and Cox
    (1964), and the best γ is found by the method of Brent (1973).

    >>> x = np.arange(1, 50)
    >>> round(stretching_exponent(x, np.exp(3 - 2 * x**0.5), window=(1, 49))[0], 4)
    0.5
    """
    x, y, _ = _select(x, y, window, least=6)
    if min(x.min(), y.min()) <= 0:
        raise ValueError("a stretched exponential needs positive x and y throughout the window")
    order = np.argsort(x)
    x = x[order]
    log_y = np.log(y[order])
    quarter = len(x) // 4
    gamma, stderr = _best_gamma(x, log_y)
    late_gamma, _ = _best_gamma(x[quarter:], log_y[quarter:])
    early_gamma, _ = _best_gamma(x[:-quarter], log_y[:-quarter])
    drift = max(abs(late_gamma - gamma), abs(early_gamma - gamma))
    return Estimate(gamma, float(np.hypot(stderr, drift)))


def _best_gamma(x: Array, log_y: Array) -> tuple[float, float]:
    """Return the best γ, and its standard error from the curvature of the misfit."""
    from scipy.optimize import minimize_scalar

    def misfit(gamma: float) -> float:
        power = boxcox(x / np.median(x), gamma)  # (x^γ − 1)/γ, which tends to ln x
        line = np.polyfit(power, log_y, deg=1)
        return float(np.sum((np.polyval(line, power) - log_y) ** 2))

    search = minimize_scalar(
        misfit,
        bounds=(_LOWEST_GAMMA, _HIGHEST_GAMMA),
        method="bounded",
        options={"xatol": _GAMMA_PRECISION},
    )
    gamma = float(search.x)
    step = _GAMMA_STEP
    curvature = (misfit(gamma + step) - 2 * misfit(gamma) + misfit(gamma - step)) / step**2
    within_range = _LOWEST_GAMMA + step < gamma < _HIGHEST_GAMMA - step
    if not (curvature > 0 and within_range):
        return gamma, np.inf
    noise_variance = misfit(gamma) / (len(x) - 3)  # three constants are fitted: b, c and γ
    variance = 2 * noise_variance / curvature
    return gamma, float(np.sqrt(variance + _GAMMA_PRECISION**2))


def _select(
    x: ArrayLike, y: ArrayLike, window: Any, least: int = 4, name: str = "x"
) -> tuple[Array, Array, tuple[float, float]]:
    """Return the points in the window, of which there must be ``least``, and its finite ends."""
    low, high = window_ends(window, 2, "a pair (low, high)").tolist()
    xs, x_masked = _column(x, name)
    ys, y_masked = _column(y, "y")
    if xs.ndim != 1 or xs.shape != ys.shape:
        raise ValueError(
            f"{name} and y must be flat and equally long, not {xs.shape} and {ys.shape}"
        )
    visible = ~(x_masked | y_masked)
    xs = xs[visible]
    ys = ys[visible]

    single_precision = np.float32 in (np.asarray(x).dtype, np.asarray(window).dtype)
    inside = _between(xs, low, high, single_precision)
    found = np.unique(xs[inside]).size
    if found < least:
        raise ValueError(
            f"the window ({low:g}, {high:g}) holds {found} points of {name}, and needs {least}"
        )
    if np.isnan(xs).any() or not np.isfinite([xs[inside], ys[inside]]).all():
        raise ValueError(f"{name} and y must be finite throughout the window")
    if np.isinf(low):
        low = float(xs[inside].min())
    if np.isinf(high):
        high = float(xs[inside].max())
    return xs[inside], ys[inside], (low, high)


def _between(x: Array, low: float, high: float, single_precision: bool) -> Array:
    """Say which x lie from ``low`` to ``high``.

    An end is included even if rounding has moved it, as it does the 8 of np.geomspace(1, 64, 7).
    """

    def slack(end: float) -> float:
        if np.isinf(end):
            return 0.0
        return min(1e-14 * abs(end), 1e-9 * abs(high - low))  # some roundings, but never a step

    inside = (low - slack(low) <= x) & (x <= high + slack(high))
    if single_precision:
        with np.errstate(over="ignore", under="ignore"):
            inside |= np.isin(x.astype(np.float32), np.array([low, high], np.float32))
    return inside


def _column(values: Any, name: str) -> tuple[Array, Array]:
    """Return the values as floats, and which of them are masked."""
    if np.ma.isMaskedArray(values):
        return reals(values.filled(0), name), np.ma.getmaskarray(values)
    column = reals(values, name)
    return column, np.zeros(column.shape, bool)


def bootstrap(
    statistic: Callable[..., Any], *samples: ArrayLike, seed: Seed = 0, paired: bool = False
) -> tuple[Any, Any]:
    """Return ``statistic(*samples)`` and its standard error, by resampling.

    This is the bootstrap of Efron (1979), Annals of Statistics 7, 1. The rows of a sample, along
    its first axis, are its independent units: orbits, say, or maps. Each of 2000 draws picks as
    many rows again, with replacement, and the error is the standard deviation of the statistic
    over the draws. The draws' own noise is 1.6% of the error if the statistic is near Gaussian.
    With few rows the error is too small: for a mean of n rows, by the factor √(1 − 1/n).

    Several samples are resampled independently, and may differ in length. If row k of each
    belongs to the same unit, set ``paired``, and they are resampled together. Each is an argument
    of its own, and SciPy's ``(x, y)`` is refused.

    The statistic is given NumPy arrays, one draw at a time, so it runs 2001 times and needs no
    ``axis`` argument. It returns a real number, which gives an :class:`Estimate`, or an array,
    which gives two arrays.

    >>> value, error = bootstrap(np.mean, [0, 1] * 50)
    >>> value, round(error, 2)
    (0.5, 0.05)
    """
    from scipy import stats

    if not callable(statistic):
        raise TypeError(f"statistic must be a function, not {type(statistic).__name__}")
    tables = _read_samples(samples, paired)
    rng = np.random.default_rng(random_seed(seed))

    def on_rows(rows: Any, where: str) -> Array:
        chosen = [table[numbers] for table, numbers in zip(tables, rows, strict=True)]
        result = reals(statistic(*chosen), "the statistic")
        if not np.isfinite(result).all():
            raise ValueError(f"the statistic is not finite for {where}")
        return result

    # SciPy resamples only the numbers of the rows, so one draw of the data is in memory at a time.
    all_rows = [np.arange(len(table)) for table in tables]
    value = on_rows(all_rows, "the samples as given")
    copies = 5  # of the draws' values, which SciPy gathers and sorts
    require_memory("the size of the statistic", value.size, lambda n: copies * 8 * _DRAWS * n)

    def on_draw(*rows: Array) -> Array:
        result = on_rows(rows, "a resample, in which some rows repeat and others are missing")
        if result.shape != value.shape:
            raise ValueError(f"the statistic changes shape, from {value.shape} to {result.shape}")
        return result

    drawn = stats.bootstrap(
        all_rows,
        on_draw,
        n_resamples=_DRAWS,
        batch=max(1, _ROW_NUMBERS_AT_ONCE // sum(map(len, tables))),
        vectorized=False,
        paired=bool(paired),
        method="percentile",  # the default costs a jackknife, for an interval that we do not use
        rng=rng,
    ).bootstrap_distribution
    unit = _unit(abs(drawn).max(axis=-1))
    error = unit * np.std(drawn / unit[..., None], axis=-1, ddof=1)
    if value.ndim == 0:
        return Estimate(float(value), float(error))
    return value, error


@recorded
def bootstrap_fit(
    x: ArrayLike,
    curve: Callable[..., ArrayLike],
    *samples: ArrayLike,
    window: tuple[float, float],
    log: bool = True,
    seed: Seed = 0,
    paired: bool = False,
) -> Line:
    """Fit a power law to y = ``curve(*samples)``, or without ``log`` a line.

    Points that come from one sample share their noise, which a regression cannot see. So
    ``stderr`` is the scatter of the slope when the rows are resampled, as in :func:`bootstrap`.
    The same draws give the noise of the drift, which is taken out of it in quadrature.

    >>> t = np.arange(1, 101)
    >>> walks = np.random.default_rng(0).normal(size=(400, 100)).cumsum(axis=1)
    >>> fit = bootstrap_fit(t, lambda rows: rows.var(axis=0), walks, window=(10, 100))
    >>> abs(fit.exponent - 1) < 3 * fit.error
    True
    """
    y: Any = curve(*_read_samples(samples, paired))
    fit = fit_power_law(x, y, window) if log else fit_line(x, y, window)
    numbers = np.ma.array(np.arange(np.size(y)), mask=np.ma.getmaskarray(y))
    xs, inside, _ = _select(x, numbers, window)
    inside = inside.astype(int)
    axis = np.log if log else np.asarray
    xs = axis(xs)
    halves = _halves(xs)

    @np.errstate(divide="ignore", invalid="ignore")  # the bootstrap refuses what is not finite
    def slope_and_drifts(*rows: Array) -> list[float]:
        ys = axis(np.asarray(curve(*rows), float)[inside])
        slope = _slope(xs, ys)
        return [slope, *(_slope(xs[half], ys[half]) - slope for half in halves)]

    values, noises = bootstrap(slope_and_drifts, *samples, seed=seed, paired=paired)
    drift_squared = max(0, *(values[1:] ** 2 - noises[1:] ** 2))
    return replace(fit, stderr=float(noises[0]), drift=math.sqrt(drift_squared))


def _read_samples(samples: tuple[ArrayLike, ...], paired: bool) -> list[Array]:
    if not samples:
        raise ValueError("the bootstrap needs at least one sample")
    tables = []
    for k, sample in enumerate(samples):
        table = plain(sample, f"samples[{k}]")
        if table.ndim == 0 or len(table) < 2:
            raise ValueError(f"samples[{k}] must have at least two rows; got {sample!r:.60}")
        tables.append(table)
    lengths = [len(table) for table in tables]
    if paired and len(set(lengths)) > 1:
        raise ValueError(f"paired samples must have equally many rows, not {lengths}")
    if len(tables) == 1 and _is_several(samples[0], tables[0]):
        raise ValueError(
            f"the sample looks like {lengths[0]} samples in one {type(samples[0]).__name__}. Give "
            "each as an argument of its own, as in bootstrap(statistic, x, y); if they are the "
            "rows of one sample, make an array of them"
        )
    return tables


def _is_several(sample: Any, table: Array) -> bool:
    """Say whether a sample is a few long ones, gathered as SciPy takes them."""
    is_wide = table.ndim > 1 and len(table) < table.shape[1]
    is_short_list = isinstance(sample, list) and len(sample) <= _MOST_LISTED_SAMPLES
    return is_wide and (isinstance(sample, tuple) or is_short_list)
