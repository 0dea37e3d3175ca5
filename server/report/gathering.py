"""Gathers a report's figures from one snapshot of the history."""

import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hertzfall.dsp.core.arrays import Doubles

from ..common.spans import Spans, TimeSpan
from ..history.levels import read_levels
from ..history.notes import Note
from ..history.older import older_until
from ..history.sites import Site
from ..history.sound_names import SoundNames
from ..model.clip import StoredClip
from .calendar import Calendar
from .calibrators import calibrator_spans
from .conditions import calibration_changes, conditions_of, lacks, longest
from .contents import LeftOut, Report
from .diary import diary, noted_moment
from .events import Loud, read_alerts, read_loud
from .levels import LevelRecord
from .rating import fine_cuts, loud_spans, rated
from .sounds import Found, find_sounds


class Request(NamedTuple):
    source: str
    number: int  # its id in the history
    span: TimeSpan
    recorded: TimeSpan | None  # all that the history has of it
    calendar: Calendar
    period_hours: tuple[int, int, int]
    site: Site
    excluded: Sequence[tuple[float, float, str]]  # each with its reason
    notes: Sequence[Note]
    clips: Sequence[StoredClip]
    names: SoundNames
    problems: Sequence[str] = ()


class Gathering:
    def __init__(self, connection: sqlite3.Connection, request: Request) -> None:
        self._connection, self._request = connection, request
        self.older_until = older_until(connection, request.number)
        self.record = self._record(Spans([]))
        self._excluded = self._find_excluded()
        if self._excluded:
            del self.record  # weeks of it are large
            self.record = self._record(Spans((each.start, each.end) for each in self._excluded))

    def report(self) -> Report:
        connection, request, record = self._connection, self._request, self.record
        start, end = request.span
        around = request.calendar.hours(start, end)
        hours = [hour for hour in around if hour.end > start and hour.start < end]
        hour_edges = np.array([*(hour.start for hour in hours), hours[-1].end])
        loud = read_loud(connection, request.source, request.span, record)
        sounds, others = self._sounds(hour_edges, loud)
        alert_counts, alerts = read_alerts(connection, request.source, request.span, record.left_out)
        conditions = conditions_of(connection, request.source, request.span, record.left_out)
        loud_counts, _ = np.histogram(loud.starts.clip(start), hour_edges, weights=loud.counts)
        overloads = Spans((each.start, each.end) for each in conditions if each.kind == "overload")
        clips = [clip for clip in request.clips if not record.left_out.within(clip.start, clip.end)]
        notes = [noted_moment(note, record, sounds) for note in request.notes]
        return Report(
            **record.of(start, end).model_dump(),
            source=request.source,
            site=request.site,
            summary=[],
            zone=request.calendar.name(end),
            period_hours=request.period_hours,
            unit=record.unit,
            calibrated=record.offset_db is not None,
            calibrated_share=round(record.calibrated_share, 4),
            step_s=record.step_s,
            loudest_time=record.loudest_time,
            excluded=self._excluded,
            excluded_share=round(record.left_out_s / (end - start), 4),
            conditions=longest(conditions),
            overload_s=round(overloads.overlap_s(start, end), 2),
            calibration_changes=calibration_changes(connection, request.number, record),
            lacks=[*lacks(record, self.older_until, request.calendar), *request.problems],
            hours=record.by_hour(hours, loud_counts.astype(int).tolist()),
            days=record.by_day(around, request.period_hours, start, end),
            sounds=[each.sound for each in sounds],
            other_sounds=others,
            loud_count=int(loud.counts.sum()),
            loud_events=loud.loudest,
            diary=diary(loud.loudest, notes, clips, overloads),
            alert_counts=alert_counts,
            alerts=alerts,
            clips=clips,
            notes=notes,
        )

    def _record(self, left_out: Spans, cuts: Sequence[float] = ()) -> LevelRecord:
        edges = [edge for span in left_out.spans for edge in span]
        return LevelRecord(
            read_levels(self._connection, self._request.number, *self._request.span, [*edges, *cuts]), left_out
        )

    def _find_excluded(self) -> list[LeftOut]:
        request, (start, end) = self._request, self._request.span
        calibrators = calibrator_spans(
            self._connection, request.source, request.span, request.recorded, self.record.offset_db
        )
        found = [
            *((*span, "calibration", True) for span in calibrators),
            *((*each, False) for each in request.excluded),
        ]
        return [
            LeftOut(
                start=max(start, low),
                end=min(end, high),
                reason=reason,
                automatic=is_automatic,
                share=round((min(end, high) - max(start, low)) / (end - start), 6),
            )
            for low, high, reason, is_automatic in sorted(found)
            if min(end, high) > max(start, low)
        ]

    def _sounds(self, hour_edges: Doubles, loud: Loud) -> tuple[list[Found], int]:
        request = self._request
        sounds, others = find_sounds(self._connection, request.source, request.span, hour_edges, self.record)
        if not sounds:
            return [], others
        loud_time = loud_spans(loud)
        record = self._record(self.record.left_out, fine_cuts(sounds, loud_time))
        named = request.names.named(request.source, [rated(each, record, loud_time, request.span) for each in sounds])
        return [each._replace(sound=sound) for each, sound in zip(sounds, named, strict=True)], others
