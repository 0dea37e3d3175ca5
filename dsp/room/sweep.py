"""The test signal: two chirps, by which a recorder's clock is timed, then the sweep, then silence for the decay.

A saved signal may be recorded years later, so none of these figures can change.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles

LEVEL_DB = -12.0
CHIRP_STARTS_S = (0.5, 2.5)
SWEEP_START_S = 4.0
SIGNAL_S = 19.0
LOW_HZ, HIGH_HZ = 20.0, 20_000.0  # what is measured; the sweep fades in and out beyond them

_ALIAS_FADE = (0.48, 0.495)  # of the sample rate


class Sweep(NamedTuple):
    """An exponential sweep, sin(2π f1 L (e^(t/L) - 1)), of amplitude 1."""

    start_hz: float
    stop_hz: float
    duration_s: float
    fade_in_s: float = 0.0
    fade_out_s: float = 0.0

    @property
    def time_constant_s(self) -> float:
        """L, in which the frequency grows by e. Harmonic k's response comes L ln k before the linear one."""
        return self.duration_s / math.log(self.stop_hz / self.start_hz)

    def time_s(self, frequency_hz: float) -> float:
        """Return when it passes a frequency."""
        return self.time_constant_s * math.log(frequency_hz / self.start_hz)

    def samples(self, sample_rate: float) -> Doubles:
        """It is silent while it is above half the sample rate, which need not be a whole number."""
        if not (0 < self.start_hz < self.stop_hz and self.duration_s > 0 and sample_rate > 0):
            raise ValueError("a sweep must rise from above 0 Hz, and its duration and sample rate must be positive")
        times_s = np.arange(round(self.duration_s * sample_rate)) / sample_rate
        hz = self.start_hz * np.exp(times_s / self.time_constant_s)
        envelope = 1 - ramp(hz / sample_rate, *_ALIAS_FADE)
        if self.fade_in_s:
            envelope *= ramp(times_s, 0, self.fade_in_s)
        if self.fade_out_s:
            envelope *= ramp(self.duration_s - times_s, 0, self.fade_out_s)
        return np.asarray(envelope * np.sin(2 * np.pi * self.time_constant_s * (hz - self.start_hz)))


SWEEP = Sweep(12.0, 21_500.0, 10.0, fade_in_s=0.4, fade_out_s=0.05)
CHIRP = Sweep(400.0, 18_000.0, 0.25, fade_in_s=0.01, fade_out_s=0.005)


def ramp(values: Doubles, zero_at: float, one_at: float) -> Doubles:
    """Return a raised cosine that rises between two values, and is level beyond them."""
    shares = np.clip((values - zero_at) / (one_at - zero_at), 0, 1)
    rising = (shares > 0) & (shares < 1)
    shares[rising] = np.sin(np.pi / 2 * shares[rising]) ** 2
    return np.asarray(shares)


def highest_hz(sample_rate: float) -> float:
    """Return the top of what is measured at this rate, under a converter's anti-alias filter."""
    return min(HIGH_HZ, 0.455 * sample_rate)


def sweep_signal(sample_rate: float) -> Doubles:
    """Return the 19 s to play, at -12 dBFS."""
    signal = np.zeros(round(SIGNAL_S * sample_rate))
    for start_s, part in (*((each, CHIRP) for each in CHIRP_STARTS_S), (SWEEP_START_S, SWEEP)):
        samples = part.samples(sample_rate)
        signal[round(start_s * sample_rate) :][: len(samples)] = samples
    return np.asarray(signal * 10 ** (LEVEL_DB / 20))
