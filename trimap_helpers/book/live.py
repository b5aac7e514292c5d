"""What the author of a live figure uses: controls and panels, and the functions of a kernel.

A kernel has one argument, a record ``s`` that holds its controls, its panels and its memory by
their names. It keeps a point of the torus as two *words*, whole numbers of 2⁻⁶⁴, as the package
does, so its steps have no rounding.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgb
from numba import TypingError, types
from numba.extending import overload

from ..inputs.arguments import real as read_real
from ..orbits import arithmetic
from ..runtime.compiled import kernel
from .style import COLOURS

#: The word of ½, where the cut is.
HALF = arithmetic.HALF
#: The colours of the pixels 1 to 32: the book's eight, and three ever paler rounds of them.
PALETTE = tuple(
    to_hex(white + (1 - white) * np.array(to_rgb(colour)))
    for white in (0, 0.3, 0.55, 0.8)
    for colour in COLOURS
)
#: The most points of one series.
POINTS = 4096

_STYLES = ("line", "dots", "dashed", "faint")
_GESTURES = ("drag", "hover", "pan")
_MOST_PIXELS = 1024
_LARGEST_DENOMINATOR = 10**6
_FLOAT_ERROR = 2.0**-51  # of a formula's value, after a few roundings

_in_kernels = kernel(allocates=False, inline=True, boundscheck=True)


@dataclass(frozen=True)
class Slider:
    """A number from ``low`` to ``high``, which is whole if all three numbers are.

    With ``play``, a button moves it by that much in a second: in powers of ten, if it is ``log``.
    """

    low: float
    high: float
    start: float
    label: str = ""
    log: bool = False
    play: float = 0

    def __post_init__(self) -> None:
        if not (0 if self.log else -(2**53)) < self.low < self.high < 2**53:
            raise ValueError(f"a slider needs finite low < high, and above 0 if it is log: {self}")
        self.read(self.start, "start")

    @property
    def whole(self) -> bool:
        """Whether the kernel gets an integer."""
        return all(isinstance(x, int | np.integer) for x in (self.low, self.high, self.start))

    def read(self, value: Any, name: str) -> float:
        """Return a value of this slider, or say why it is none."""
        x = read_real(value, name)
        if not self.low <= x <= self.high or (self.whole and not x.is_integer()):
            kind = "a whole number" if self.whole else "a number"
            raise ValueError(f"{name} must be {kind} from {self.low} to {self.high}, not {value!r}")
        return int(x) if self.whole else x


@dataclass(frozen=True)
class Button:
    """A button. The kernel gets the number of times that it has been pressed."""

    label: str
    start = 0
    whole = True

    def read(self, value: Any, name: str) -> float:
        """Return a count of presses, or say why it is none."""
        return Slider(0, 2**31, 0).read(value, name)


@dataclass(frozen=True)
class Panel:
    """A pair of axes, by default the torus. A kernel may change its ``xlim`` and ``ylim``.

    Args:
        x: The label of the horizontal axis, as plain text.
        y: That of the vertical one.
        xlim: The ends of the horizontal axis.
        ylim: Those of the vertical one.
        log: The axes that are logarithmic: ``"x"``, ``"y"`` or ``"xy"``.
        pixels: The side of a square image, ``pixels[row, column]``, whose row 0 is the lowest.
        palette: The colours of the pixels 1, 2, … up to 255, as a list that repeats or as the name
            of a colour map. By default they are ``PALETTE``. A pixel of 0 is blank.
        series: For each label, ``"line"``, ``"dots"``, ``"dashed"`` or ``"faint"``.
        point: The names of two controls, which the pointer sets to its x and y.
        gesture: How it sets them: by ``"drag"``, by ``"hover"``, or as the centre of a ``"pan"``.
    """

    x: str = "q"
    y: str = "p"
    xlim: tuple[float, float] = (0, 1)
    ylim: tuple[float, float] = (0, 1)
    log: str = ""
    pixels: int = 0
    palette: Sequence[Any] | str = ()
    series: Mapping[str, str] = field(default_factory=dict)
    point: tuple[str, ...] = ()
    gesture: str = "drag"

    def __post_init__(self) -> None:
        if self.log not in ("", "x", "y", "xy") or (self.log and self.pixels):
            raise ValueError(f"log is 'x', 'y' or 'xy', for a panel with no pixels: {self.log!r}")
        for axis, (low, high) in {"x": self.xlim, "y": self.ylim}.items():
            if not (0 if axis in self.log else -math.inf) < low < high < math.inf:
                raise ValueError(f"{axis}lim must rise, and be positive if it is log: {low, high}")
        if not (isinstance(self.pixels, int) and 0 <= self.pixels <= _MOST_PIXELS):
            raise ValueError(f"pixels is a whole number up to {_MOST_PIXELS}, not {self.pixels!r}")
        if not set(self.series.values()) <= set(_STYLES):
            raise ValueError(f"the style of a series is one of {_STYLES}; got {self.series}")
        if self.gesture not in _GESTURES or len(self.point) not in (0, 2):
            raise ValueError(f"point is the names of two controls, and gesture one of {_GESTURES}")

    @property
    def colours(self) -> list[str]:
        """The palette, in hexadecimal."""
        colours: Any = self.palette if len(self.palette) else PALETTE
        if isinstance(colours, str):
            colours = colormaps[colours](np.linspace(0, 1, 255))
        return [to_hex(colour) for colour in colours] if self.pixels else []

    @property
    def dtype(self) -> np.dtype:
        """The panel's part of the record."""
        fields: list[Any] = [("xlim", float, 2), ("ylim", float, 2)]
        if self.series:
            count = len(self.series)
            fields += [("counts", np.int64, (count,)), ("points", float, (count, POINTS, 2))]
        if self.pixels:
            fields += [("pixels", np.uint8, (self.pixels, self.pixels))]
        return np.dtype(fields, align=True)


