"""The room's modes: peaks in the bass that ring on, and how fast each dies (by the cumulative spectral decay).

A window that slides along a damped sinusoid sees it fall at exactly its own rate, whatever the window's length.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Complexes, Doubles
from ..transforms.fourier import irfft, rfft, rfftfreq
from .deconvolution import padded_size
from .impulse import Impulse
from .sweep import ramp

MAX_MODES = 8
BAND_HZ = (25.0, 300.0)

_LOW_RATE_HZ = 1000.0  # at the least
_WINDOW_S, _RISE_S, _HOP_S = 0.5, 0.1, 0.02
_PADDING = 8
_PICKED_AT_S = 0.1  # by then the direct sound and what does not ring have gone
_NEIGHBOURS_HZ, _MIN_PROMINENCE_DB = 12.0, 6.0
_MAX_UNDER_RESPONSE_DB = 30.0
_FIT_DB, _MIN_FIT_DB, _HEADROOM_DB = 30.0, 12.0, 10.0
_MIN_CORRELATION = 0.97  # of the level with time; two modes that beat have less


class Mode(NamedTuple):
    frequency_hz: float
    decay_s: float  # to fall 60 dB
    level_db: float  # of its ringing, against the strongest mode's


def room_modes(impulse: Impulse) -> list[Mode]:
    """Return those that ring longest, first."""
    samples, rate, zero = _decimated(impulse)
    length, hop = round(_WINDOW_S * rate), round(_HOP_S * rate)
    samples = np.pad(samples, (0, max(0, zero + 2 * length - len(samples))))
    times_s = np.arange(length) / rate
    window, size = ramp(times_s, 0, _RISE_S) * ramp(times_s, _WINDOW_S, _RISE_S), padded_size(_PADDING * length)
    hz = rfftfreq(size, 1 / rate)
    in_band = (hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])
    levels_db = _decibels(rfft(sliding_window_view(samples[zero:], length)[::hop] * window, size))
    least_db = _decibels(rfft(samples[: zero + length], size))[in_band].max() - _MAX_UNDER_RESPONSE_DB
    picked_db, reach = levels_db[round(_PICKED_AT_S / _HOP_S)], round(_NEIGHBOURS_HZ / hz[1])
    modes = []
    for at in np.flatnonzero(in_band & (levels_db[0] > least_db)):
        near = picked_db[at - reach // 4 : at + reach // 4 + 1]
        valley_db = max(picked_db[at - reach : at].min(), picked_db[at : at + reach].min())
        is_peak = picked_db[at] == near.max() and picked_db[at] - valley_db >= _MIN_PROMINENCE_DB
        if is_peak and (decay_s := _decay_time(levels_db[:, at], hop / rate)):
            modes.append(Mode(float(hz[at]), decay_s, float(levels_db[0, at])))
    longest = sorted(modes, key=lambda mode: -mode.decay_s)[:MAX_MODES]
    return [mode._replace(level_db=mode.level_db - max(each.level_db for each in longest)) for mode in longest]


def _decimated(impulse: Impulse) -> tuple[Doubles, float, int]:
    """Return the bass at a low rate, that rate, and time zero."""
    size, factor = padded_size(len(impulse.samples) + impulse.sample_rate), 1
    while impulse.sample_rate / (2 * factor) >= _LOW_RATE_HZ:
        factor *= 2
    spectrum = rfft(impulse.samples, size)[: size // factor // 2 + 1]
    spectrum *= ramp(np.arange(len(spectrum)) * impulse.sample_rate / size, _LOW_RATE_HZ / 2, 1.1 * BAND_HZ[1])
    samples = np.asarray(irfft(spectrum, size // factor), np.float64)
    return samples[: len(impulse.samples) // factor], impulse.sample_rate / factor, impulse.zero // factor


def _decibels(spectra: Complexes) -> Doubles:
    return np.asarray(20 * np.log10(np.abs(spectra) + 1e-30))


def _decay_time(levels_db: Doubles, step_s: float) -> float | None:
    """Return None unless it falls far enough, and straight, before it meets the noise at its end."""
    noise_db = 10 * np.log10(np.mean(10 ** (levels_db[-max(1, len(levels_db) // 10) :] / 10)))
    end_db = max(levels_db[0] - _FIT_DB, noise_db + _HEADROOM_DB)
    count = int(np.argmax(levels_db < end_db))
    if levels_db[0] - end_db < _MIN_FIT_DB or count < 4:
        return None
    times_s = np.arange(count) * step_s
    if np.corrcoef(times_s, levels_db[:count])[0, 1] > -_MIN_CORRELATION:
        return None
    return float(-60 / np.polyfit(times_s, levels_db[:count], 1)[0])
