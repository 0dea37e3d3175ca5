"""A report's levels: of any span, by hour, and by day, evening and night."""

import datetime
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hertzfall.dsp.core.arrays import Doubles

from ..common.spans import Spans, TimeSpan
from ..history.levels import Levels
from ..history.minutes import MINUTE_S
from .calendar import LocalHour
from .contents import Day, Hour, SpanLevels

_PENALTIES_DB = (0, 5, 10)
_MAX_STEPS = 25_000  # of 0.01 dB, to either side of 0 dB
_COUNTED_AT_ONCE = 10_000
_MIN_KNOWN = 0.9  # the share of a span whose LCeq must be known

Mask = NDArray[np.bool_]


def lden(levels_db: Sequence[float], period_hours: tuple[int, int, int]) -> float:
    """The periods weigh as their usual hours, also in the night in which the clocks change."""
    day, evening, night = period_hours
    parts = zip((evening - day, night - evening, 24 - night + day), levels_db, _PENALTIES_DB, strict=True)
    return 10 * math.log10(sum(hours * 10 ** ((db + penalty_db) / 10) for hours, db, penalty_db in parts) / 24)


class LevelRecord:
    """As in the history, it is in dB SPL if its end is, and what has no calibration of its own gets that one.

    A row or a minute that overlaps the time that is `left_out` counts for nothing.
    """

    def __init__(self, levels: Levels, left_out: Spans) -> None:
        self._levels, self.left_out, known = levels, left_out, np.isfinite(levels.offsets_db)
        self._seconds = np.where(self.touches(left_out), 0.0, levels.seconds)
        self.left_out_s = float(levels.seconds.sum() - self._seconds.sum())
        self.offset_db = float(levels.offsets_db[-1]) if known.size and known[-1] else None
        self.unit = "dBFS" if self.offset_db is None else "dB SPL"
        counts = self._seconds > 0
        weights = self._seconds if counts.any() else levels.seconds
        self.calibrated_share = float(np.average(known, weights=weights)) if self.offset_db is not None else 0.0
        self.step_s = levels.step_s
        self.has_unknown_lceq = bool(np.isnan(levels.lceq[counts]).any())
        self._gains_db = (
            np.zeros(known.size) if self.offset_db is None else np.where(known, levels.offsets_db, self.offset_db)
        )
        loudest = np.where(counts, levels.lafmax + self._gains_db, -np.inf)
        self.loudest_time = float(levels.times[loudest.argmax()]) if counts.any() else None

    def extent(self) -> TimeSpan | None:
        """Return from when to when there is something that counts."""
        counts = self._seconds > 0
        return (
            (float(self._levels.starts[counts].min()), float(self._levels.ends[counts].max())) if counts.any() else None
        )

    def touches(self, spans: Spans) -> Mask:
        return spans.touch(self._levels.starts, self._levels.ends)

    def lies_in(self, spans: Spans) -> Mask:
        return spans.hold(self._levels.starts, self._levels.ends)

    def event_gains_db(self, times: Doubles, are_spl: Mask) -> Doubles:
        """Return what brings events' levels into the record's unit."""
        if self.offset_db is not None or not self._seconds.size:
            return np.where(are_spl, 0.0, self.offset_db or 0.0)
        offsets_db = self._levels.offsets_db[np.searchsorted(self._levels.times, times).clip(0, self._seconds.size - 1)]
        return np.where(are_spl, -np.nan_to_num(offsets_db), 0.0)

    def calibration_changes(self) -> list[tuple[float, float, float | None, float | None]]:
        """Return the span of each row or minute with a new offset, then the offset before it and its own."""
        levels, offsets = self._levels, np.nan_to_num(self._levels.offsets_db, nan=np.inf)
        return [
            (float(levels.starts[i]), float(levels.ends[i]), _finite(offsets[i - 1]), _finite(offsets[i]))
            for i in np.flatnonzero(offsets[1:] != offsets[:-1]) + 1
        ]

    def of(self, start: float, end: float) -> SpanLevels:
        first, stop = np.searchsorted(self._levels.times, [start, end])
        part = first + np.flatnonzero(self._seconds[first:stop])
        if not part.size:
            return SpanLevels(start=start, end=end, recorded=0, laeq=None, lafmax=None, l90=None)
        total_s, with_c = self._seconds[part].sum(), part[np.isfinite(self._levels.lceq[part])]
        is_c_known = self._seconds[with_c].sum() >= _MIN_KNOWN * total_s
        return SpanLevels(
            start=start,
            end=end,
            recorded=round(min(1.0, total_s / (end - start)), 4),
            laeq=round(self._mean_db(self._levels.laeq, part), 2),
            lceq=round(self._mean_db(self._levels.lceq, with_c), 2) if is_c_known else None,
            lafmax=round(float((self._levels.lafmax[part] + self._gains_db[part]).max()), 2),
            l90=self.l90_of(part),
        )

    def laeq_of(self, chosen: Mask, min_s: float) -> float | None:
        """Return None if they hold less audio than that."""
        return (
            self._mean_db(self._levels.laeq, np.flatnonzero(chosen)) if self._seconds[chosen].sum() >= min_s else None
        )

    def by_minute(self) -> tuple[Doubles, ...]:
        """Return the start, the seconds, LAeq, LCeq and LAFmax of each minute that has something that counts."""
        levels, part = self._levels, np.flatnonzero(self._seconds)
        minutes, places = np.unique(levels.times[part] // MINUTE_S, return_inverse=True)
        seconds, gains_db, lafmax = self._seconds[part], self._gains_db[part], np.full(minutes.size, -np.inf)
        totals_s = np.bincount(places, seconds, minutes.size).astype(np.float64)
        np.maximum.at(lafmax, places, levels.lafmax[part] + gains_db)
        energies = (
            np.bincount(places, seconds * 10 ** ((db[part] + gains_db) / 10), minutes.size)
            for db in (levels.laeq, levels.lceq)
        )
        return minutes * MINUTE_S, totals_s, *(10 * np.log10(each / totals_s) for each in energies), lafmax

    def _mean_db(self, levels_db: Doubles, part: NDArray[np.intp]) -> float:
        powers = 10 ** ((levels_db[part] + self._gains_db[part]) / 10)
        return 10 * math.log10(np.average(powers, weights=self._seconds[part]))

    def l90_of(self, part: NDArray[np.intp]) -> float:
        """It is read from a histogram of hundredths of a decibel, so that months take little memory."""
        levels, histogram = self._levels, np.zeros(2 * _MAX_STEPS)
        for first in range(0, part.size, _COUNTED_AT_ONCE):
            some = part[first : first + _COUNTED_AT_ONCE]
            minutes, seconds, gains = levels.minutes[some].astype(int), self._seconds[some], 100 * self._gains_db[some]
            is_row, per_minute = minutes < 0, levels.quantiles.shape[1]
            of_minutes = levels.quantiles[minutes[~is_row]] + gains[~is_row, None]
            steps = np.append(100 * levels.laeq[some][is_row] + gains[is_row], of_minutes)
            weights = np.append(seconds[is_row], np.repeat(seconds[~is_row] / per_minute, per_minute))
            histogram += np.bincount(
                np.rint(steps + _MAX_STEPS).clip(0, histogram.size - 1).astype(int), weights, histogram.size
            )
        below = np.cumsum(histogram)
        return (int(below.searchsorted(0.1 * below[-1])) - _MAX_STEPS) / 100

    def by_hour(self, hours: Sequence[LocalHour], loud_counts: Sequence[int]) -> list[Hour]:
        return [
            Hour(
                **self.of(hour.start, hour.end).model_dump(),
                date=hour.local.date().isoformat(),
                hour=hour.local.hour,
                local_time=hour.local.isoformat(timespec="minutes"),
                loud_count=count,
            )
            for hour, count in zip(hours, loud_counts, strict=True)
        ]

    def by_day(
        self, hours: Sequence[LocalHour], period_hours: tuple[int, int, int], start: float, end: float
    ) -> list[Day]:
        """`hours` reach beyond the report, so that a period which it cuts short is seen to be partly recorded."""
        day, evening, night = period_hours

        def date_of(hour: LocalHour) -> datetime.date:
            return hour.local.date() - datetime.timedelta(hour.local.hour < day)

        def period_of(hour: LocalHour) -> int:
            return 0 if day <= hour.local.hour < evening else 1 if evening <= hour.local.hour < night else 2

        days = []
        for date, group in itertools.groupby(hours, date_of):
            own = list(group)
            if own[-1].end > start and own[0].start < end:
                spans = [[hour for hour in own if period_of(hour) == period] or own[:1] for period in range(3)]
                days.append(_day(date, [self.of(span[0].start, span[-1].end) for span in spans], period_hours))
        return days


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _day(date: datetime.date, periods: Sequence[SpanLevels], period_hours: tuple[int, int, int]) -> Day:
    (day, evening, night), known = periods, [each.laeq for each in periods if each.laeq is not None]
    return Day(
        date=date.isoformat(),
        lday=day.laeq,
        levening=evening.laeq,
        lnight=night.laeq,
        lden=round(lden(known, period_hours), 2) if len(known) == len(periods) else None,
        day_recorded=day.recorded,
        evening_recorded=evening.recorded,
        night_recorded=night.recorded,
    )
