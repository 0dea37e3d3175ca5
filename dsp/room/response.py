"""The frequency response of an impulse response, through a time window and smoothed."""

import math

import numpy as np

from ..core.arrays import Doubles
from ..core.decibels import FLOOR_POWER
from ..transforms.fourier import rfft
from .deconvolution import padded_size
from .impulse import Impulse
from .sweep import LOW_HZ, highest_hz, ramp

_FADED_SHARE = 0.25  # of a window, at its end
_MIN_TRANSFORM_S = 4.0  # so that the narrowest band holds a bin


def log_frequencies(sample_rate: float, per_octave: int) -> Doubles:
    """Return those that are measured at this rate. A lower rate has the first of a higher one's."""
    count = math.floor(per_octave * math.log2(highest_hz(sample_rate) / LOW_HZ)) + 1
    return np.asarray(LOW_HZ * 2 ** (np.arange(count) / per_octave))


def windowed(impulse: Impulse, window_s: float) -> Doubles:
    """Return the samples up to `window_s` after time zero, and no more than that before it, faded at both ends."""
    after = max(1, round(window_s * impulse.sample_rate))
    start = max(0, impulse.zero - after)
    samples = impulse.samples[start : impulse.zero + after]
    places = np.arange(len(samples), dtype=np.float64) + start - impulse.zero
    return np.asarray(samples * ramp(places, -after, -after / 2) * ramp(places, after, (1 - _FADED_SHARE) * after))


def smoothed_power(samples: Doubles, sample_rate: float, frequencies_hz: Doubles, fraction: int) -> Doubles:
    """Return the mean of |H|² over 1/`fraction` of an octave around each frequency."""
    size = padded_size(max(len(samples), _MIN_TRANSFORM_S * sample_rate))
    power = np.abs(rfft(samples, size)) ** 2
    # Summed from the top, where a response is weakest, so that rounding does not swamp it.
    above, edges = np.append(np.cumsum(power[::-1])[::-1], 0), np.arange(len(power) + 1) - 0.5
    half = 2 ** (0.5 / fraction)
    low, high = (np.minimum(frequencies_hz * each * size / sample_rate, edges[-1]) for each in (1 / half, half))
    total = np.interp(low, edges, above) - np.interp(high, edges, above)
    return np.asarray(np.maximum(total / np.maximum(high - low, 1e-9), FLOOR_POWER))


def frequency_response(impulse: Impulse, frequencies_hz: Doubles, fraction: int, window_s: float | None) -> Doubles:
    """Return the gain in dB. With no window it is the whole response's, as a steady sound meets it."""
    samples = impulse.samples if window_s is None else windowed(impulse, window_s)
    return np.asarray(10 * np.log10(smoothed_power(samples, impulse.sample_rate, frequencies_hz, fraction)))
