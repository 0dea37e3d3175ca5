"""The value that each kind of rule takes from every frame. Runs on the worker."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.decibels import level_db

from ..common.errors import UserError
from ..model.rule import Rule
from ..pipeline.layout import Layout
from .baselines import Baseline, Thirds

Gauge = Callable[[Floats], Iterable[tuple[float, float | None]]]  # from frames to (dB, Hz) for each

_SMOOTHING_S = 1.0
_BASELINE_RANGE_DB = 90  # below its loudest band, differences are not worth an alert


def make_gauge(rule: Rule, layout: Layout, baselines: Mapping[str, Baseline]) -> Gauge:
    """Raise UserError if the rule cannot be judged on frames like these."""
    layout.spectrum_index(rule.channel)
    if rule.fmin >= layout.sample_rate / 2:
        raise UserError(f"fmin is above half the sample rate, {layout.sample_rate / 2:g} Hz")
    if rule.kind == "tone":
        return lambda frames: (_loudest_tone(rule, layout, frame) for frame in frames)
    if rule.kind == "baseline":
        if rule.baseline not in baselines:
            raise UserError(f"no baseline named {rule.baseline!r} has been saved")
        return _departure(rule, layout, baselines[rule.baseline])
    band = layout.band_power(np.array([rule.fmin, rule.fmax]), rule.weighting)
    return lambda frames: ((level_db(power), None) for (power,) in band.of(frames).tolist())


def _loudest_tone(rule: Rule, layout: Layout, frame: Floats) -> tuple[float, float | None]:
    peaks = layout.plain_finder.find(frame, 1, fmin=rule.fmin, fmax=rule.fmax)
    return (peaks[0].level_db, peaks[0].frequency_hz) if peaks else (-math.inf, None)


def _departure(rule: Rule, layout: Layout, baseline: Baseline) -> Gauge:
    """A single frame of noise swings too much in a narrow band to compare, so bands are smoothed first."""
    thirds, least_db = Thirds(layout, rule.fmin, rule.fmax), max(baseline.values()) - _BASELINE_RANGE_DB
    expected_db = np.maximum([baseline.get(name, math.nan) for name in thirds.names], least_db)
    smoothed, weight = 10 ** (expected_db / 10), -math.expm1(-layout.hop_s / _SMOOTHING_S)

    def gauge(frames: Floats) -> Iterable[tuple[float, float | None]]:
        for power in thirds.power(frames):
            np.add(smoothed, weight * (power - smoothed), out=smoothed)
            away_db = np.nan_to_num(np.abs(np.maximum(to_decibels(smoothed), least_db) - expected_db))
            yield float(away_db.max()), float(thirds.names[away_db.argmax()])

    return gauge
