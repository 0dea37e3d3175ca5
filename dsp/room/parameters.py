"""The room's decay times and clarity in each octave, as ISO 3382 defines them."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..transforms.checks import sequence
from .decay_curve import DecayCurve, decay_curve, until_first_floor
from .impulse import OCTAVES_HZ, Impulse, Octave, octaves, time_zero

_FITS_DB = ((0.0, -10.0), (-5.0, -25.0), (-5.0, -35.0))  # EDT, T20 and T30
_EARLY_S = (0.05, 0.08)
_BEFORE_S, _MIN_OVER_BEFORE = 0.03, 2.0
_HEADROOM_DB = 10.0  # between the end of a fit and the noise
_MIN_CLARITY_RANGE_DB = 20.0
_MIN_BANDWIDTH_TIME = 8.0  # a decay shorter than this over the bandwidth is largely the filter's own
_ENDS_IN_DECAY = 0.85  # of the response: a crossing later than this is its end, not the noise
_BLOCK_S, _BLOCK_CYCLES = 0.01, 2.5  # the first blocks are their sum: 50 ms at 63 Hz
_MIN_BLOCKS = 4
_MIN_SHARE = 1e-7  # of the strongest octave's energy; less is the filter's leakage

Reason = Literal["noise", "too-short", "disturbed", "too-dry", "sample-rate"]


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
        if len(energy) < _MIN_BLOCKS * block:
            results.append(RoomParameters(octave.centre_hz, reason="too-short"))
        elif energy.sum() <= least or not (curve := decay_curve(until_first_floor(energy, block, rate), block)):
            results.append(RoomParameters(octave.centre_hz, reason="noise"))
        else:
            before = octave.energy[: max(0, impulse.zero - round(_BEFORE_S * rate))].sum()
            limit: Reason = "too-short" if len(curve.energy) > _ENDS_IN_DECAY * len(energy) else "noise"
            results.append(_Rating(octave, curve, rate, limit, float(before)).parameters())
    return results + [RoomParameters(hz, reason="sample-rate") for hz in OCTAVES_HZ[len(results) :]]


class _Rating(NamedTuple):
    """One octave's decay. Each of its figures is a number, or the reason why there is none."""

    octave: Octave
    curve: DecayCurve
    sample_rate: int
    limit: Reason  # what ends the curve
    before: float  # the energy ahead of the direct sound; a noise during the sweep adds about as much after it

    def parameters(self) -> RoomParameters:
        figures = [*(self.decay_time(*each) for each in _FITS_DB), *map(self.clarity, _EARLY_S)]
        if figures[1] == "too-dry":  # then all of them are the filter's own
            return RoomParameters(self.octave.centre_hz, range_db=self.curve.range_db, reason="too-dry")
        edt_s, t20_s, t30_s, c50_db, c80_db = (None if isinstance(each, str) else each for each in figures)
        reason = next((each for each in figures if isinstance(each, str)), None)
        span = self.curve.range_db, len(self.curve.energy) / self.sample_rate
        return RoomParameters(self.octave.centre_hz, edt_s, t20_s, t30_s, c50_db, c80_db, *span, reason)

    def decay_time(self, from_db: float, to_db: float) -> float | Reason:
        if problem := self._problem_at(self.curve.energy[0] * 10 ** (to_db / 10)):
            return problem
        time_s = _decay_time(self.curve, self.sample_rate, from_db, to_db)
        return time_s if time_s * self.octave.width_hz >= _MIN_BANDWIDTH_TIME else "too-dry"

    def clarity(self, early_s: float) -> float | Reason:
        energy = self.curve.energy
        late = energy[min(len(energy) - 1, round((early_s + self.octave.delay_s) * self.sample_rate))]
        if self.curve.range_db < _MIN_CLARITY_RANGE_DB or late >= energy[0]:
            return self.limit
        return self._problem_at(late) or 10 * math.log10((energy[0] - late) / late)

    def _problem_at(self, energy: float) -> Reason | None:
        """Return why the curve cannot be trusted down to there."""
        if energy < 10 ** (_HEADROOM_DB / 10) * self.curve.energy[-1]:
            return self.limit
        return "disturbed" if energy < _MIN_OVER_BEFORE * self.before else None


def _decay_time(curve: DecayCurve, sample_rate: int, from_db: float, to_db: float) -> float:
    """Return the time to fall 60 dB at the slope between two levels, by least squares."""
    start, stop = (int(np.argmax(curve.energy <= curve.energy[0] * 10 ** (db / 10))) for db in (from_db, to_db))
    if stop - start < 2:
        return 0.0
    times_s = (np.arange(stop - start) - (stop - start - 1) / 2) / sample_rate
    slope_db = float(np.mean(times_s * 10 * np.log10(curve.energy[start:stop])) / times_s.var())
    return -60 / slope_db if slope_db < 0 else 0.0