def step(s: Any, q: Any, p: Any, cut: Any = HALF) -> tuple[Any, Any]:
    """Return the words q and p after one step of the figure's map. The ``cut`` is a word too."""
    return arithmetic.step(q, p, q < cut, s.left, s.right)


@overload(step, jit_options={"forceinline": True}, strict=False)
def _step_of_words(s: Any, q: Any, p: Any, cut: Any = HALF) -> Any:
    if q != types.uint64 or p != types.uint64:
        raise TypingError(f"live.step takes words from live.word, not {q} and {p}")
    return step


@_in_kernels
def step_back(s: Any, q: Any, p: Any) -> tuple[Any, Any]:
    """Undo a step. That is a step between two reversals, (q, p) ↦ (q − p, −p)."""
    q, p = step(s, q - p, -p)
    return q - p, -p


@_in_kernels
def sign(q: Any) -> int:
    """Return θ of a word: 1 on the left half, and −1 on the right."""
    return 1 if q < HALF else -1


@_in_kernels
def word(x: float) -> Any:
    """Return x mod 1 as a word. It is rounded up, so that a fraction on a cut stays right of it."""
    return np.uint64(np.int64((x - np.floor(x)) * 2.0**62) + 1024) << np.uint64(2)


@_in_kernels
def real(x: Any) -> float:
    """Return a word as a number in [0, 1)."""
    return float(np.int64(x >> np.uint64(11)) * 2.0**-53)


@_in_kernels
def random(seed: Any, k: Any) -> Any:
    """Return the k-th random word of a seed, by SplitMix64 (Steele, Lea and Flood, 2014)."""
    x = np.uint64(seed) + (np.uint64(k) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@_in_kernels
def dot(panel: Any, x: float, y: float, colour: int, size: int = 1) -> None:
    """Paint a square of ``size`` pixels a side at (x, y), as far as that is in the panel."""
    side = len(panel.pixels)
    across = side * (x - panel.xlim[0]) / (panel.xlim[1] - panel.xlim[0])
    up = side * (y - panel.ylim[0]) / (panel.ylim[1] - panel.ylim[0])
    if 0 <= across < side and 0 <= up < side:
        left = int(across) - size // 2
        bottom = int(up) - size // 2
        for row in range(max(bottom, 0), min(bottom + size, side)):
            for column in range(max(left, 0), min(left + size, side)):
                panel.pixels[row, column] = colour


@_in_kernels
def plot(panel: Any, series: int, x: float, y: float) -> None:
    """Add a point to a series, counted from 0. A NaN breaks a line."""
    k = panel.counts[series]
    panel.points[series, k, 0] = x
    panel.points[series, k, 1] = y
    panel.counts[series] = k + 1


@_in_kernels
def clear(panel: Any) -> None:
    """Empty the series of a panel, to plot them afresh."""
    for series in range(len(panel.counts)):
        panel.counts[series] = 0


@kernel(allocates=False)
def kicks(alpha: float, beta: float) -> tuple[Any, Any]:
    """Return β + α and β − α as words, rounded up so that an orbit of fractions keeps its ties."""
    alpha_low, alpha_high = _words_around(alpha)
    _, beta_high = _words_around(beta)
    return beta_high + alpha_high, beta_high - alpha_low


@kernel(allocates=False)
def _words_around(x: float) -> tuple[Any, Any]:
    """Return the words on either side of x in [0, 1), which stands for a simple fraction nearby."""
    a, b, last_a, last_b = 0, 1, 1, 0  # two convergents of its continued fraction
    rest = x
    while abs(x - a / b) > _FLOAT_ERROR:
        quotient = np.floor(1 / rest)
        if quotient * b + last_b > _LARGEST_DENOMINATOR:
            binary = np.uint64(x * 2.0**64)
            return binary, binary
        rest = 1 / rest - quotient
        a, b, last_a, last_b = int(quotient) * a + last_a, int(quotient) * b + last_b, a, b
    high, remainder = divmod(a << 32, b)
    low, remainder = divmod(remainder << 32, b)
    below = np.uint64(high << 32 | low)
    return below, below + np.uint64(remainder > 0)
