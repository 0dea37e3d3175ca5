"""How far a source is from a baseline, and in what."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Doubles, Reals
from hertzfall.dsp.measure.bands import Bands

from ..model.rule import Rule
from .baselines import NEIGHBOURS, Baseline, MeanLevels, widened
from .gauge import Idle, Reading, Scene
from .profile import Profile, cell_edges_hz, summit_hz
from .stretch import HANN_BINS, QUICK_S, band_power, frame_size

_RANGE_DB = 90  # below its loudest band, differences are not worth an alert
_FAINT_DB = 40  # nor is the loss of a band that was within this of that
_CODED_HZ = 14_000  # above this, a codec drops bands as it runs short of bits
_TONE_SHARE = 0.6  # of the threshold is enough for a tone, which the ear picks out sooner than a band's noise
_PROMINENT_DB = 6
_OWN_FALL_DB = 3  # a band may count as falling by so much more than it does with its neighbours
_TELLING_DB = 10  # a tone further under its third-octave changes nothing that anyone would hear
_DRIFT_CELLS = 1
_SMOOTHING_S = 1.0
_LOUDEST_DBFS = 10


class BaselineGauge:
    def __init__(self, rule: Rule, sample_rate: int, baseline: Baseline) -> None:
        self._baseline, rate = baseline, min(sample_rate, baseline.sample_rate)
        bands, self._edges_hz = Bands(rate, 3), cell_edges_hz(rate)
        count = len(bands.centres_hz) - (sample_rate != baseline.sample_rate)  # the last is cut short
        self._names = bands.nominal_hz[:count]
        self._bands_used = (bands.edges_hz[1 : count + 1] > rule.fmin) & (bands.edges_hz[:count] < rule.fmax)
        if not self._bands_used.any():
            raise Idle("no third-octave lies in this range")
        self._least_db = max(baseline.mean_db) - _RANGE_DB
        self._low_db, self._high_db = (
            np.maximum(each[:count], self._least_db) for each in (baseline.low_db, baseline.high_db)
        )
        self._wide_low_db = _with_neighbours(self._low_db)
        is_coded = (bands.centres_hz[:count] > _CODED_HZ) & (rule.fmin < _CODED_HZ)
        self._may_fall = (self._low_db > self._least_db + _FAINT_DB) & ~is_coded
        self._cells_used = (self._edges_hz[1:] > rule.fmin) & (self._edges_hz[:-1] < rule.fmax)
        cells_db = np.maximum(baseline.cells_high_db[: self._cells_used.size], self._least_db)
        self._cells_high_db = widened(cells_db, _DRIFT_CELLS)
        self._band_of = np.clip(np.searchsorted(bands.edges_hz, self._edges_hz[:-1]) - 1, 0, count - 1)
        self._tones = [each for each in baseline.tones if each.cell < cells_db.size and self._cells_used[each.cell]]
        self._allowance_db = (1 - _TONE_SHARE) * rule.threshold

    def read(self, scene: Scene) -> Iterable[Reading]:
        profile, now_s = scene.profile, scene.stretch.end_s
        if scene.stretch.heard.setup.settings.prefilter != self._baseline.prefilter:
            raise Idle(f"the baseline was learnt with the pre-filter {self._baseline.prefilter}")
        if profile is None or not profile.is_settled:
            return []
        cells_db = profile.cells_db[: self._cells_used.size].astype(np.float64)
        changes = [
            *self._new_tone(profile, cells_db, now_s),
            self._band_change(profile, now_s),
            *self._missing_tones(cells_db, now_s),
        ]
        worst = max(changes, key=lambda each: each.value_db + each.allowance_db)
        return [worst._replace(value_db=max(0.0, worst.value_db))]

    def _band_change(self, profile: Profile, now_s: float) -> Reading:
        levels_db = np.maximum(profile.bands_db[: len(self._names)], self._least_db)
        above_db = levels_db - self._high_db
        # When a machine's speed shifts a little, a line leaves one band for the next. That is no loss.
        fall_db = np.minimum(self._low_db - levels_db, self._wide_low_db - _with_neighbours(levels_db) + _OWN_FALL_DB)
        below_db = np.where(self._may_fall, fall_db, -math.inf)
        away_db = np.where(self._bands_used, np.maximum(above_db, below_db), -math.inf)
        band = int(away_db.argmax())
        side = "above" if above_db[band] > 0 else "below"
        remark = f"the {self._names[band]:g} Hz band is {away_db[band]:.0f} dB {side} its usual range"
        return Reading(now_s, float(away_db[band]), self._names[band], remark=remark)

    def _new_tone(self, profile: Profile, cells_db: Doubles, now_s: float) -> Iterator[Reading]:
        is_telling = self._cells_used & (cells_db > profile.bands_db[self._band_of] - _TELLING_DB)
        away_db = np.where(is_telling & (cells_db == widened(cells_db, 1)), cells_db - self._cells_high_db, 0.0)
        cell = int(away_db.argmax())
        if away_db[cell] > 0 and cells_db[cell] > _neighbours_db(cells_db, cell) + _PROMINENT_DB:
            hz = round(summit_hz(profile.past, *self._edges_hz[cell : cell + 2]), 1)
            remark = f"a tone at {hz:g} Hz is {away_db[cell]:.0f} dB above anything usual there"
            yield Reading(now_s, float(away_db[cell]), hz, remark=remark, allowance_db=self._allowance_db)

    def _missing_tones(self, cells_db: Doubles, now_s: float) -> Iterator[Reading]:
        loudest_db = widened(np.maximum(cells_db, self._least_db), 1 + _DRIFT_CELLS)
        for tone in self._tones:
            if (away_db := float(tone.low_db - loudest_db[tone.cell])) > 0:
                hz = self._baseline.tone_hz(tone)
                yield Reading(
                    now_s, away_db, hz, remark=f"the usual tone near {hz:g} Hz has fallen by {away_db:.0f} dB"
                )


def _with_neighbours(levels_db: Reals) -> Doubles:
    return np.asarray(10 * np.log10(np.convolve(10 ** (levels_db / 10.0), np.ones(3))[1:-1]))


def _neighbours_db(cells_db: Doubles, cell: int) -> float:
    return float(np.median(cells_db[max(0, cell - NEIGHBOURS) : cell + NEIGHBOURS + 1]))


class MeanLevelsGauge:
    """For a baseline of version 1, which knows only each band's mean, in frames as short as its lowest band allows."""

    def __init__(self, rule: Rule, sample_rate: int, baseline: MeanLevels, offset_db: float | None) -> None:
        is_spl = max(baseline.values()) > _LOUDEST_DBFS
        if is_spl and offset_db is None:
            raise Idle("the baseline is in dB SPL, and the source is not calibrated")
        bands = Bands(sample_rate, 3)
        known = np.array([f"{hz:g}" in baseline for hz in bands.nominal_hz])
        (chosen,) = np.nonzero(known & (bands.edges_hz[1:] > rule.fmin) & (bands.edges_hz[:-1] < rule.fmax))
        if not chosen.size:
            raise Idle("the baseline has no third-octave in this range")
        self._size = frame_size(sample_rate, QUICK_S)
        while HANN_BINS * sample_rate / self._size > np.diff(bands.edges_hz)[known][0]:
            self._size *= 2
        self._names = bands.nominal_hz[chosen[0] : chosen[-1] + 1]
        self._bands = band_power(sample_rate, self._size, bands.edges_hz[chosen[0] : chosen[-1] + 2])
        shift_db = (offset_db or 0.0) if is_spl else 0.0
        self._least_db = max(baseline.values()) - shift_db - _RANGE_DB
        means_db = np.array([baseline.get(f"{hz:g}", math.nan) for hz in self._names])
        self._expected_db = np.maximum(means_db - shift_db, self._least_db)
        self._smoothed = 10 ** (self._expected_db / 10)
        self._weight = -math.expm1(-self._size / 4 / sample_rate / _SMOOTHING_S)

    def read(self, scene: Scene) -> Iterator[Reading]:
        power, centres_s = scene.stretch.frames(self._size)
        for at_s, bands in zip(centres_s, self._bands.of(power[0]), strict=True):
            self._smoothed += self._weight * (bands - self._smoothed)
            away_db = np.nan_to_num(np.maximum(to_decibels(self._smoothed), self._least_db) - self._expected_db)
            band = int(np.abs(away_db).argmax())
            size_db, side = abs(float(away_db[band])), "above" if away_db[band] > 0 else "below"
            remark = f"the {self._names[band]:g} Hz band is {size_db:.0f} dB {side} its mean"
            yield Reading(at_s, size_db, self._names[band], remark=remark)
