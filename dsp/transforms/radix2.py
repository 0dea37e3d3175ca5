"""The plain in-place radix-2 FFT, by decimation in time (which `stages` vectorises) and in frequency."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Complexes, Floats, Indices
from ..core.compiler import compiled, inlined


def bit_reversal(n: int) -> Indices:
    """Return 0 … n - 1, each with its log2(n) bits reversed."""
    order = np.zeros(1, np.int32)
    while order.size < n:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order


def unit_roots(exponents: NDArray[np.integer[Any]], n: int) -> NDArray[np.complex128]:
    """Return W_n^k = exp(-2πik/n), each from its own angle in float64: a recurrence would pile up error."""
    return np.asarray(np.exp(-2j * np.pi * (exponents % n / n)))


@inlined
def _reorder(buffer: Complexes, order: Indices) -> None:
    for i in range(buffer.size):
        j = order[i]
        if i < j:
            buffer[i], buffer[j] = buffer[j], buffer[i]


@compiled
def transform(buffer: Complexes, order: Indices, twiddles: Complexes) -> None:
    """Replace `buffer` by its DFT, given `bit_reversal(n)` and W_n^k for k < n/2."""
    n = buffer.size
    _reorder(buffer, order)
    span = 1
    while span < n:
        stride = n // (2 * span)
        for start in range(0, n, 2 * span):
            for k in range(span):
                even = buffer[start + k]
                odd = buffer[start + k + span] * twiddles[k * stride]
                buffer[start + k] = even + odd
                buffer[start + k + span] = even - odd
        span *= 2


@compiled
def transform_dif(buffer: Complexes, order: Indices, twiddles: Complexes) -> None:
    """Do the same by decimation in frequency: the widest stage first, and the reordering last."""
    n = buffer.size
    span = n // 2
    while span:
        stride = n // (2 * span)
        for start in range(0, n, 2 * span):
            for k in range(span):
                first, second = buffer[start + k], buffer[start + k + span]
                buffer[start + k] = first + second
                buffer[start + k + span] = (first - second) * twiddles[k * stride]
        span //= 2
    _reorder(buffer, order)


@compiled
def _power_frames(
    samples: Floats,
    hop: int,
    out: Floats,
    window: Floats,
    buffer: Complexes,
    order: Indices,
    twiddles: Complexes,
) -> None:
    n = buffer.size
    for frame in range(out.shape[0]):
        for i in range(n):
            buffer[i] = samples[frame * hop + i] * window[i]
        transform(buffer, order, twiddles)
        for k in range(n // 2 + 1):
            out[frame, k] = buffer[k].real ** 2 + buffer[k].imag ** 2
        out[frame, 0] *= 0.25
        out[frame, n // 2] *= 0.25


class PlainPower:
    """Window, FFT and power for any power-of-two size, with the contract of `kernel.VectorPower`."""

    def __init__(self, window: NDArray[np.float64]) -> None:
        n = window.size
        self._window = window.astype(np.float32)
        self._buffer = np.zeros(n, np.complex64)
        self._order = bit_reversal(n)
        self._twiddles = unit_roots(np.arange(n // 2), n).astype(np.complex64)

    def __call__(self, samples: Floats, hop: int, out: Floats) -> None:
        _power_frames(samples, hop, out, self._window, self._buffer, self._order, self._twiddles)
