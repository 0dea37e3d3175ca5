"""What lies between samples, and where a frequency goes when it is sampled."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checks import length, sequence
from .fourier import irfft, rfft


def interpolate(x: ArrayLike, n: int, detrend: bool = False) -> NDArray[Any]:
    """Return `n` samples of the band-limited periodic signal through `x`: sample j lies at j len(x)/n.

    Unequal ends make a jump, which rings. `detrend` takes out the line through them first, and puts it back after.
    """
    signal, n = sequence(x), length(n)
    if signal.dtype.kind == "c":
        return np.asarray(interpolate(signal.real, n, detrend) + 1j * interpolate(signal.imag, n, detrend))
    size = signal.size
    if detrend and size > 1:
        slope = (float(signal[-1]) - float(signal[0])) / (size - 1)
        return np.asarray(interpolate(signal - slope * np.arange(size), n) + slope * size / n * np.arange(n))
    shorter = min(size, n)
    spectrum = rfft(signal, norm="forward")[: shorter // 2 + 1]
    if shorter % 2 == 0 and n != size:  # the bin at half the rate stands for both sides, which part or meet
        spectrum[-1] *= 0.5 if n > size else 2
    return irfft(spectrum, n, norm="forward")


def alias_frequency(frequency: Any, sample_rate: float) -> Any:
    """Return where, from 0 to half the sample rate, a real tone appears. Takes a number or an array."""
    if not 0 < sample_rate < math.inf:
        raise ValueError(f"sample_rate must be positive and finite, not {sample_rate!r}")
    folded = np.abs(frequency) % sample_rate
    return np.minimum(folded, sample_rate - folded)
