"""Orbits of the map at β = 0, and of the billiard, for as many as 10¹⁰⁰ steps."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import mpmath
import numpy as np

from ..inputs.arguments import Array, listed, plain, snapped
from ..inputs.parameters import Number, number, read_exact
from ..maps import TriangleMap
from ..orbits.averages import Averaged, evaluate, sums_along
from ..orbits.certified import CertifiedOrbit, from_records
from ..results import OrbitResult
from ..runtime.chunks import map_chunks
from ..runtime.origins import recorded
from ..runtime.resources import require_memory, require_room, worker_count
from .billiard import RightTriangle, billiard_reading, read_direction, read_place
from .circles import Summable, alpha_at_zero_beta, circle_ladders, require_true_until
from .readings import (
    ALTERNATING,
    LARGE_INTEGER,
    PLAIN,
    TABLES_PER_WORD,
    Reading,
    certified_reading,
    extra_strides,
)
from .track import TooFarError
from .unzipping import NODE, STRIDE

_FARTHEST = 10**101
_MOST_STEPS = 10**8  # that are taken one by one

_WORDS_PER_SQUARED_DIGIT = 70  # an orbit of 10ᵈ steps typically makes under 70 d² words
_RESULTS_PER_THREAD = 4  # one in the making, and those that wait for their turn

# Sizes in bytes. The track's arrays double as they grow, and a reading copies the strides twice.
_PER_WORD = 2 * NODE.itemsize + 4 * STRIDE.itemsize + TABLES_PER_WORD
_SMALL_INTEGER = 32
_PER_START = 3000  # two exact numbers, with their text
_PER_TIME = 250  # an integer, and the lists that sort the times
_READING_PER_TIME = 350  # its gap as an integer and as limbs, its mark and letter, and a wave
_READING_PER_AVERAGE = 48  # two sums in the batch, in the reading, and as averages


@dataclass(frozen=True, eq=False, repr=False)
class FarOrbit(OrbitResult):
    """An orbit at some times, which run along the last axis of each array.

    In a :class:`RightTriangle`, Sₜ is the counter of directions, and q and p are the place and the
    direction just after bounce t off the hypotenuse.

    Attributes:
        times: The times. These and the next three hold Python's integers, of any size.
        value: Sₜ = θ(q₀) + … + θ(qₜ₋₁).
        maximum: Its largest value so far, S₀ = 0 included.
        minimum: Its smallest.
        q: The position qₜ.
        p: The momentum pₜ.
        average: (1/t) Σ f(xₖ) over k < t, which is NaN at t = 0; None if no f was given.
        alternating: The same with the signs (−1)ᵏ.
    """

    times: Array
    value: Array
    maximum: Array
    minimum: Array
    q: Array
    p: Array
    average: Array | None
    alternating: Array | None


@recorded
def fast_forward(
    m: TriangleMap | RightTriangle,
    q0: Any,
    p0: Any,
    times: Any,
    f: Summable | Sequence[Summable] | None = None,
) -> FarOrbit:
    """Return the exact orbit of (q₀, p₀) under a map with β = 0 or in a billiard, up to t = 10¹⁰¹.

    A map with β = ½ will do too, since it is the map (α + ½, 0).

    The integers are exact, with the convention of :func:`ergodic_sums` on the cuts. The floats
    q and p are good to 10⁻¹². So is an average of θ, and that of a mode (r, s) is good to
    10⁻¹² + 10⁻¹⁴ (``|r| + |s|``) times its amplitude. A typical orbit takes a fraction of a second
    to 10¹⁰⁰.

    In a :class:`RightTriangle` the ball starts on the hypotenuse, a fraction q₀ of the way from
    (cos ϑ, 0) to (0, sin ϑ). It heads inwards at an angle πp₀ from that way, so its own direction
    is ψ = π − ϑ + πp₀. Both numbers lie strictly between 0 and 1. Time counts bounces off the
    hypotenuse. The direction is always ±(ψ + 2ϑn) mod π: each bounce changes the sign, and one off
    the hypotenuse first adds the sign to n. This counter n is the ``value``, and it does not wrap
    if the angle is rational. A ball that hits the right angle comes straight back. After a bounce
    that grazes the hypotenuse, within about 10⁻¹⁸, q is NaN. For every bounce in turn,
    :meth:`RightTriangle.orbit` is much quicker.

    Args:
        q0: One start, or with ``p0`` arrays of them, which :func:`map_chunks` shares out.
            A start is one exact point, and :func:`number` says which a float is.
        times: Integers, or text such as ``"1e100"``. A float above 2⁵³ is refused, since
            ``1e100`` is not 10¹⁰⁰.
        f: :data:`THETA` or a :class:`TrigPolynomial`. A list of them gives the averages
            one more axis, before that of the times. The billiard takes none.

    Raises:
        ValueError: If an orbit of over 10⁸ steps visits more than 65536 momenta, as it may when
            α is very near a simple fraction, or would need over 1 GB. The message says how
            far it got. A request that will not fit in memory is refused before any work.
            So is a time past about 10¹⁴, if α is a float that stands for an irrational number.
            In the billiard, the limit on momenta holds however short the orbit, and a very thin
            triangle soon meets it. A ball that comes within 2⁻³⁰⁰⁰ of an acute corner is refused.

    >>> from trimap_helpers import THETA, TriangleMap
    >>> far = fast_forward(TriangleMap("1/e", 0), "0.1", "0.2", [10**9, "1e100"], THETA)
    >>> far.value.tolist(), far.q.round(6).tolist(), far.alternating.round(6).tolist()
    ([-2, 0], [0.06889, 0.393686], [0.45413, 0.454131])
    >>> far = fast_forward(RightTriangle("(sqrt(2)-1)/2"), "0.3", "1/e", [1000, "1e60"])
    >>> far.value.tolist(), far.minimum.tolist(), far.maximum.tolist()
    ([4, -132], [-9, -676], [9, 520])
    """
    averaged = Averaged(f)  # a sum is up to 10¹⁰¹ times its terms, so they are scaled to be near 1
    observables = averaged.observables
    if not all(isinstance(g, Summable) for g in observables):
        raise TypeError("f must be THETA or a TrigPolynomial; ergodic_sums takes any function")
    shape = _shape_of_starts(q0, p0)
    times = _read_far_times(times)

    if isinstance(m, RightTriangle):
        if observables:
            raise ValueError("f must be None for a RightTriangle: observables live on the torus")
        _require_memory(math.prod(shape), times, 0, may_close=m.angle.is_exact)
        q, p = _coordinates(q0, "q0", read_place), _coordinates(p0, "p0", read_direction)
        read = partial(billiard_reading, m.angle)
    else:
        alpha = alpha_at_zero_beta(m)
        require_true_until(alpha, times.max())
        _require_memory(math.prod(shape), times, len(observables), may_close=alpha.is_exact)
        q, p = _coordinates(q0, "q0", number), _coordinates(p0, "p0", number)
        read = partial(_map_reading, alpha, observables)

    rising, order = np.unique(times, return_inverse=True)
    readings = map_chunks(partial(read, rising.tolist()), np.broadcast(q, p), "orbits")
    whole = _gathered(readings, shape, order, len(observables))
    return FarOrbit(
        times=times,
        value=whole.value,
        maximum=whole.maximum,
        minimum=whole.minimum,
        q=whole.q,
        p=whole.p,
        average=averaged.averages(whole.sums[PLAIN], times),
        alternating=averaged.averages(whole.sums[ALTERNATING], times),
    )


@np.errstate(under="ignore")
def _map_reading(
    alpha: Number, observables: list[Summable], times: list[int], start: tuple[Number, Number]
) -> Reading:
    """Read one orbit of the map at rising times: by unzipping, or failing that by steps."""
    q0, p0 = start
    try:
        return certified_reading(circle_ladders(alpha, p0, q0, times[-1]), times, observables)
    except TooFarError:
        if times[-1] > _MOST_STEPS:
            raise
    # The error has been dropped by here, and the track with it.
    return _stepped_reading(alpha, q0, p0, times, observables)


def _stepped_reading(
    alpha: Number, q0: Number, p0: Number, times: list[int], observables: Sequence[Summable]
) -> Reading:
    """Take every step of an orbit that meets a new circle too often to be unzipped."""
    stops = np.array(times)
    orbit = CertifiedOrbit(TriangleMap(alpha, 0), q0, p0, stops)
    signed = [partial(_with_both_signs, f) for f in observables]
    sums = sums_along(orbit.blocks() if observables else [], signed, orbits=2, stops=stops)
    run = from_records(stops, orbit.finish(), average=None)
    return Reading(
        value=run.value.astype(object),
        maximum=run.maximum.astype(object),
        minimum=run.minimum.astype(object),
        q=run.q,
        p=run.p,
        sums=sums,
    )


def _with_both_signs(f: Summable, q: Array, p: Array) -> Array:
    """Return the terms of the plain and of the alternating sum over a block, as two rows."""
    terms = np.repeat(evaluate(f, q, p), 2, axis=0)
    terms[ALTERNATING, 1::2] *= -1  # every block begins at an even time
    return terms


def _gathered(
    readings: Iterable[Reading], shape: tuple[int, ...], order: Array, observables: int
) -> Reading:
    """Put the readings of an array of starts together, with the times in the order given."""
    full_shape = (*shape, len(order))
    whole = Reading(
        value=np.empty(full_shape, object),
        maximum=np.empty(full_shape, object),
        minimum=np.empty(full_shape, object),
        q=np.empty(full_shape),
        p=np.empty(full_shape),
        sums=np.empty((2, *shape, observables, len(order))),
    )
    for start, reading in zip(np.ndindex(shape), readings, strict=True):
        for name in ("value", "maximum", "minimum", "q", "p"):
            getattr(whole, name)[start] = getattr(reading, name)[order]
        for kind in (PLAIN, ALTERNATING):
            whole.sums[kind][start] = reading.sums[kind][:, order]
    return whole


def _shape_of_starts(q0: Any, p0: Any) -> tuple[int, ...]:
    """Return the shape to which q0 and p0 broadcast."""
    q_shape = plain(q0, "q0").shape
    p_shape = plain(p0, "p0").shape
    try:
        shape = np.broadcast_shapes(q_shape, p_shape)
    except ValueError:
        raise ValueError("q0 and p0 have different shapes") from None
    if 0 in shape:
        raise ValueError("q0 and p0 are empty")
    return shape


def _coordinates(values: Any, name: str, read: Callable[[Any, str], Number]) -> Array:
    """Return an array of exact numbers, with the shape that was given."""
    is_numpy = isinstance(values, np.ndarray | np.generic)  # as an object, a float32 is widened
    given = values if is_numpy else np.array(values, object)
    numbers = np.empty(given.shape, object)
    for index, value in np.ndenumerate(given):
        numbers[index] = read(value, name)
    return numbers


def _read_far_times(times: Any) -> Array:
    """Return one time or many as an array of Python's integers."""
    times = listed(times, "times")
    require_room(times, "times", _PER_TIME)
    times = np.array([read_far_time(t, "times") for t in times], object)
    if not times.size:
        raise ValueError("times is empty")
    return times


