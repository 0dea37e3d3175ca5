"""The fundamental of a periodic sound, from its autocorrelation, so the fundamental itself may be missing."""

import functools
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles, Floats, Reals
from ..transforms.fourier import irfft, rfft
from ..transforms.windows import make_window

FRAME_S = 0.16
LOWEST_HZ, HIGHEST_HZ = 25.0, 5000.0
MIN_CLARITY = 0.6
_NEARLY_BEST = 0.97  # every multiple of the period fits too: take the shortest that fits nearly as well as any
_LUCK = 0.35  # of what does not repeat, so much may favour some multiple by chance
_QUIET = 10 ** (-30 / 10)  # of the loudest frame
_FINE_RATE = 192_000


class Pitch(NamedTuple):
    frequency_hz: float
    clarity: float  # 1 for a signal that repeats exactly


def _power(signals: Doubles, size: int) -> Doubles:
    spectra = rfft(signals, size)
    return np.asarray(spectra.real**2 + spectra.imag**2)


@functools.lru_cache(maxsize=4)
def _window(count: int, size: int, fineness: int, lags: int) -> tuple[Doubles, Reals]:
    """Return a frame's window, and the window's own autocorrelation."""
    window = make_window("hann", count)
    return window, irfft(_power(window, size), fineness * size)[:lags].copy()


def find_pitch(samples: Floats, sample_rate: float, weights: Doubles) -> Pitch | None:
    """Take (samples, channels), of about `FRAME_S`. Return None if they do not repeat."""
    count = len(samples)
    size = 1 << (2 * count - 1).bit_length()
    fineness = 1 << max(0, round(np.log2(_FINE_RATE / sample_rate)), 2 if sample_rate <= 96_000 else 0)
    rate = fineness * sample_rate
    lags = int(min(rate / LOWEST_HZ + 2, fineness * count / 3))
    window, windows = _window(count, size, fineness, lags)
    power = weights @ _power((samples - samples.mean(axis=0)).T * window, size)
    power[: round(0.7 * LOWEST_HZ / sample_rate * size)] = 0  # rumble resembles itself at any short lag
    own = irfft(power, fineness * size)[:lags]
    if lags < 8 or own[0] <= 0:
        return None
    fit = own / own[0] * windows[0] / windows  # dividing by the window's own takes its taper out
    a, b, c = fit[:-2], fit[1:-1], fit[2:]
    (tops,) = np.nonzero((b > a) & (b >= c) & (np.minimum.accumulate(b) < 0))
    if not tops.size:
        return None
    shifts = (c[tops] - a[tops]) / (2 * (2 * b[tops] - a[tops] - c[tops]))
    periods, heights = tops + 1 + shifts, b[tops] + shifts * (c[tops] - a[tops]) / 4
    luck = _LUCK * max(0.0, 1 - heights.max())
    first = np.argmax(heights >= _NEARLY_BEST * heights.max() - luck)
    period = periods[first]
    # The farthest good repeat gives the same error in lag over many more periods.
    for lag in periods[heights >= _NEARLY_BEST * heights[first]]:
        if (repeats := round(lag / period)) and abs(lag / period - repeats) < 0.1:
            period = lag / repeats
    if heights.max() < MIN_CLARITY or rate / period > HIGHEST_HZ * 1.01:
        return None
    return Pitch(float(rate / period), float(min(1.0, heights[first])))


def prevailing_pitch(samples: Floats, sample_rate: float, weights: Doubles) -> Pitch | None:
    """Return the pitch of a recording. Its frames vote by their power, so a quiet tail cannot outvote the note."""
    frames = np.array_split(samples, max(1, len(samples) // round(FRAME_S * sample_rate)))
    powers = np.array([weights @ frame.var(axis=0) for frame in frames])
    loud = np.flatnonzero(powers >= _QUIET * powers.max())
    found = sorted((pitch, powers[i]) for i in loud if (pitch := find_pitch(frames[i], sample_rate, weights)))
    if 10 * len(found) < loud.size:  # a stray frame of noise does not make a pitch
        return None
    semitones = 12 * np.log2([pitch.frequency_hz for pitch, _ in found])
    votes = np.array([power for _, power in found]) * (np.abs(semitones - semitones[:, None]) < 0.7)
    running = np.cumsum(votes[votes.sum(axis=1).argmax()])
    return found[int(np.searchsorted(running, running[-1] / 2))][0]
