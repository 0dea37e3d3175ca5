"""Transforms of one length and precision, over the rows of contiguous arrays. Any thread may use any of them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.arrays import Complexes, Doubles, Indices, Reals, aligned_zeros
from ..core.compiler import compiled, inlined
from ..core.vector import LANES, Lanes, imag, lane_shuffle, negative, real, scaled, store
from . import radix2, stages
from .stages import BLOCK, ROW, bins_at, transform, untangled

MAX_POINTS = 1 << 25
_SMALL, _LARGE = 1 << 15, 1 << 22

_first_pairs = lane_shuffle(lambda lane: (lane >> 1) + LANES * (lane & 1))
_last_pairs = lane_shuffle(lambda lane: (lane >> 1) + LANES * (lane & 1) + 8)
_backwards = lane_shuffle(lambda lane: 15 - lane)


@inlined
def _store_pairs(out: Reals, at: int, re: Lanes, im: Lanes) -> None:
    store(out, 2 * at, _first_pairs(re, im))
    store(out, 2 * at + LANES, _last_pairs(re, im))


@compiled
def _vector_rows(x: Reals, out: Reals, gain: float, sign: float, is_real: bool, tables: Reals, work: Reals) -> None:
    """Both arrays hold pairs. A `sign` of -1 conjugates on the way in and out, which gives the inverse."""
    m = x.shape[1] // 2
    rows = m // LANES
    weights = work[rows // LANES * BLOCK :]
    for i in range(8 * ROW):
        weights[i] = gain * (sign if i & LANES else 1.0) * (0.5 if is_real else 1.0)
    for line in range(x.shape[0]):
        transform(x[line], 0, rows, weights, 0, tables, work)
        target, above = out[line], bins_at(work, 0, 0)
        for q in range(8 if is_real else LANES):
            for block in range(rows // LANES):
                k = q * rows + block * LANES
                if is_real:
                    low, high, above = untangled(work, rows, q, block, above, tables)
                    re, im = real(high), negative(imag(high))
                    _store_pairs(target, k, real(low), imag(low))
                    _store_pairs(target, m - k - 15, _backwards(re, re), _backwards(im, im))
                else:
                    z = bins_at(work, q, block)
                    _store_pairs(target, k, real(z), scaled(imag(z), sign))
        if is_real:
            target[m], target[m + 1] = 2 * work[ROW], -2 * work[ROW + LANES]


@compiled
def _plain_rows(x: Complexes, out: Complexes, gain: float, order: Indices, twiddles: Complexes) -> None:
    for line in range(x.shape[0]):
        for i in range(x.shape[1]):
            out[line, i] = x[line, i] * gain
        radix2.transform(out[line], order, twiddles)


@compiled
def _tangle(spectra: Complexes, twiddles: Complexes, out: Complexes) -> None:
    """Undo `untangled`: make the spectrum of the pairs from that of the real samples."""
    m = out.shape[1]
    for line in range(out.shape[0]):
        first, last = spectra[line, 0].real, spectra[line, m].real
        out[line, 0] = complex(first + last, first - last)
        for k in range(1, m):
            bin_k, partner = spectra[line, k], spectra[line, m - k].conjugate()
            out[line, k] = bin_k + partner + 1j * twiddles[k].conjugate() * (bin_k - partner)


class Engine:
    """The plain radix-2 transform, and real transforms made from complex ones."""

    def __init__(self, n: int, dtype: Any) -> None:
        self.n = n
        self.dtype = np.dtype(dtype)
        self.real_dtype = np.finfo(dtype).dtype

    @functools.cached_property
    def plain_tables(self) -> tuple[Indices, Complexes, Complexes]:
        """The bit reversal, and the twiddles forward and back."""
        twiddles = radix2.unit_roots(np.arange(self.n // 2), self.n).astype(self.dtype)
        return radix2.bit_reversal(self.n), twiddles, twiddles.conj()

    def complex(self, x: Complexes, out: Complexes, gain: float, inverse: bool) -> None:
        """`out` may be `x`."""
        order, *twiddles = self.plain_tables
        _plain_rows(x, out, gain, order, twiddles[inverse])

    def real(self, x: Reals, gain: float) -> Complexes:
        spectra = x.astype(self.dtype)
        self.complex(spectra, spectra, gain, False)
        return spectra[:, : self.n // 2 + 1].copy()

    def inverse_real(self, spectra: Complexes, gain: float) -> Reals:
        whole = np.concatenate([spectra, spectra[:, (self.n - 1) // 2 : 0 : -1].conj()], axis=1)
        self.complex(whole, whole, gain, True)
        return whole.real.copy()


class _Vector(Engine):
    def __init__(self, n: int, dtype: Any) -> None:
        super().__init__(n, dtype)
        self._spare: list[Reals] = []

    @functools.cached_property
    def _tables(self) -> Reals:
        tables = stages.make_tables(self.n)
        aligned = aligned_zeros(tables.size, self.real_dtype)
        aligned[:] = tables
        return aligned

    def run(self, x: Reals, out: Complexes, gain: float, sign: float, is_real: bool) -> None:
        try:
            work = self._spare.pop()
        except IndexError:
            work = aligned_zeros(stages.work_size(self.n) + 8 * ROW, self.real_dtype)
        _vector_rows(x, out.view(self.real_dtype), gain, sign, is_real, self._tables, work)
        self._spare = [work]

    def complex(self, x: Complexes, out: Complexes, gain: float, inverse: bool) -> None:
        self.run(x.view(self.real_dtype), out, gain, -1.0 if inverse else 1.0, False)


class _Paired(_Vector):
    """Large enough for its real transforms to be complex ones of half the length."""

    @functools.cached_property
    def _half(self) -> _Vector:
        return _Vector(self.n // 2, self.dtype)

    def real(self, x: Reals, gain: float) -> Complexes:
        out = np.empty((len(x), self.n // 2 + 1), self.dtype)
        self._half.run(x, out, gain, 1.0, True)
        return out

    def inverse_real(self, spectra: Complexes, gain: float) -> Reals:
        pairs = np.empty((len(spectra), self.n // 2), self.dtype)
        _tangle(spectra, self.plain_tables[1], pairs)
        self._half.complex(pairs, pairs, gain, True)
        return pairs.view(self.real_dtype)


class Chirp:
    """X[k] = Σ x[j] exp(-2πi j (first + k step)) for k < m, as a convolution: jk = (j² + k² - (k - j)²)/2.

    `half_squares` gives step × j²/2 in turns, and `shift` first × j, each reduced while still exact.
    """

    def __init__(self, n: int, m: int, half_squares: Doubles, shift: Doubles | float, dtype: Any) -> None:
        size = 1 << (n + m - 2).bit_length()
        chirp = np.exp(-2j * np.pi * half_squares)
        kernel = np.zeros((1, size), np.complex128)
        kernel[0, :m], kernel[0, size - n + 1 :] = chirp[:m].conj(), chirp[n - 1 : 0 : -1].conj()
        engine(size, np.complex128).complex(kernel, kernel, 1 / size, False)
        self._engine = engine(size, dtype)
        self._before = (chirp[:n] * np.exp(-2j * np.pi * shift)).astype(dtype)
        self._after, self._response = chirp[:m].astype(dtype), kernel.astype(dtype)

    def __call__(self, x: Complexes | Reals, gain: float = 1.0) -> Complexes:
        padded = np.zeros((len(x), self._engine.n), self._engine.dtype)
        np.multiply(x, self._before, out=padded[:, : self._before.size])
        self._engine.complex(padded, padded, gain, False)
        padded *= self._response
        self._engine.complex(padded, padded, 1.0, True)
        return np.asarray(padded[:, : self._after.size] * self._after)


class _Bluestein(Engine):
    def __init__(self, n: int, dtype: Any) -> None:
        super().__init__(n, dtype)
        self._chirp = Chirp(n, n, np.arange(n, dtype=np.int64) ** 2 % (2 * n) / (2 * n), 0.0, dtype)

    def complex(self, x: Complexes, out: Complexes, gain: float, inverse: bool) -> None:
        out[:] = self._chirp(x.conj(), gain).conj() if inverse else self._chirp(x, gain)


def _make(n: int, dtype: Any) -> Engine:
    if n & (n - 1):
        return _Bluestein(n, dtype)
    return (Engine if n < stages.MIN_POINTS else _Vector if n == stages.MIN_POINTS else _Paired)(n, dtype)


_small: Callable[[int, Any], Engine] = functools.lru_cache(maxsize=32)(_make)
_large: Callable[[int, Any], Engine] = functools.lru_cache(maxsize=6)(_make)


def engine(n: int, dtype: Any) -> Engine:
    """The cache keeps 32 small engines and 6 large ones, and none above 2^22 points."""
    return (_small if n <= _SMALL else _large if n <= _LARGE else _make)(n, dtype)
