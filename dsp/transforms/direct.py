"""Fourier sums taken term by term, in double precision: the reference, and any frequency at all."""

import cmath

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Complexes, Doubles
from ..core.compiler import compiled
from .checks import length, numbers, sequence
from .fourier import fft
from .radix2 import unit_roots

MAX_TERMS = 1 << 32
_RUN = 32  # terms between fresh sines: a longer recurrence would pile up error


@compiled
def _dft(x: Complexes, roots: Complexes, out: Complexes) -> None:
    n = x.size
    for k in range(n):
        total, exponent = 0j, 0
        for j in range(n):
            total += x[j] * roots[np.uintp(exponent)]
            exponent += k - n if exponent + k >= n else k
        out[k] = total


@compiled
def _dtft(x: Complexes, omegas: Doubles, out: Complexes) -> None:
    for i in range(omegas.size):
        step, total = cmath.exp(-1j * omegas[i]), 0j
        for start in range(0, x.size, _RUN):
            part = 0j
            for j in range(min(start + _RUN, x.size) - 1, start - 1, -1):
                part = part * step + x[j]
            total += part * cmath.exp(-1j * omegas[i] * start)
        out[i] = total


def dft(x: ArrayLike) -> NDArray[np.complex128]:
    """Return what `fft` does, by N² multiplications."""
    signal = np.array(sequence(x), np.complex128)
    length(signal.size**2, "the number of terms, N²,", MAX_TERMS)
    out = np.empty_like(signal)
    _dft(signal, unit_roots(np.arange(signal.size), signal.size), out)
    return out


def dfs(x: ArrayLike, k: ArrayLike) -> Complexes:
    """Return the Fourier series coefficients Σ x[j] exp(-2πi jk/N) of the period `x`, at any whole `k`."""
    period, orders = sequence(x), numbers(k, "k")
    if orders.dtype.kind == "c" or not np.all(np.isfinite(orders)) or np.any(orders % 1):
        raise ValueError("k must be whole numbers; dtft takes any frequency")
    coefficients: Complexes = fft(period)[(orders % period.size).astype(np.intp)]
    return coefficients


def dtft(x: ArrayLike, omega: ArrayLike) -> NDArray[np.complex128]:
    """Return Σ x[j] exp(-iωj), in the shape of `omega`, which is in radians a sample."""
    signal, omegas = np.array(sequence(x), np.complex128), numbers(omega, "omega")
    if omegas.dtype.kind == "c":
        raise TypeError("omega must be real")
    length(signal.size * omegas.size, "the number of terms, samples × frequencies,", MAX_TERMS)
    out = np.empty(omegas.shape, np.complex128)
    _dtft(signal, omegas.astype(np.float64).ravel(), out.reshape(-1))
    return out[()]
