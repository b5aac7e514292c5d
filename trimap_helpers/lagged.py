"""Sums of lagged products, Σ x(k) x(k + t), for 32 long signals at once.

The signals are cut into blocks no shorter than the longest lag, so a product joins a block
to itself or to the next. With Xⱼ the transform of block j, padded to twice its length, the
sums are the inverse transform of Σⱼ conj(Xⱼ) (Xⱼ ± Xⱼ₊₁), with + at the even frequencies.
Two signals ride as the real and imaginary parts of one; the real part of the answer is
the sum of their answers.

The forward transform is our own, because it is nearly all of the work: it takes 16 complex
signals to an instruction where SciPy's takes four, and it leaves the frequencies unsorted.
"""

from typing import Any

import numpy as np
import scipy.fft
from llvmlite import ir
from numba import types

from .arguments import Array
from .compiled import intrinsic, kernel

PAIRS = 16
SIGNALS = 2 * PAIRS


def block_length(t_max: int) -> int:
    """Return the power of two that serves for lags up to ``t_max``."""
    return max(64, 1 << (t_max - 1).bit_length())


class LaggedProducts:
    """Running sums for lags 0, …, ``t_max``. Columns i and i + 16 are added together."""

    def __init__(self, t_max: int) -> None:
        self._t_max, self._block = t_max, block_length(t_max)
        angles = -np.pi * np.arange(self._block) / self._block
        self._twiddles = np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)
        # Real and imaginary planes, for this block and the last. Spare rows keep the
        # planes from competing for the same lines of the cache.
        self._spectra = _aligned((2, 2, 2 * self._block + 17, PAIRS), np.float32)
        self._total = _aligned((2, 2 * self._block * PAIRS), np.float64)
        self._blocks = 0

    def restart(self) -> None:
        """Begin new signals, which share no products with the ones before."""
        self._blocks = 0

    def add(self, samples: Array) -> None:
        """Continue the signals with float32 rows: whole blocks, unless these are the last."""
        self._blocks = _add_blocks(
            samples, self._blocks, self._spectra, self._twiddles, self._total
        )

    def sums(self) -> Array:
        """Return a row for each lag and a column for each pair of signals."""
        order = np.zeros(1, int)  # the transform leaves the bits of each frequency reversed
        while order.size < 2 * self._block:
            order = np.concatenate([2 * order, 2 * order + 1])
        spectrum = (self._total[0] + 1j * self._total[1]).reshape(-1, PAIRS)[order]
        return scipy.fft.ifft(spectrum, axis=0, overwrite_x=True)[: self._t_max + 1].real


def _aligned(shape: tuple[int, ...], dtype: type) -> Array:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = np.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


@kernel()
def _add_blocks(samples: Array, done: int, spectra: Array, twiddles: Array, total: Array) -> int:
    block = len(twiddles)
    for first in range(0, len(samples), block):
        x, before, rows = spectra[done & 1], spectra[~done & 1], samples[first : first + block]
        _load(rows, 0, x[0].ravel())
        _load(rows, PAIRS, x[1].ravel())
        _transform(x[0], x[1], twiddles)
        for half, link in enumerate((1, -1)):  # the even frequencies come first
            part = slice(half * block * PAIRS, (half + 1) * block * PAIRS)
            _accumulate(
                total[0, part], total[1, part], x[0].ravel()[part], x[1].ravel()[part],
                before[0].ravel()[part], before[1].ravel()[part], np.float32(link * (done > 0)),
            )  # fmt: skip
        done += 1
    return done


@kernel(_nrt=False)
def _load(rows: Array, first: int, plane: Array) -> None:
    for k in range(len(rows)):
        for i in range(rows.shape[1] // 2):
            plane[np.uint64(PAIRS * k + i)] = rows[k, np.uint64(first + i)]
    plane[PAIRS * len(rows) :] = 0


@kernel(_nrt=False, fastmath={"contract"})
def _accumulate(
    real: Array, imag: Array, x: Array, y: Array, x0: Array, y0: Array, link: np.float32
) -> None:
    """Add conj(z + link z₀) z, where z = x + iy."""
    for i in range(real.size):
        u, v = x[i] + link * x0[i], y[i] + link * y0[i]
        real[i] += u * x[i] + v * y[i]
        imag[i] += u * y[i] - v * x[i]


@kernel(_nrt=False)
def _transform(real: Array, imag: Array, twiddles: Array) -> None:
    """The radix-2 transform by decimation in frequency, depth first so as to stay in cache."""
    n = 2 * len(twiddles)
    for start in range(0, n, 2):
        half = (start & -start or n) // 2
        stride = len(twiddles) // half
        while half:
            for j in range(half):
                u, v, w = np.uint64(start + j), np.uint64(start + j + half), np.uint64(j * stride)
                _butterfly((real[u], imag[u], real[v], imag[v]), twiddles[w, 0], twiddles[w, 1])
            half, stride = half >> 1, 2 * stride


@intrinsic
def _butterfly(typing: Any, rows: Any, cos: Any, sin: Any) -> Any:
    """Replace the complex rows (u, v) by (u + v, (u − v)(cos + i sin)), as whole vectors."""

    def build(context: Any, b: Any, signature: Any, args: Any) -> None:
        lanes, index = ir.VectorType(ir.FloatType(), PAIRS), ir.IntType(32)
        arrays = (b.extract_value(args[0], k) for k in range(4))
        data = (context.make_array(rows.dtype)(context, b, array).data for array in arrays)
        places = [b.bitcast(pointer, lanes.as_pointer()) for pointer in data]
        u_re, u_im, v_re, v_im = (b.load(place, align=4) for place in places)
        firsts = (b.insert_element(lanes(None), scalar, index(0)) for scalar in args[1:])
        c, s = (b.shuffle_vector(x, x, ir.VectorType(index, PAIRS)(None)) for x in firsts)
        re, im = b.fsub(u_re, v_re), b.fsub(u_im, v_im)
        sums = b.fadd(u_re, v_re), b.fadd(u_im, v_im)
        turned = b.fsub(b.fmul(re, c), b.fmul(im, s)), b.fadd(b.fmul(re, s), b.fmul(im, c))
        for result, place in zip((*sums, *turned), places, strict=True):
            b.store(result, place, align=4)

    return types.none(rows, cos, sin), build
