"""A measured value with its uncertainty, and how numbers are written in prose."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .inputs.arguments import real, reals, whole

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WHOLE_DIGITS = 5  # a number with no more digits than this before its point needs no power of ten
_MOST_DECIMALS = 6  # nor does one with no more than this after it, if it has an uncertainty
_FLOAT_DIGITS = 17  # these tell any two floats apart
_EXACT_INTEGERS = 2**53  # floats hold every whole number up to here


class Estimate(NamedTuple):
    """A value and its standard error. It unpacks as a pair, and prints with ±.

    It can be added to, subtracted from, multiplied and divided by a number or another estimate.
    The errors are taken to be small and independent. If both come from one sample they are not,
    so give the whole expression to :func:`bootstrap`.

    >>> print(Estimate(110, 3) - Estimate(100, 4))
    10.0 ± 5.0
    """

    value: float  #: What was measured.
    error: float  #: Its uncertainty.

    @property
    def __array_priority__(self) -> int:
        return 1  # or a NumPy float times an estimate would be an array of two

    @classmethod
    def of_mean(cls, sample: ArrayLike) -> "Estimate":
        """Return the mean of independent numbers, with its standard error.

        >>> print(Estimate.of_mean([1, 3]))
        2.0 ± 1.0
        """
        x = reals(sample, "sample")
        if x.ndim != 1 or x.size < 2:
            raise ValueError(f"sample must be flat, with at least two numbers, not {x.shape}")
        return cls(float(x.mean()), float(x.std(ddof=1) / math.sqrt(x.size)))

    def __str__(self) -> str:
        return pm(self.value, self.error)

    def __neg__(self) -> "Estimate":
        return Estimate(-self.value, self.error)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Estimate):
            return Estimate(self.value + other.value, math.hypot(self.error, other.error))
        if isinstance(other, Real):
            return Estimate(self.value + float(other), self.error)
        return tuple(self) + other

    def __radd__(self, other: Any) -> Any:
        return self + other if isinstance(other, Real) else NotImplemented

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> "Estimate":
        y, dy = other if isinstance(other, Estimate) else (real(other, "a factor"), 0.0)
        return Estimate(self.value * y, math.hypot(self.error * y, self.value * dy))

    def __rmul__(self, other: Any) -> "Estimate":
        return self * other

    def __truediv__(self, other: Any) -> "Estimate":
        return self * (1 / other)

    def __rtruediv__(self, other: Any) -> "Estimate":
        return Estimate(1 / self.value, self.error / self.value**2) * other


def sci(value: float, digits: int = 3) -> str:
    """Write a number for prose, with a power of ten if it is very large or very small.

    >>> sci(0.25), sci(-4e6), sci(1.234e-9), sci(2048)
    ('0.25', '−4×10⁶', '1.23×10⁻⁹', '2048')
    """
    value = real(value, "value")
    digits = whole(digits, "digits", maximum=100)
    if 10**digits <= abs(value) < 10**_WHOLE_DIGITS:
        digits = _leading_place(value) + 1
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    if not power:
        return _with_minus_signs(mantissa)
    ten = "10" + str(int(power)).translate(_SUPERSCRIPTS)
    return ten if mantissa == "1" else _with_minus_signs(f"{mantissa}×{ten}")


def pm(value: float, error: float = 0.0) -> str:
    """Write a value with its uncertainty, both rounded to the uncertainty's two digits.

    >>> pm(-1.37264, 0.0817), pm(17775)
    ('−1.373 ± 0.082', '17775')
    """
    x = real(value, "value")
    error = abs(real(error, "error"))
    if error == 0 and isinstance(value, int | np.integer):
        return _with_minus_signs(str(int(value)))
    if error == 0:
        return _on_its_own(x)
    if not (math.isfinite(x) and math.isfinite(error)):
        return f"{_on_its_own(x)} ± {sci(error, digits=2)}"
    decimals = 1 - _leading_place(error)
    if decimals > _MOST_DECIMALS or max(abs(x), error) > _EXACT_INTEGERS:
        digits = _leading_place(x or error) + 1 + decimals
        digits = min(max(digits, 3), _FLOAT_DIGITS)
        return f"{sci(x, digits)} ± {sci(error, digits=2)}"
    decimals = max(0, decimals)
    return _with_minus_signs(f"{x:z.{decimals}f} ± {error:.{decimals}f}")


def _on_its_own(x: float) -> str:
    """Write a number that has no uncertainty to round it to: a whole one in full."""
    if x == 0:
        return "0"  # also for −0.0
    if x.is_integer() and abs(x) < _EXACT_INTEGERS:
        return sci(x, _FLOAT_DIGITS)
    return sci(x, digits=5)


def _leading_place(x: float) -> int:
    """Return the power of ten of the first digit: 2 for 345, and −2 for 0.03."""
    return math.floor(math.log10(abs(x)))


def _with_minus_signs(number: str) -> str:
    return number.replace("-", "−")
