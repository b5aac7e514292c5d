"""The billiard in a right triangle, as a ladder of rhombi.

Reflected in its legs the triangle is a rhombus, whose sides are copies of the hypotenuse. Let the
ball fly straight on, and reflect the rhombus in each side that it crosses (Zemlyakov and Katok,
1975). That turns the rhombus by ±2ϑ, so there is one rhombus for each whole number n.
Seen along the ball's path, the side between rhombi n and n + 1 is a band of width |uₙ|, where

    uₙ = sin π(direction + 2n · angle).

In a rhombus the two bands that enter merge, and a corner splits them into the two that leave.

**Certifying the symbols.** Each width is rounded by less than one unit. A bounce moves the ball,
as seen from a corner, by at most two widths, so its error grows by less than two units. The start
is moved to the right by more than all those errors. A ball on the left of a corner is then truly
there, and so is one that clears it on the right by twice that nudge, which the track checks.
If the check fails, the orbit is followed again with more bits.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from ..inputs.arguments import Array
from ..inputs.formulas import TIE
from ..inputs.parameters import Number
from .track import DOWN, FIRST_INNER, FROM_ABOVE, FROM_BELOW, UP, Wave, Wiring

_INSIDE = FIRST_INNER  # the band that is as wide as the rhombus
_BANDS = FIRST_INNER + 1

#: The kinds of rhombus. A band has no width if the ball flies parallel to its side.
_SAME_SIGNS = 0
_OPPOSITE_SIGNS = 1
_NOTHING_ABOVE = 2
_NOTHING_BELOW = 3

_ERROR_PER_BOUNCE = 4  # units; twice what the widths can add, which covers one that rounds to 0
_RARELY_BITS = 60  # about one orbit in 2⁶⁰ needs a second try by chance
_GUARD_BITS = 64  # the recurrence for uₙ loses about 2 log₂|n| bits, and |n| < 2¹⁷
_NARROWEST_PLACED = 1e-18  # the track's floats cannot place a ball across a narrower band
_PLACE_BITS = 110  # the nudge is so far below 1 that even there it does not show


def _wirings() -> list[Wiring]:
    wirings = [Wiring(_BANDS) for _ in range(4)]
    wirings[_SAME_SIGNS].merge(left=FROM_ABOVE, right=FROM_BELOW, into=_INSIDE)
    wirings[_SAME_SIGNS].split(_INSIDE, left=DOWN, right=UP)
    wirings[_OPPOSITE_SIGNS].merge(left=FROM_BELOW, right=FROM_ABOVE, into=_INSIDE)
    wirings[_OPPOSITE_SIGNS].split(_INSIDE, left=UP, right=DOWN)
    wirings[_NOTHING_ABOVE].join(FROM_BELOW, into=DOWN)
    wirings[_NOTHING_BELOW].join(FROM_ABOVE, into=UP)
    return wirings


def nudge_for(t: int) -> int:
    """Return more units than t bounces can add to the error in the ball's position."""
    return _ERROR_PER_BOUNCE * (t + 2)


def rhombus_ladders(angle: Number, place: Number, direction: Number, t: int) -> Iterator["Rhombi"]:
    """Yield ever finer ladders for t bounces, until a miss is so near that it counts as a hit."""
    nudge = nudge_for(t)
    most_bits = int(nudge / TIE).bit_length()
    # In t bounces a ball typically comes within 1/t of a corner.
    bits = nudge.bit_length() + max(t.bit_length() + _RARELY_BITS, _PLACE_BITS)
    while True:
        ladder = Rhombi(angle, place, direction, bits=bits, nudge=nudge)
        if ladder.starts_inside:
            yield ladder
        if bits == most_bits:
            return
        bits = min(2 * bits, most_bits)


