"""The discrete Fourier transform at any length, with NumPy's conventions, and in-place plans."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Complexes, Doubles, Reals
from . import radix2
from .checks import check_choice, is_single, length, numbers
from .engines import engine

Norm = Literal["backward", "ortho", "forward"] | None
Algorithm = Literal["dit", "dif"]

_POWERS = {None: 0.0, "backward": 0.0, "ortho": 0.5, "forward": 1.0}  # of 1/n, on the forward transform


def _gain(n: int, norm: Norm, inverse: bool) -> float:
    if norm not in _POWERS:
        raise ValueError(f"norm must be backward, ortho or forward, not {norm!r}")
    return float(n ** (_POWERS[norm] - 1 if inverse else -_POWERS[norm]))


def _along(x: ArrayLike, axis: int) -> NDArray[Any]:
    array = numbers(x)
    if not -array.ndim <= axis < array.ndim:
        raise np.exceptions.AxisError(axis, array.ndim)
    return array if axis == -1 else array.swapaxes(axis, -1)


def _lines(array: NDArray[Any], n: int, dtype: Any) -> NDArray[Any]:
    """Return contiguous rows, cut or padded with zeros to `n`."""
    held = array.shape[-1]
    if held == n:
        return np.ascontiguousarray(array, dtype).reshape(-1, n)
    lines = np.zeros((*array.shape[:-1], n), dtype)
    lines[..., :held] = array[..., :n]
    return lines.reshape(-1, n)


def _back(lines: NDArray[Any], like: NDArray[Any], axis: int) -> NDArray[Any]:
    return lines[0] if like.ndim == 1 else lines.reshape(*like.shape[:-1], -1).swapaxes(axis, -1)


def _complex(x: ArrayLike, n: int | None, axis: int, norm: Norm, inverse: bool) -> Complexes:
    array = _along(x, axis)
    n = length(array.shape[-1] if n is None else n)
    gain, dtype = _gain(n, norm, inverse), np.complex64 if is_single(array) else np.complex128
    lines = _lines(array, n, dtype)
    out = np.empty(lines.shape, dtype)
    engine(n, dtype).complex(lines, out, gain, inverse)
    return _back(out, array, axis)


def fft(x: ArrayLike, n: int | None = None, axis: int = -1, norm: Norm = "backward") -> Complexes:
    """Return X[k] = Σ x[j] exp(-2πi jk/n) along an axis, with x cut or padded with zeros to `n`."""
    return _complex(x, n, axis, norm, False)


def ifft(x: ArrayLike, n: int | None = None, axis: int = -1, norm: Norm = "backward") -> Complexes:
    """Undo `fft`."""
    return _complex(x, n, axis, norm, True)


def rfft(x: ArrayLike, n: int | None = None, axis: int = -1, norm: Norm = "backward") -> Complexes:
    """Return bins 0 to n/2 of a real signal's `fft`."""
    array = _along(x, axis)
    if array.dtype.kind == "c":
        raise TypeError("rfft takes real numbers; for complex ones use fft")
    n = length(array.shape[-1] if n is None else n)
    gain, plan = _gain(n, norm, False), engine(n, np.complex64 if is_single(array) else np.complex128)
    return _back(plan.real(_lines(array, n, plan.real_dtype), gain), array, axis)


def irfft(x: ArrayLike, n: int | None = None, axis: int = -1, norm: Norm = "backward") -> Reals:
    """Undo `rfft`. Give `n` to get an odd length back."""
    array = _along(x, axis)
    n = length(2 * (array.shape[-1] - 1) if n is None else n)
    gain, plan = _gain(n, norm, True), engine(n, np.complex64 if is_single(array) else np.complex128)
    return _back(plan.inverse_real(_lines(array, n // 2 + 1, plan.dtype), gain), array, axis)


def fftfreq(n: int, d: float = 1.0) -> Doubles:
    """Return the frequency of each bin of `fft`, for samples `d` seconds apart. The second half is negative."""
    return np.asarray(((np.arange(length(n)) + n // 2) % n - n // 2) / (n * d))


def rfftfreq(n: int, d: float = 1.0) -> Doubles:
    """Return the frequency of each bin of `rfft`."""
    return np.asarray(np.arange(length(n) // 2 + 1) / (n * d))


class FFTPlan:
    """Transforms buffers of one power-of-two length where they lie. `inverse` divides by n.

    "dit" runs the vector stages from 256 points on, through a work buffer that it keeps. "dif" is always plain.
    """

    def __init__(self, n: int, algorithm: Algorithm = "dit") -> None:
        self.n = length(n)
        if n & (n - 1):
            raise ValueError(f"a plan's n must be a power of two, not {n}; fft takes any length")
        check_choice("algorithm", algorithm, Algorithm)
        self.algorithm = algorithm
        self._engines = {np.dtype(dtype): engine(self.n, dtype) for dtype in (np.complex64, np.complex128)}

    def forward(self, buffer: Complexes) -> Complexes:
        return self._run(buffer, False)

    def inverse(self, buffer: Complexes) -> Complexes:
        return self._run(buffer, True)

    def _run(self, buffer: Complexes, inverse: bool) -> Complexes:
        if not isinstance(buffer, np.ndarray) or buffer.dtype not in self._engines:
            kind = getattr(buffer, "dtype", type(buffer).__name__)
            raise TypeError(f"the buffer must be an array of complex64 or complex128, not {kind}")
        if buffer.shape != (self.n,) or not buffer.flags.carray:
            raise ValueError(f"the buffer must be writable and contiguous, of shape ({self.n},), not {buffer.shape}")
        plan = self._engines[buffer.dtype]
        if self.algorithm == "dit":
            plan.complex(buffer[None], buffer[None], 1 / self.n if inverse else 1.0, inverse)
            return buffer
        order, *twiddles = plan.plain_tables
        radix2.transform_dif(buffer, order, twiddles[inverse])
        if inverse:
            buffer *= 1 / self.n
        return buffer
