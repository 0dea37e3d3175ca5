"""Made rooms, whose figures follow from a formula, and recordings of the sweep in them."""

import functools

import numpy as np
from scipy import signal

from hertzfall.dsp import sweep_signal

RATE = 12_000  # the octaves up to 4 kHz, at a quarter of the work
LEAD_S = 1.0


def made_room(decay_s=0.8, rate=RATE, seed=1):
    """Noise of unit energy that falls 60 dB in `decay_s`."""
    times_s = np.arange(round(1.5 * decay_s * rate)) / rate
    response = np.random.default_rng(seed).standard_normal(len(times_s)) * 10 ** (-3 * times_s / decay_s)
    return response / np.linalg.norm(response)


def heard(played, response, rate=RATE, noise_db=-60):
    """The noise is given against the sweep as it arrives."""
    samples = np.r_[np.zeros(round(LEAD_S * rate)), signal.oaconvolve(played, response)]
    swept = samples[round((LEAD_S + 4) * rate) : round((LEAD_S + 14) * rate)]
    return samples + swept.std() * 10 ** (noise_db / 20) * np.random.default_rng(2).standard_normal(len(samples))


@functools.cache
def _recording():
    return heard(sweep_signal(RATE), made_room() / 2)


def recording():
    return _recording().copy()


def with_drift(samples, ppm):
    """Resample as a recorder does whose clock is fast. Whole samples allow steps of 1 ppm."""
    size = 1_000_000 * (len(samples) // 1_000_000 + 1)
    return signal.resample(np.pad(samples, (0, size - len(samples))), size + size // 1_000_000 * ppm)[: len(samples)]