class Rhombi:
    """The :class:`Ladder` of one orbit of the billiard, with widths in units of 2^−``bits``."""

    wirings: Sequence[Wiring] = _wirings()
    width_of_band: Sequence[int] = (1, 0, 0, 1, 2)  # below, above, and the two together
    start_band = FROM_ABOVE
    highest = float("inf")

    def __init__(
        self, angle: Number, place: Number, direction: Number, bits: int, nudge: int
    ) -> None:
        self.one = 2 << bits  # a rhombus is less than two sides wide
        self.margin = 2 * nudge
        self._turn = 2 * angle.exact
        self.period = self._turn.denominator if angle.is_exact else None
        self._sines = _Sines(direction.exact, self._turn, bits)
        self._denominator = direction.exact.denominator * self._turn.denominator
        self._first_phase = direction.exact.numerator * self._turn.denominator
        self._phase_step = self._turn.numerator * direction.exact.denominator

        width = self._sine(0)
        self.start_position = round(place.exact * width) + nudge
        self.starts_inside = self.start_position < width

    def rung(self, n: int) -> tuple[int, Sequence[int]]:
        """Return the index of a rhombus's wiring, and its three widths."""
        below = self._sine(n - 1)
        above = self._sine(n)
        if above == 0:
            wiring = _NOTHING_ABOVE
        elif below == 0:
            wiring = _NOTHING_BELOW
        elif (below > 0) == (above > 0):
            wiring = _SAME_SIGNS
        else:
            wiring = _OPPOSITE_SIGNS
        return wiring, (abs(below), abs(above), abs(below) + abs(above))

    def left_band(self, n: int) -> int:
        """Return ``UP`` or ``DOWN``: the way that balls go on the left, into rhombus n and out."""
        return UP if self.rung(n)[0] == _OPPOSITE_SIGNS else DOWN

    def points(self, rungs: Array, bands: Array, places: Array) -> tuple[Array, Array]:
        """Return the place and the direction in the triangle, after the bounces that these are."""
        going_up = bands == UP
        sides = np.where(going_up, rungs, rungs - 1).tolist()
        known = {n: (abs(self._sine(n)) / self.one, self._phase(n)) for n in set(sides)}
        widths, p = np.array([known[n] for n in sides]).T
        widths[widths < _NARROWEST_PLACED] = np.nan
        q = np.clip(places / widths, 0, 1)
        # Going up is going down in a mirror.
        return np.where(going_up, 1 - q, q), np.where(going_up, 1 - p, p)

    def waves(self, observables: Sequence[Any], rungs: Sequence[int]) -> Iterator[Wave]:
        """Refuse, since no observable is defined on the billiard."""
        raise NotImplementedError

    def _sine(self, n: int) -> int:
        """Return uₙ. A ladder that closes must repeat exactly, so it takes the n nearest to 0."""
        if self.period is None:
            return self._sines.at(n)
        periods = (n + self.period // 2) // self.period
        sine = self._sines.at(n - periods * self.period)
        half_turns = periods * self._turn.numerator
        return -sine if half_turns % 2 else sine

    def _phase(self, n: int) -> float:
        """Return direction + 2n · angle mod 1, without the cost of reducing a long fraction."""
        return (self._first_phase + n * self._phase_step) % self._denominator / self._denominator


class _Sines:
    """sin π(start + n · turn) in units of 2^−``bits``, each within one unit.

    Only the first two come from mpmath. The rest follow, outwards from those, by
    sin(x + y) + sin(x − y) = 2 cos y sin x.
    """

    def __init__(self, start: Fraction, turn: Fraction, bits: int) -> None:
        self._bits = bits + _GUARD_BITS
        self._twice_cosine = 2 * _fixed_sine(turn + Fraction(1, 2), self._bits)
        first = _fixed_sine(start, self._bits)
        second = _fixed_sine(start + turn, self._bits)
        self._upwards = [first, second]  # n = 0, 1, 2, …
        self._downwards = [second, first]  # n = 1, 0, −1, …

    def at(self, n: int) -> int:
        """Return the sine for one n."""
        known, index = (self._upwards, n) if n >= 0 else (self._downwards, 1 - n)
        while len(known) <= index:
            known.append((self._twice_cosine * known[-1] >> self._bits) - known[-2])
        return (known[index] + 2 ** (_GUARD_BITS - 1)) >> _GUARD_BITS


def _fixed_sine(x: Fraction, bits: int) -> int:
    """Return sin πx in units of 2^−``bits``, to within two.

    The functions of ``libmp`` are told their precision, so threads cannot disturb each other's.
    """
    precision = bits + _GUARD_BITS
    rounded = mpmath.libmp.from_man_exp((x.numerator << precision) // x.denominator, -precision)
    return int(mpmath.libmp.to_fixed(mpmath.libmp.mpf_sin_pi(rounded, precision), bits))
