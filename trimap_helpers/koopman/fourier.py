"""Real functions on the torus as Fourier series, f = Σ c(r, s) exp 2πi(rq + sp).

Because f is real, c(−r, −s) is the conjugate of c(r, s), so only s ≥ 0 is kept. The
coefficients of an observable are found in the box −N ≤ r ≤ N, 0 ≤ s ≤ M.
"""

import math
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, linalg

from ..inputs.arguments import Array, plain, positive
from ..inputs.functions import finite_values
from ..inputs.parameters import NumberLike, number
from ..observables import (
    Combination,
    Field,
    Observable,
    Theta,
    TrigPolynomial,
    normalise,
    read_observable,
)
from ..results import Result
from ..runtime.resources import require_memory

_NEGLIGIBLE = 40  # exp(−40) is below the rounding of float64
_PACKET_WAVES = 4  # for s < π, the next one is negligible
_IMAGINARY_TOLERANCE = 1e-6  # of the largest coefficient, which allows for float32
_POWERS_IN_CACHE = 2**16
_FEWEST_POINTS = 16  # that are evaluated together
_SMALLEST_RATIO = 1e-150  # of a packet's coefficients; subnormal numbers would slow every step
_FEWEST_MIDPOINTS = 1024
_MOST_REFINED = 4096  # midpoints, up to which their number is doubled for a fine function
_ALIASING = 0.01  # of ‖f‖, by which two grids may differ in a coefficient; a jump costs far less
_BYTES_PER_MIDPOINT = 80
_LATTICE = 832_040, 514_229  # two Fibonacci numbers, the first of them even
_PAIRS_PER_POINT = 4  # of a q and a p, up to which a series is tabulated at all of them


