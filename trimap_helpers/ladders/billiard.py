"""The billiard in a right triangle: the table, and the orbits of a ball on it.

A ball is seen each time that it leaves the hypotenuse of a :class:`RightTriangle`. Its *place* is
then the fraction of the way from (cos ϑ, 0) to (0, sin ϑ). Its *direction* is the angle from that
same way along the hypotenuse, in units of π. Neither is a point of a circle, so neither wraps.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.arguments import Array, reals, whole
from ..inputs.parameters import Number, NumberLike, literal, number, read_exact
from ..runtime.resources import require_memory
from .bounces import every_bounce
from .readings import Reading, UncertainError, certified_reading
from .rhombi import rhombus_ladders

_KEY_BITS = 2048  # two angles that agree in so many bits are the same, however they were spelt
_BYTES_PER_BOUNCE = 16
_BYTES_PER_FLIGHT = 250  # while a path is made
_LARGEST_MISS = 1e-6  # of a flight, in lengths of the hypotenuse
_BYTES_PER_READING = 1000  # at each time, with its integers


@dataclass(frozen=True, init=False, eq=False, repr=False)
class RightTriangle:
    """A billiard table with the angles π × ``angle``, π/2 and the rest.

    The right angle is at the origin, and the hypotenuse joins (cos ϑ, 0) to (0, sin ϑ), with
    ϑ = π × ``angle``. Two masses that collide between walls are this billiard, with
    tan²ϑ their ratio. :func:`fast_forward` follows a ball for up to 10¹⁰¹ bounces.

    Attributes:
        angle: The angle at (cos ϑ, 0) in units of π, between 0 and ½. Text is exact.

    >>> table = RightTriangle("(sqrt(2)-1)/2")
    >>> table, round(table.angle, 4), table == RightTriangle("1/sqrt(2) - 1/2")
    (RightTriangle('(sqrt(2)-1)/2'), 0.2071, True)
    """

    angle: Number

    def __init__(self, angle: NumberLike) -> None:
        exact = _between(angle, "angle", Fraction(1, 2), why="it is an acute angle in units of π")
        object.__setattr__(self, "angle", exact)  # the way to fill in a frozen dataclass

    def __repr__(self) -> str:
        return f"RightTriangle({literal(self.angle)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RightTriangle) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def orbit(self, q0: NumberLike, p0: NumberLike, t_max: int) -> tuple[Array, Array]:
        """Return one ball's place qₜ and direction pₜ after t = 0, …, ``t_max`` bounces.

        They are those of :func:`fast_forward`, so time counts the bounces off the hypotenuse.
        The place is the fraction of the way from (cos ϑ, 0) to (0, sin ϑ), and the direction is
        the angle from that way, in units of π. This is the true orbit, to 10⁻¹², however long
        it is. 10⁸ bounces take about a second. :meth:`path` adds the bounces off the legs.

        >>> q, p = RightTriangle("1/4").orbit(0.3, 0.25, 2)
        >>> q.round(12).tolist(), p.tolist()
        ([0.3, 0.3, 0.3], [0.25, 0.75, 0.25])
        """
        start = read_place(q0, "q0"), read_direction(p0, "p0")
        t_max = whole(t_max, "t_max")
        require_memory("t_max", t_max, lambda t: _BYTES_PER_BOUNCE * (t + 1))
        stepped = every_bounce(self.angle, *start, t_max)
        if stepped is not None:
            return stepped
        require_memory("t_max", t_max, lambda t: _BYTES_PER_READING * (t + 1))
        reading = billiard_reading(self.angle, list(range(t_max + 1)), start)
        return reading.q, reading.p

    def path(self, q: ArrayLike, p: ArrayLike) -> tuple[Array, Array]:
        """Return x and y at every bounce of an :meth:`orbit`, those off the legs included.

        Joined by straight lines, they are the ball's path in the triangle.

        >>> table = RightTriangle("1/4")
        >>> np.round(table.path(*table.orbit(0.3, 0.25, 1)), 3).tolist()
        [[0.495, 0.0, 0.495], [0.212, 0.212, 0.212]]
        """
        q, p = reals(q, "q"), reals(p, "p")
        if q.ndim != 1 or q.shape != p.shape or not q.size:
            raise ValueError("q and p must be the two arrays that orbit returns")
        require_memory("the number of bounces", q.size, lambda n: _BYTES_PER_FLIGHT * n)
        theta = np.pi * self.angle
        legs = np.array([[np.cos(theta)], [np.sin(theta)]])
        starts = legs * [1 - q, q]
        heading = np.pi * (1 + p) - theta
        velocities = np.array([np.cos(heading), np.sin(heading)])
        _require_flights(starts, velocities)

        # In the rhombus the ball flies straight on, and meets a leg where it crosses an axis.
        with np.errstate(divide="ignore", invalid="ignore"):
            flights = np.vstack([0 * q, np.sort(-starts / velocities, axis=0)]).T
            x, y = np.abs(starts[..., None] + velocities[..., None] * flights)
            is_bounce = (flights > 0) & (x < legs[0]) & (y < legs[1])
        is_bounce[-1] = False  # the path ends on the hypotenuse
        is_bounce[:, 0] = True
        return x[is_bounce], y[is_bounce]

    def _key(self) -> int:
        return self.angle.fixed(_KEY_BITS)


def _require_flights(starts: Array, velocities: Array) -> None:
    """Refuse bounces unless each is aimed at the next, or at its mirror image in the legs."""
    x, y = starts
    u, v = velocities[:, :-1]
    moment = abs(x[:-1] * v - y[:-1] * u)  # about the right angle; a straight flight keeps it
    misses = [abs(abs(x[1:] * v - sign * y[1:] * u) - moment) for sign in (1, -1)]
    if (np.minimum(*misses) > _LARGEST_MISS).any():
        raise ValueError("q and p must be consecutive bounces, in the order that orbit returns")


def read_place(value: NumberLike, name: str) -> Number:
    """Read where a ball starts."""
    why = "it is a place on the hypotenuse, whose ends are corners"
    return _between(value, name, Fraction(1), why)


def read_direction(value: NumberLike, name: str) -> Number:
    """Read which way a ball starts."""
    why = "it is a direction into the triangle, from the hypotenuse and in units of π"
    return _between(value, name, Fraction(1), why)


def _between(value: NumberLike, name: str, top: Fraction, why: str) -> Number:
    """Read a number that must lie strictly between 0 and ``top`` before any wrapping."""
    result = number(value, name)
    unwrapped, _ = read_exact(value)
    if not 0 < unwrapped < top:
        raise ValueError(
            f"{name} must lie strictly between 0 and {top}, not {result.text:.60}: {why}"
        )
    return result


@np.errstate(under="ignore")
def billiard_reading(angle: Number, times: list[int], start: tuple[Number, Number]) -> Reading:
    """Read one orbit just after some rising numbers of bounces."""
    place, direction = start
    # Bounce t is the step that begins at time t − 1.
    beginnings = [max(t - 1, 0) for t in times]
    try:
        ladders = rhombus_ladders(angle, place, direction, times[-1])
        before = certified_reading(ladders, beginnings, [])
    except UncertainError:
        raise ValueError(
            f"the ball from place {place.text:.60} in direction {direction.text:.60} hits an acute "
            f"corner by about bounce {times[-1]:.6g}, and its path ends there"
        ) from None

    assert before.step is not None
    has_bounced = np.array([t > 0 for t in times])
    value = before.value + np.where(has_bounced, before.step, 0).astype(object)
    return Reading(
        value=value,
        maximum=np.maximum(before.maximum, value),
        minimum=np.minimum(before.minimum, value),
        q=np.where(has_bounced, before.q, place),
        p=np.where(has_bounced, before.p, direction),
        sums=before.sums,
    )
