"""A made room with bangs in it, and its Fast levels worked out with SciPy."""

import numpy as np
import scipy.signal

RATE = 8000


def noise(random, seconds, level_db=-60):
    return 10 ** (level_db / 20) / np.sqrt(2) * random.standard_normal(round(seconds * RATE))


def bang(level_db, hz=700):
    """A tone that dies away in a third of a second. The level is that at its start."""
    t = np.arange(RATE // 2) / RATE
    return 10 ** (level_db / 20) * np.sin(2 * np.pi * hz * t) * np.exp(-t / 0.08) * np.minimum(1, t * hz)


def mixed(ground, *sounds):
    """Add each (time, samples)."""
    out = ground.copy()
    for time_s, samples in sounds:
        out[round(time_s * RATE) :][: len(samples)] += samples
    return out


def fast_db(samples, weighting="A"):
    """The Fast level at each sample, from the analogue weighting of IEC 61672-1."""
    poles_hz = [20.598997] * 2 + [12194.217] * 2 + ([107.65265, 737.86223] if weighting == "A" else [])
    zeros, poles = np.zeros(len(poles_hz) - 2), -2 * np.pi * np.array(poles_hz)
    hz = np.r_[1000, np.fft.rfftfreq(len(samples), 1 / RATE)]
    gains = scipy.signal.freqs_zpk(zeros, poles, 1, 2 * np.pi * hz)[1]
    weighted = np.fft.irfft(np.fft.rfft(samples) * gains[1:] / abs(gains[0]), len(samples))
    share = -np.expm1(-1 / (0.125 * RATE))
    return 10 * np.log10(2 * scipy.signal.lfilter([share], [1, share - 1], weighted**2) + 1e-30)
