"""The delay from one channel to another, and whether it grows."""

import numpy as np

from ..core.arrays import Complexes, Doubles
from ..filters.convolution import correlate
from ..transforms.fourier import irfft
from ..transforms.zoom import zoom_fft
from .cross_spectra import CrossSpectra

_COHERENT = 0.1  # above this, a part of the spectrum counts in full
_APART_S = 0.003  # arrivals closer than this are one: a loudspeaker's drivers alone differ by nearly as much
_SURE = 8.0  # standard deviations


def rough_lag(x: Doubles, y: Doubles) -> int:
    """Return the lag of a strong arrival, up to half the length."""
    count = len(x)
    # Differences whiten pink noise and music enough that hum and rumble do not decide the lag.
    likeness = correlate(np.diff(y), np.diff(x))[count - 2 - count // 2 : count - 1 + count // 2]
    return int(np.argmax(np.abs(likeness))) - count // 2 if likeness.any() else 0


def direct_lag(spectra: CrossSpectra, sample_rate: float) -> float:
    """Return the peak of the impulse response, or of an earlier arrival that is at least half as strong.

    The cross-correlation would not do: it leans to the signal's lows, which in a room come late.
    """
    size, width = spectra.size, max(1, spectra.size // 256)
    coherence = np.convolve(spectra.true_coherence(), np.ones(width) / width, "same")
    response = spectra.response * np.clip(coherence / _COHERENT, 0, 1) ** 2
    if not response.any():
        return 0.0
    heights = np.roll(np.abs(irfft(response, size)), size // 2)
    peak, apart = int(heights.argmax()), round(_APART_S * sample_rate)
    # A tone's response has no peak, only ripples, and noise has peaks all over.
    first = int(np.argmax(heights > max(heights[peak] / 2, _SURE * float(np.median(heights)))))
    if first and peak - first > apart:
        peak = first + int(heights[first : first + apart].argmax())
    lag = _fine_lag(response, peak - size // 2)
    exact = _fine_lag(spectra.cross * spectra.coherence, peak - size // 2)  # which noise disturbs less
    return exact if abs(exact - lag) < 0.25 else lag


def clock_drift(spectra: CrossSpectra) -> float:
    """Return by how much the delay grows with each sample, or 0 if that is not sure.

    Each stretch is compared with the one before, so that the room itself cancels.
    """
    if len(spectra.stretches) < 4:
        return 0.0
    phases = spectra.stretches[:-1] / (np.abs(spectra.stretches[:-1]) + 1e-300)  # the last may be a short one
    steps = phases[1:] * phases[:-1].conj()
    halves = [np.roll(irfft(half.sum(axis=0), spectra.size), spectra.size // 2) for half in np.array_split(steps, 2)]
    peak = int((halves[0] + halves[1]).argmax())
    if any(half[peak] <= _SURE * np.median(np.abs(half)) for half in halves):  # a drift goes on throughout
        return 0.0
    step = _fine_lag(steps.sum(axis=0), peak - spectra.size // 2)
    return step / spectra.stretch_samples if abs(step) * len(spectra.stretches) > 0.5 else 0.0


def _fine_lag(cross: Complexes, whole: int) -> float:
    """Return where the band-limited transform of `cross` peaks near a lag, to a thousandth of a sample."""
    lags = np.linspace(whole - 1, whole + 1, 2001)
    return float(lags[np.argmax(np.abs(zoom_fft(cross, -lags[0], -lags[-1], lags.size, 2 * (cross.size - 1)).real))])