def read_far_time(value: Any, name: str) -> int:
    """Read a whole number up to 10¹⁰¹, and refuse a float that may not be the one meant."""
    if type(value) in (int, np.int64) and 0 <= int(value) <= _FARTHEST:
        return int(value)
    try:
        t, _ = read_exact(snapped(value))
    except (ValueError, ZeroDivisionError) as error:
        raise ValueError(f"{name} must be a whole number from 0 to 1e101: {error}") from None
    if t.denominator > 1 or not 0 <= t <= _FARTHEST:
        raise ValueError(f"{name} must be a whole number from 0 to 1e101, not {value!r:.110}")
    if _may_be_rounded(value):
        raise ValueError(f'{name} holds the float {value}, which is rounded; write "{value}"')
    return int(t)


def _may_be_rounded(value: Any) -> bool:
    """Say whether a float is so large that its kind skips some integers there."""
    if isinstance(value, float | np.floating):
        bits = np.finfo(np.asarray(value).dtype).nmant + 1
    elif isinstance(value, mpmath.mpf):
        bits = value.context.prec
    else:
        return False
    return int(value) > 2**bits


def _require_memory(starts: int, times: Array, observables: int, may_close: bool) -> None:
    """Refuse a request that will not fit, and name the size to reduce."""
    cost = partial(_peak_bytes, observables=observables, last=times.max(), may_close=may_close)
    require_memory("the number of times", len(times), lambda n: cost(1, n))
    if starts > 1:
        require_memory("the number of starts", starts, lambda n: cost(n, len(times)))


def _peak_bytes(starts: int, times: int, observables: int, last: int, may_close: bool) -> int:
    """Budget the results, and the track of a typical orbit to the time ``last`` on each thread.

    No one can tell in advance which orbit will need a larger track, so a track asks as it grows.
    If the ladder ``may_close`` up, S can be as large as t.
    """
    words = int(_WORDS_PER_SQUARED_DIGIT * math.log10(last + 1) ** 2)
    batch = extra_strides(times) * STRIDE.itemsize
    reading = times * (_READING_PER_TIME + _READING_PER_AVERAGE * observables)
    one_thread = words * _PER_WORD + batch + reading

    integer = LARGE_INTEGER if may_close else _SMALL_INTEGER
    # Three integers with their pointers, q and p, and two averages of each observable.
    result = times * (3 * (integer + 8) + 16 + 16 * observables)
    threads = min(worker_count(), starts)
    results = starts + min(starts, _RESULTS_PER_THREAD * threads)
    return times * _PER_TIME + starts * _PER_START + results * result + threads * one_thread