@dataclass(frozen=True, eq=False, repr=False)
class FourierSeries(Field, Result):
    """A real function with modes −N ≤ r ≤ N and −M ≤ s ≤ M. Call it as ``f(q, p)``.

    :meth:`TruncatedKoopman.project` makes one. A value costs O(NM), and far less on a grid.

    Attributes:
        half: The coefficients with s ≥ 0, as ``half[N + r, s]``. Those of (r, 0) and
            (−r, 0) must be conjugates, or the function would not be real.

    >>> from trimap_helpers import SINES, TriangleMap, TruncatedKoopman
    >>> f = TruncatedKoopman(TriangleMap("1/e", 0), N=2, M=3).project(SINES)
    >>> f.coefficients.shape, f.norm(), float(f(0.25, 0.25))
    ((5, 7), 1.0, 2.0)
    """

    half: Array

    def __post_init__(self) -> None:
        half = np.ascontiguousarray(plain(self.half, "half"), dtype=complex)
        if half.ndim != 2 or half.shape[0] % 2 == 0 or half.shape[1] == 0:
            raise ValueError(f"half must have the shape (2N + 1, M + 1), not {half.shape}")
        finite_values(half.view(float), "the Fourier series")
        on_axis = half[:, 0]
        imaginary = float(abs(on_axis - on_axis[::-1].conj()).max())
        if imaginary and imaginary > _IMAGINARY_TOLERANCE * float(abs(half).max()):
            raise ValueError("half is not real: half[N - r, 0] must be half[N + r, 0].conjugate()")
        object.__setattr__(self, "half", half)

    def _columns(self) -> dict[str, Any]:
        N, M = len(self.half) // 2, self.half.shape[1] - 1
        r, s = np.ogrid[-N : N + 1, -M : M + 1]
        return {"r": r, "s": s, "coefficient": self.coefficients}

    @property
    def coefficients(self) -> Array:
        """All the coefficients, as ``coefficients[N + r, M + s]``."""
        return full_plane(self.half)

    @np.errstate(all="ignore")
    def norm(self) -> float:
        """Return the L² norm, by Parseval's identity. Every column counts twice but s = 0."""
        parts = self.half.view(float)  # real and imaginary, side by side
        square = 2 * np.einsum("ij,ij", parts, parts) - np.sum(parts[:, :2] ** 2)
        if 1e-280 < square < 1e280:
            return math.sqrt(square)
        # The squares have left the range of floats. BLAS is slower, but keeps them within it.
        norm = math.hypot(linalg.norm(self.half.ravel()), linalg.norm(self.half[:, 1:].ravel()))
        return float(finite_values(np.array(norm), "the norm"))

    def _values(self, q: Array, p: Array) -> Array:
        weighted = self.half * column_weights(self.half.shape[1])
        along_q = np.unique(q)
        along_p = np.unique(p)
        if along_q.size * along_p.size <= _PAIRS_PER_POINT * q.size:  # the points lie on a grid
            waves_in_q, waves_in_p = self._waves(along_q, along_p)
            table = np.linalg.multi_dot([waves_in_q, weighted, waves_in_p.T]).real
            return np.asarray(table[along_q.searchsorted(q), along_p.searchsorted(p)])
        values = np.empty(q.size)
        size = max(_FEWEST_POINTS, _POWERS_IN_CACHE // sum(self.half.shape))
        for first in range(0, q.size, size):
            block = slice(first, first + size)
            waves_in_q, waves_in_p = self._waves(q.flat[block], p.flat[block])
            values[block] = np.einsum("ij,ij->i", waves_in_q, waves_in_p @ weighted.T).real
        return values.reshape(q.shape)

    def _waves(self, q: Array, p: Array) -> tuple[Array, Array]:
        """Return exp 2πirq with a row for each q, and exp 2πisp with a row for each p."""
        rows, columns = self.half.shape
        in_q = np.vander(np.exp(2j * np.pi * q), rows // 2 + 1, increasing=True)
        in_p = np.vander(np.exp(2j * np.pi * p), columns, increasing=True)
        return np.hstack([in_q[:, :0:-1].conj(), in_q]), in_p


def full_plane(half: Array) -> Array:
    """Add the coefficients with s < 0, which are the conjugates of those at (−r, −s)."""
    return np.hstack([half[::-1, :0:-1].conj(), half])


def column_weights(columns: int) -> Array:
    """Return 1, 2, 2, …: in a real sum, each column s > 0 stands for −s too."""
    return np.where(np.arange(columns) > 0, 2, 1)


@dataclass(frozen=True)
class GaussianPacket(Field):
    """A periodic bump of zero mean. Make it with :func:`gaussian_packet`."""

    s: float
    q0: float
    p0: float

    def _values(self, q: Array, p: Array) -> Array:
        a, b = self._excess(q - self.q0), self._excess(p - self.p0)
        return a * b + a + b  # (1 + a)(1 + b) − 1, without the cancellation

    @np.errstate(under="ignore")
    def norm(self) -> float:
        """Return the L² norm √(Θ² − 1), where Θ = Σ exp(−2π²n²/s)."""
        if self.s < 0.25:  # only the four longest waves count, and their squares may underflow
            return 2 * math.exp(-(math.pi**2) / self.s)
        excess = float(GaussianPacket(self.s / 2, q0=0, p0=0)._excess(np.zeros(())))
        return math.sqrt(excess * (2 + excess))

    def _excess(self, x: Array) -> Array:
        """Return G − 1, from the Gaussian's images or its Fourier series, whichever is shorter.

        The two are equal by Poisson's summation formula.
        """
        x = x - np.rint(x)
        total = np.zeros(x.shape)
        if self.s < math.pi:
            for n in range(1, _PACKET_WAVES + 1):
                total += math.exp(-((math.pi * n) ** 2) / self.s) * np.cos(2 * np.pi * n * x)
            return 2 * total
        images = int(math.sqrt(_NEGLIGIBLE / self.s) + 0.5)
        for n in range(-images, images + 1):
            total += np.exp(-self.s * (x - n) ** 2)
        return math.sqrt(self.s / math.pi) * total - 1


def gaussian_packet(s: float = 10, q0: NumberLike = 0.3, p0: NumberLike = 0.6) -> GaussianPacket:
    """Return the observable g = G(q − q₀) G(p − p₀) − 1, whose mean is zero.

    G(x) = √(s/π) Σ exp(−s(x − n)²) is a Gaussian of variance 1/(2s), wrapped round the
    circle. The packet is not normalised. The defaults are the paper's.

    >>> g = gaussian_packet(s=10, q0=0.3, p0=0.6)
    >>> round(float(g(0.3, 0.6)), 4), round(g.norm() ** 2, 6)
    (2.1837, 0.634734)
    """
    return GaussianPacket(positive(s, "s"), float(number(q0, "q0")), float(number(p0, "p0")))


def norm_of(f: Observable) -> float:
    """Return the L² norm of an observable that has been read: in closed form, or on a lattice.

    The Fibonacci lattice (Zaremba 1966, Ann. Mat. Pura Appl. 73, 293) has each q and each p only
    once, so it takes no wave of up to a few hundred turns, nor any along an axis, for a constant.
    """
    if isinstance(f, FourierSeries | GaussianPacket):
        return f.norm()
    if isinstance(f, Theta):
        return 1.0
    if isinstance(f, TrigPolynomial):
        scaled, size = normalise(f)
        return size * math.sqrt(scaled.mean_square())
    count, step = _LATTICE
    k = np.arange(count)
    return _rms(f((k + 0.5) / count, (k * step % count + 0.5) / count))


def _rms(values: Array) -> float:
    with np.errstate(under="ignore"):
        return float(linalg.norm(values.ravel() / math.sqrt(values.size)))  # this squares nothing


def truncated_series(f: Observable, N: int, M: int) -> FourierSeries:
    """Return the modes of f up to N and M: in closed form if there is one, or else by FFT."""
    if isinstance(f, FourierSeries) and f.half.shape == (2 * N + 1, M + 1):
        return f
    with np.errstate(all="ignore"):  # a series refuses what has overflowed
        return FourierSeries(_coefficients(f, N, M))


def _coefficients(f: Observable, N: int, M: int) -> Array:
    if isinstance(f, FourierSeries):
        return _of_series(f, N, M)
    if isinstance(f, GaussianPacket):
        return _of_packet(f, N, M)
    if isinstance(f, Theta):
        return _of_theta(N, M)
    if isinstance(f, TrigPolynomial):
        return _of_polynomial(f, N, M)
    if isinstance(f, Combination) and f.operation is operator.add:
        return _coefficients(f.first, N, M) + _coefficients(f.second, N, M)
    if isinstance(f, Combination) and _is_constant(f.second):
        return _coefficients(f.first, N, M) * f.second(0, 0)
    return _by_midpoints(read_observable(f), N, M)


def _is_constant(f: Observable) -> bool:
    return isinstance(f, TrigPolynomial) and not f.modes.any()


def _empty_box(N: int, M: int) -> Array:
    return np.zeros((2 * N + 1, M + 1), dtype=complex)


def _of_series(f: FourierSeries, N: int, M: int) -> Array:
    own_N = len(f.half) // 2
    n = min(N, own_N)
    columns = min(M + 1, f.half.shape[1])
    half = _empty_box(N, M)
    half[N - n : N + n + 1, :columns] = f.half[own_N - n : own_N + n + 1, :columns]
    return half


def _of_packet(f: GaussianPacket, N: int, M: int) -> Array:
    r, s = np.arange(-N, N + 1), np.arange(M + 1)
    along_q = np.exp(-((np.pi * r) ** 2) / f.s - 2j * np.pi * r * f.q0)
    along_p = np.exp(-((np.pi * s) ** 2) / f.s - 2j * np.pi * s * f.p0)
    half = np.outer(along_q, along_p)
    half[N, 0] = 0  # the mean
    size = abs(half)
    half[size < _SMALLEST_RATIO * size.max()] = 0
    return half


def _of_theta(N: int, M: int) -> Array:
    r = np.arange(-N, N + 1)
    odd = r % 2 == 1
    half = _empty_box(N, M)
    half[odd, 0] = 2 / (1j * np.pi * r[odd])
    return half


def _of_polynomial(f: TrigPolynomial, N: int, M: int) -> Array:
    half = _empty_box(N, M)
    for (r, s), z in zip(f.modes, f.amplitudes, strict=True):
        # Re z e(r, s) = ½ z e(r, s) + ½ z̄ e(−r, −s)
        if abs(r) <= N and 0 <= s <= M:
            half[N + r, s] += z / 2
        if abs(r) <= N and 0 <= -s <= M:
            half[N - r, -s] += z.conjugate() / 2
    return half


def _by_midpoints(f: Observable, N: int, M: int) -> Array:
    """Refine until two grids agree. Each would take a short wave for a different long one."""
    rows, columns = _midpoint_count(N), _midpoint_count(M)
    require_memory("N", N, lambda n: _BYTES_PER_MIDPOINT * max(_FEWEST_MIDPOINTS, 4 * n) * columns)
    while True:
        half, norm = _midpoint_rule(f, N, M, rows, columns)
        other, _ = _midpoint_rule(f, N, M, rows + 2, columns + 2)
        if not abs(half - other).max() > _ALIASING * norm:  # an overflow is refused later
            return half
        if min(rows, columns) >= _MOST_REFINED:
            raise ValueError(
                f"f has detail that {rows} × {columns} points do not resolve, so it cannot be "
                "projected; a TrigPolynomial or a packet is projected exactly"
            )
        rows, columns = (n if n >= _MOST_REFINED else 2 * n for n in (rows, columns))
        require_memory("the number of midpoints", rows * columns, lambda n: _BYTES_PER_MIDPOINT * n)


def _midpoint_rule(f: Observable, N: int, M: int, rows: int, columns: int) -> tuple[Array, float]:
    """Apply the rule to every mode at once, by FFT. Return the coefficients, and ‖f‖."""
    along_q = (np.arange(rows) + 0.5) / rows
    along_p = (np.arange(columns) + 0.5) / columns
    q, p = np.meshgrid(along_q, along_p, indexing="ij")
    values = f(q, p)
    transform = fft.rfft2(values / q.size)  # dividing first keeps the sums in range
    r, s = np.arange(-N, N + 1), np.arange(M + 1)
    half_spacing = np.outer(np.exp(-1j * np.pi * r / rows), np.exp(-1j * np.pi * s / columns))
    half = transform[r, : M + 1] * half_spacing
    half[:N, 0] = half[:N:-1, 0].conj()  # exactly, since the box may hold nothing but rounding
    return half, _rms(values)


def _midpoint_count(highest_mode: int) -> int:
    """Return an even number, so that q = 0 and q = ½ lie between the points."""
    half_count = max(_FEWEST_MIDPOINTS // 2, 2 * highest_mode + 1)
    return 2 * int(fft.next_fast_len(half_count, real=True))
