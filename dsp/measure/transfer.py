"""The transfer function from one channel to another, with the delay between them found and taken out."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Complexes, Doubles, Floats
from ..filters.convolution import correlate
from ..transforms.fourier import irfft
from ..transforms.welch import energy_window, largest_size, spectra
from ..transforms.zoom import zoom_fft

LEAST_SAMPLES = 512
_LEAST_LENGTHS = 4  # of a frame: with fewer, unrelated signals seem coherent
_SILENT = 1e-16  # of the reference's strongest bin


class Transfer(NamedTuple):
    response: Complexes
    coherence: Doubles
    impulse: Doubles  # from `lead` samples before the delay on
    lead: int
    delay: float  # in samples; positive if the measured channel is the later
    frames: int


def measure_transfer(reference: Floats, measured: Floats, points: int, compensate: bool = True) -> Transfer:
    """Estimate H1 = Gxy/Gxx, which noise in the measured channel does not bias. Delays reach to half the length."""
    x, y, count = reference.astype(np.float64), measured.astype(np.float64), len(reference)
    # Differences whiten pink noise and music enough that hum and rumble do not decide the lag.
    likeness = correlate(np.diff(y), np.diff(x))[count - 2 - count // 2 : count - 1 + count // 2]
    lag = int(np.argmax(np.abs(likeness))) - count // 2 if likeness.any() else 0
    pair = np.column_stack([x[max(0, -lag) : count - max(0, lag)], y[max(0, lag) : count + min(0, lag)]])
    size = largest_size(len(pair) / _LEAST_LENGTHS, points)
    own, cross, frames = np.zeros((2, size // 2 + 1)), np.zeros(size // 2 + 1, complex), 0
    for spectrum in spectra(pair, energy_window("hann", size), size // 4):
        own += np.abs(spectrum) ** 2
        cross += spectrum[0].conj() * spectrum[1]
        frames += 1
    excited = own[0] > _SILENT * own[0].max()
    response = np.divide(cross, own[0], out=np.zeros_like(cross), where=excited)
    coherence = np.divide(np.abs(cross) ** 2, own[0] * own[1], out=np.zeros(cross.size), where=excited & (own[1] > 0))
    rest = _fine_lag(cross * coherence)
    turn = 2j * np.pi * np.arange(cross.size) / size
    aligned = response * np.exp(turn * rest)
    lead = size // 16
    impulse = np.roll(irfft(aligned, size), lead)
    shown = aligned if compensate else response * np.exp(-turn * lag)
    return Transfer(shown, np.minimum(coherence, 1), np.asarray(impulse, np.float64), lead, lag + rest, frames)


def _fine_lag(cross: Complexes) -> float:
    """Return where the band-limited cross-correlation peaks, to a thousandth of a sample."""
    if not cross.any():
        return 0.0
    size = 2 * (cross.size - 1)
    whole = (int(np.argmax(np.abs(irfft(cross)))) + size // 2) % size - size // 2
    lags = np.linspace(whole - 1, whole + 1, 2001)
    return float(lags[np.argmax(np.abs(zoom_fft(cross, -lags[0], -lags[-1], lags.size, size).real))])
