"""The spectrum over a narrow band, as finely as one likes, by the chirp z-transform."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Complexes, Doubles, Floats
from .checks import is_single, length, sequence
from .engines import Chirp
from .stft import Stft


def _turns(rate: float, counts: Any) -> Doubles:
    """Return rate × counts modulo 1. A plain product of a trillion turns would have lost its fraction."""
    total, rest = np.zeros(len(counts)), rate
    for _ in range(6):  # ten bits at a time, so that each product is exact
        piece = math.ldexp(round(math.ldexp(math.frexp(rest)[0], 10)), math.frexp(rest)[1] - 10)
        total, rest = total + piece * counts % 1, rest - piece
    return total % 1


def _chirp(n: int, m: int, first: float, step: float, dtype: Any) -> Chirp:
    counts = np.arange(max(n, m), dtype=np.float64)
    return Chirp(n, m, _turns(step / 2, counts**2), _turns(first, counts[:n]), dtype)


def zoom_fft(x: ArrayLike, fmin: float, fmax: float, n: int, sample_rate: float = 1.0) -> Complexes:
    """Return the DTFT of `x` at `numpy.linspace(fmin, fmax, n)`, at the cost of a few FFTs."""
    signal, n = sequence(x), length(n)
    if not (math.isfinite(fmin) and math.isfinite(fmax) and 0 < sample_rate < math.inf):
        raise ValueError(f"need a finite band and a positive sample_rate, not {fmin} to {fmax} at {sample_rate}")
    step = (fmax - fmin) / max(1, n - 1) / sample_rate
    chirp = _chirp(signal.size, n, fmin / sample_rate, step, np.complex64 if is_single(signal) else np.complex128)
    spectrum: Complexes = chirp(signal[None])[0]
    return spectrum


class ZoomedStft:
    """Gives the power that `stft` would if it were zero-padded `fineness` times, for the bins in `held` only."""

    def __init__(self, stft: Stft, fineness: int, held: range) -> None:
        self._stft = stft
        points = stft.fft_size * fineness
        self._chirp = _chirp(stft.fft_size, len(held), held.start / points, 1 / points, np.complex128)
        self._gains = np.where(np.array(held) % (points // 2), 1.0, 0.25)

    def power(self, samples: Floats, weights: Doubles) -> Floats:
        """Return (frames, bins) for (samples, channels), as the weighted sum over the channels."""
        stft, signals = self._stft, np.ascontiguousarray(samples.T)
        frames = np.empty((stft.frame_count(len(samples)), len(signals), stft.fft_size), np.float32)
        for index, frame in enumerate(frames):
            for signal, out in zip(signals, frame, strict=True):
                stft.prepare(signal[index * stft.hop :], out)
        spectra = self._chirp(frames.reshape(-1, stft.fft_size) * stft.weights)
        power = (spectra.real**2 + spectra.imag**2).reshape(len(frames), len(signals), -1)
        return np.asarray(weights @ power * self._gains, np.float32)
