"""Undoes a convolution, within a band of frequencies."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Doubles
from ..transforms.checks import sequence
from ..transforms.fourier import irfft, rfft, rfftfreq
from .sweep import ramp

_REGULARISATION = 1e-8  # of the played signal's highest power density
_LOW_SKIRT, _HIGH_SKIRT = 0.7, 1.05  # times the band's edges, where nothing is left


def padded_size(samples: float) -> int:
    """Return the power of two that holds them."""
    return 1 << max(1, int(samples) - 1).bit_length()


def deconvolve(recorded: ArrayLike, played: ArrayLike, sample_rate: float, low_hz: float, high_hz: float) -> Doubles:
    """Return the response h for which `recorded` is `played` convolved with h, from `low_hz` to `high_hz`.

    Sample 0 is no delay. Negative times, where a sweep's harmonics lie, are at the end.
    """
    output, source = sequence(recorded, "recorded"), sequence(played, "played")
    if not 0 < low_hz < high_hz <= sample_rate / 2:
        raise ValueError(f"the band must lie between 0 Hz and half the sample rate, not {low_hz} to {high_hz}")
    if not source.any():
        raise ValueError("played is silent")
    size = padded_size(output.size + source.size)
    hz, spectrum = rfftfreq(size, 1 / sample_rate), rfft(source.astype(np.float64), size)
    band = ramp(hz, _LOW_SKIRT * low_hz, low_hz) * ramp(hz, _HIGH_SKIRT * high_hz, high_hz)
    power = spectrum.real**2 + spectrum.imag**2
    inverse = spectrum.conj() * (band / (power + _REGULARISATION * power.max()))
    return np.asarray(irfft(rfft(output.astype(np.float64), size) * inverse, size), np.float64)
