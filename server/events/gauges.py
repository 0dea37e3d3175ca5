"""The value that each kind of rule takes from every frame. Runs on the worker."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.filters.weighting import weighting_gain
from hertzfall.dsp.measure.bands import Bands

from ..errors import UserError
from ..pipeline.frames import Layout
from .rules import Rule

Gauge = Callable[[Floats], Iterable[tuple[float, float | None]]]  # from frames to (dB, Hz) for each
Baseline = Mapping[str, float]  # dB in each third-octave, by its nominal frequency

_SMOOTHING_S = 1.0
_BASELINE_RANGE_DB = 90  # below its loudest band, differences are not worth an alert


def _band_weights(layout: Layout, low_hz: float, high_hz: float) -> Doubles:
    """Return what turns a frame into the power between two frequencies. A bin on an edge counts by its share."""
    bin_hz = layout.sample_rate / layout.settings.points
    hz = np.arange(layout.stft.bins) * bin_hz
    low_hz, high_hz = low_hz or -bin_hz, high_hz if high_hz < hz[-1] else math.inf
    shares = np.clip((np.minimum(hz + bin_hz / 2, high_hz) - np.maximum(hz - bin_hz / 2, low_hz)) / bin_hz, 0, 1)
    shares[[0, -1]] *= 2  # the end bins come quartered, and hold half
    return np.asarray(shares * layout.to_power * bin_hz / layout.noise_bandwidth_hz)


class Thirds:
    """The third-octaves that frames of this size can tell apart."""

    def __init__(self, layout: Layout, fmin: float = 0, fmax: float = math.inf) -> None:
        bands, bin_hz = Bands(layout.sample_rate, 3), layout.sample_rate / layout.settings.points
        wide = np.diff(bands.edges_hz) >= layout.noise_bandwidth_hz
        (chosen,) = np.nonzero(wide & (bands.edges_hz[1:] > fmin) & (bands.edges_hz[:-1] < fmax))
        if not chosen.size:
            raise UserError("no third-octave in this range is as wide as a bin; raise fft_size")
        self.names = [f"{bands.nominal_hz[i]:g}" for i in chosen]
        self._edges = np.minimum(np.rint(bands.edges_hz[chosen[0] : chosen[-1] + 2] / bin_hz), layout.stft.bins).astype(
            int
        )
        # Whole bins make a band a little wider or narrower, by an amount that depends on the FFT's size.
        widths_hz = np.diff(np.minimum(bands.edges_hz, layout.sample_rate / 2))[chosen]
        self._gains = layout.to_power / layout.noise_bandwidth_hz * widths_hz / np.maximum(1, np.diff(self._edges))

    def power(self, frames: Floats) -> Doubles:
        return np.asarray(np.add.reduceat(frames[:, : self._edges[-1]], self._edges[:-1], axis=1) * self._gains)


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
    weighting = weighting_gain(rule.weighting, np.linspace(0, layout.sample_rate / 2, layout.stft.bins))
    weights = (_band_weights(layout, rule.fmin, rule.fmax) * weighting).astype(np.float32)
    return lambda frames: ((level_db, None) for level_db in to_decibels(frames @ weights).tolist())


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
