"""Decay over frequency: the envelopes of an impulse response in narrow bands (a Morlet wavelet transform)."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles
from ..transforms.fourier import ifft, rfft
from .deconvolution import padded_size
from .impulse import Impulse
from .response import log_frequencies

ROWS = 120
RANGE_DB = 80.0

_PER_OCTAVE = 12
_RELATIVE_WIDTH, _MIN_WIDTH_HZ = 0.04, 2.5  # the standard deviation of a band's Gaussian
_REACH = 4.5  # standard deviations
_MARGIN_S = 0.6  # in which the narrowest band rings out


class DecayMap(NamedTuple):
    frequencies_hz: Doubles
    times_s: Doubles  # where each row begins
    levels_db: Doubles  # (times, frequencies), under the highest


def decay_map(impulse: Impulse, duration_s: float) -> DecayMap:
    rate, samples = impulse.sample_rate, impulse.until(duration_s + _MARGIN_S).samples
    size = padded_size(impulse.zero + (duration_s + 2 * _MARGIN_S) * rate)
    spectrum, bin_hz = rfft(samples, size), rate / size
    frequencies_hz, edges_s = log_frequencies(rate, _PER_OCTAVE), np.linspace(0, duration_s, ROWS + 1)
    columns = []
    for centre_hz in frequencies_hz:
        width_hz = max(_MIN_WIDTH_HZ, _RELATIVE_WIDTH * centre_hz)
        low, high = (round((centre_hz + side * _REACH * width_hz) / bin_hz) for side in (-1, 1))
        bins = np.arange(low, min(high, len(spectrum)))
        weights = np.exp(-0.5 * ((bins * bin_hz - centre_hz) / width_hz) ** 2)
        points = padded_size(max(2 * len(bins), 8 * ROWS))
        # Scaled so that a flat response has the same energy in each band.
        energy = np.abs(ifft(spectrum[bins] * weights, points)) ** 2 * points / np.sum(weights**2)
        ends_s = ((np.arange(points) + 0.5) * size / points - impulse.zero) / rate
        columns.append(-np.diff(np.interp(edges_s, ends_s, energy.sum() - np.cumsum(energy))))
    power = np.array(columns).T
    relative = np.maximum(power / max(power.max(), 1e-300), 10 ** (-RANGE_DB / 10))
    return DecayMap(frequencies_hz, edges_s[:-1], 10 * np.log10(relative))
