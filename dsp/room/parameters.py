"""The room's decay times and clarity in each octave, as ISO 3382 defines them."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..transforms.checks import sequence
from .decay_curve import DecayCurve, decay_curve
from .impulse import OCTAVES_HZ, Impulse, Octave, octaves, time_zero

_FITS_DB = {"edt_s": (0.0, -10.0), "t20_s": (-5.0, -25.0), "t30_s": (-5.0, -35.0)}
_EARLY_S = {"c50_db": 0.05, "c80_db": 0.08}
_HEADROOM_DB = 10.0  # between the end of a fit and the noise
_MIN_CLARITY_RANGE_DB = 20.0
_MIN_BANDWIDTH_TIME = 8.0  # a decay shorter than this over the bandwidth is largely the filter's own
_ENDS_IN_DECAY = 0.85  # of the response: a crossing later than this is its end, not the noise
_BLOCK_S, _BLOCK_CYCLES = 0.01, 2.5  # the first blocks are their sum: 50 ms at 63 Hz
_MIN_SHARE = 1e-7  # of the strongest octave's energy; less is the filter's leakage

Reason = Literal["noise", "too-short", "too-dry", "sample-rate"]


class RoomParameters(NamedTuple):
    """One octave's figures. If any is None, `reason` says why."""

    centre_hz: int
    edt_s: float | None = None
    t20_s: float | None = None
    t30_s: float | None = None
    c50_db: float | None = None
    c80_db: float | None = None
    range_db: float = 0.0  # how far the decay can be followed
    decay_s: float = 0.0  # and for how long
    reason: Reason | None = None


def room_parameters(impulse_response: ArrayLike, sample_rate: int) -> list[RoomParameters]:
    """Return the figures of each octave from 63 Hz to 8 kHz."""
    samples = np.asarray(sequence(impulse_response, "impulse_response"), np.float64)
    if not (sample_rate > 0 and np.all(np.isfinite(samples)) and samples.any()):
        raise ValueError("an impulse response must be finite and not silent, and its sample rate positive")
    return parameters_of(Impulse(np.trim_zeros(samples, "b"), sample_rate, time_zero(samples)))


def parameters_of(impulse: Impulse, recorded_s: Callable[[float], float] | None = None) -> list[RoomParameters]:
    """`recorded_s` tells for how long the response is known at a frequency, if that is not all of it."""
    rate, bands = impulse.sample_rate, list(octaves(impulse))
    least = _MIN_SHARE * max((octave.energy.sum() for octave in bands), default=0)
    results = []
    for octave in bands:
        known_s = recorded_s(octave.centre_hz + octave.width_hz) if recorded_s else impulse.duration_s
        energy = octave.energy[impulse.zero :][: round(known_s * rate)]
        block = round((_BLOCK_S + _BLOCK_CYCLES / octave.centre_hz) * rate)
        curve = decay_curve(energy, block) if energy.sum() > least else None
        if curve is None:
            results.append(RoomParameters(octave.centre_hz, reason="too-short" if len(energy) < 4 * block else "noise"))
        else:
            results.append(_rate(octave, curve, rate, len(curve.energy) > _ENDS_IN_DECAY * len(energy)))
    return results + [RoomParameters(hz, reason="sample-rate") for hz in OCTAVES_HZ[len(results) :]]


def _rate(octave: Octave, curve: DecayCurve, sample_rate: int, ends_in_decay: bool) -> RoomParameters:
    figures: dict[str, float] = {}
    lacking: Reason = "too-short" if ends_in_decay else "noise"
    reason: Reason | None = None
    for name, (from_db, to_db) in _FITS_DB.items():
        if curve.range_db < _HEADROOM_DB - to_db:
            reason = lacking
        elif (time_s := _decay_time(curve, sample_rate, from_db, to_db)) * octave.width_hz < _MIN_BANDWIDTH_TIME:
            reason = "too-dry"
        else:
            figures[name] = time_s
    for name, early_s in _EARLY_S.items():
        split = round((early_s + octave.delay_s) * sample_rate)
        if curve.range_db < _MIN_CLARITY_RANGE_DB or split >= len(curve.energy):
            reason = reason or lacking
        elif (early := curve.energy[0] - curve.energy[split]) > 0:
            figures[name] = 10 * math.log10(early / curve.energy[split])
    known = (figures.get(name) for name in (*_FITS_DB, *_EARLY_S))
    edt_s, t20_s, t30_s, c50_db, c80_db = known
    decay_s = len(curve.energy) / sample_rate
    return RoomParameters(octave.centre_hz, edt_s, t20_s, t30_s, c50_db, c80_db, curve.range_db, decay_s, reason)


def _decay_time(curve: DecayCurve, sample_rate: int, from_db: float, to_db: float) -> float:
    """Return the time to fall 60 dB at the slope between two levels, by least squares."""
    start, stop = (int(np.argmax(curve.energy <= curve.energy[0] * 10 ** (db / 10))) for db in (from_db, to_db))
    if stop - start < 2:
        return 0.0
    times_s = (np.arange(stop - start) - (stop - start - 1) / 2) / sample_rate
    slope_db = np.sum(times_s * 10 * np.log10(curve.energy[start:stop])) / np.sum(times_s**2)
    return float(-60 / slope_db) if slope_db < 0 else 0.0
