"""Harmonic distortion over frequency. A sweep's deconvolution puts each harmonic's response before the linear one."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles
from .response import log_frequencies, smoothed_power
from .sweep import SWEEP, highest_hz, ramp

ORDERS = (2, 3, 4, 5)

_BEFORE_S, _AFTER_S = 0.05, 0.19  # of each response; together they fit between the fifth and the sixth
_PER_OCTAVE, _SMOOTHING = 12, 3
_MIN_OVER_NOISE = 10.0  # in power
_MAX_UNDER_STRONGEST = 1e-3  # where the fundamental is weaker still, the loudspeaker is out of its range


class Harmonics(NamedTuple):
    frequencies_hz: Doubles  # of the fundamental
    levels_db: Doubles  # (orders, frequencies), against the fundamental; NaN in the noise and beyond the sweep

    def total_db(self) -> Doubles:
        """Return the THD, of those harmonics that stand out of the noise."""
        power = np.nansum(10 ** (self.levels_db / 10), axis=0)
        return np.asarray(10 * np.log10(np.where(power > 0, power, np.nan)))

    def highest_db(self) -> float:
        return float(np.nan_to_num(self.total_db(), nan=-math.inf).max())


def harmonic_distortion(response: Doubles, zero: int, sample_rate: int, tail_s: float) -> Harmonics:
    """`response` is as `deconvolve` gives it. The noise is read just before `tail_s`, as late as all was recorded."""
    places = np.arange(-round(_BEFORE_S * sample_rate), round(_AFTER_S * sample_rate))
    times_s = places / sample_rate
    window = ramp(times_s, -_BEFORE_S, -_BEFORE_S / 2) * ramp(times_s, _AFTER_S, _AFTER_S / 2)
    hz = log_frequencies(sample_rate, _PER_OCTAVE)
    hz = hz[ORDERS[0] * hz <= highest_hz(sample_rate)]

    def power(time_s: float, at_hz: Doubles) -> Doubles:
        samples = response.take(zero + round(time_s * sample_rate) + places, mode="wrap")
        return smoothed_power(samples * window, sample_rate, at_hz, _SMOOTHING)

    orders = np.array((1, *ORDERS))
    powers = np.array([power(-SWEEP.time_constant_s * math.log(order), order * hz) for order in orders])
    noise = power(max(tail_s - _AFTER_S, _AFTER_S + _BEFORE_S), np.outer(orders, hz))
    is_clear = (powers > _MIN_OVER_NOISE * noise) & (np.outer(orders, hz) <= highest_hz(sample_rate))
    is_clear[0] &= powers[0] > _MAX_UNDER_STRONGEST * powers[0].max()
    return Harmonics(hz, np.where(is_clear[1:] & is_clear[0], 10 * np.log10(powers[1:] / powers[0]), np.nan))
