"""Makes a report from the data folder, which it only reads."""

import json
import sqlite3
import zoneinfo
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ModelWrapValidatorHandler, PrivateAttr, model_validator

from ..common.data_folder import DataFolder
from ..common.errors import UnknownSource, UserError, shown
from ..config import Config
from ..history.levels import read_levels
from ..history.notes import Note, Notes
from ..history.reading import read_span, snapshot
from ..history.sources import source_span
from ..history.store import MIGRATIONS
from ..history.writer import FAULTS
from ..model.clip import StoredClip
from ..model.local_day import Hours, Zone, period_hours
from ..model.period import Period, unix_time
from .calendar import Calendar
from .chart import COLUMNS, draw_chart
from .contents import Alert, NotedMoment, Report
from .levels import LevelRecord
from .page import report_page
from .sounds import Found, find_sounds
from .summary import summarise

MAX_DAYS = 93
MAX_ALERTS = 1000
_WEEK_S = 7 * 86_400
_YEARS = (1e8, 1e10)  # in Unix time: from 1973 on, and within what every system can name
_NOTED_S = 90  # a note is made a little after its cause


class ReportQuery(Period):
    format: Literal["html", "json"] = "html"
    hours: Hours | None = Field(None, description="When day, evening and night begin, like `7,19,23`.")
    zone: Zone | None = Field(None, description="Like `Europe/Berlin`. By default `report_zone`, or the service's.")
    _typed: dict[str, str] = PrivateAttr(default_factory=dict)  # `start` and `end`, before the zone was known

    @model_validator(mode="wrap")
    @classmethod
    def _keep_typed(cls, given: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        query = handler(given)
        if isinstance(given, dict):
            query._typed = {key: given[key] for key in ("start", "end") if isinstance(given.get(key), str)}
        return query

    def in_zone(self, zone: str) -> Self:
        """Return it with its dates and times read on that zone's clock."""
        clock = zoneinfo.ZoneInfo(zone) if zone else None
        return self.model_copy(update={key: unix_time(text, clock) for key, text in self._typed.items()})


def make_report(config: Config, query: ReportQuery, clips: Sequence[StoredClip], must_be_recorded: bool) -> str:
    """With no source, it is of the one that was recorded last."""
    path, calendar = config.data_folder / "history.sqlite", Calendar(query.zone or config.report_zone)
    query = query.in_zone(query.zone or config.report_zone)
    if query.channel != "mix":
        raise UserError("channel: the history is of the mix")
    if not path.is_file():
        raise UserError(f"there is no history in {path.parent}; if the service keeps it elsewhere, give --data-dir")
    try:
        with snapshot(path) as connection:
            if connection.execute("PRAGMA user_version").fetchone()[0] > len(MIGRATIONS):
                raise UserError(f"{path} is from a newer Hertzfall; upgrade")
            source, number, recorded = _source(connection, query.source, must_be_recorded)
            start, end = _span(query, recorded)
            kept = [clip for clip in clips if clip.source == source and clip.end >= start and clip.start <= end]
            # A note is made after the moment that it tells of, and so perhaps after the record's end.
            notes = Notes(DataFolder(config.data_folder)).find(source, start, end if query.end else end + _NOTED_S)
            hours = period_hours(query.hours or config.report_hours)
            report = _gather(connection, source, number, (start, end), calendar, hours, kept, notes)
        report.summary = summarise(report, calendar)
        if query.format == "json":
            return report.model_dump_json()
        merged = read_span(path, source, start, end, int(np.clip(end - start, 1, COLUMNS)), True).merged
    except FAULTS as error:
        raise UserError(f"cannot read the history: {error}", "storage-failed") from None
    has_chart = merged is not None and merged.seconds.any() and report.laeq is not None
    return report_page(report, draw_chart(merged, start, end, calendar) if merged and has_chart else None, calendar)


def _source(
    connection: sqlite3.Connection, name: str | None, must_be_recorded: bool
) -> tuple[str, int, tuple[float, float] | None]:
    numbers: dict[str, int] = dict(connection.execute("SELECT name, id FROM sources"))
    if name is None and numbers:
        name = max(numbers, key=lambda each: (source_span(connection, numbers[each]) or (0, 0))[1] // 60)
    if name is None or (name not in numbers and must_be_recorded):
        known = ", ".join(map(repr, list(numbers)[:20])) or "nothing"
        raise UnknownSource(f"the history has no source{f' {shown(name)}' if name else ''}; it has {known}")
    return name, numbers.get(name, 0), source_span(connection, numbers.get(name, 0))


def _span(query: ReportQuery, recorded: tuple[float, float] | None) -> tuple[float, float]:
    start, end = query.bounds(_WEEK_S)
    if query.start is None and recorded:
        end = end if query.end else recorded[1]
        start = max(end - _WEEK_S, recorded[0]) if recorded[0] < end else end - _WEEK_S
    if end - start > MAX_DAYS * 86_400 + 3600:
        raise UserError(f"a report covers at most {MAX_DAYS} days, not {(end - start) / 86_400:.0f}")
    if start < _YEARS[0] or end > _YEARS[1]:
        raise UserError("start and end should be times at which something could have been recorded")
    return start, end


def _gather(
    connection: sqlite3.Connection,
    source: str,
    number: int,
    span: tuple[float, float],
    calendar: Calendar,
    periods: tuple[int, int, int],
    clips: list[StoredClip],
    notes: Sequence[Note],
) -> Report:
    (start, end), record = span, LevelRecord(read_levels(connection, number, *span))
    around = calendar.hours(start, end)
    hours = [hour for hour in around if hour.end > start and hour.start < end]
    edges = np.array([*(hour.start for hour in hours), hours[-1].end])
    sounds, others = find_sounds(connection, source, span, edges, record.offset_db)
    alerts = "FROM events WHERE seen >= ? AND start <= ? AND source = ? AND json_extract(fields, '$.kind') = 'alert'"
    counts = connection.execute(f"SELECT json_extract(fields, '$.rule'), count(*) {alerts} GROUP BY 1", (*span, source))
    latest = connection.execute(f"SELECT fields, seen {alerts} ORDER BY start DESC LIMIT {MAX_ALERTS}", (*span, source))
    return Report(
        **record.of(start, end).model_dump(),
        source=source,
        summary=[],
        zone=calendar.name(end),
        period_hours=periods,
        unit="dBFS" if record.offset_db is None else "dB SPL",
        calibrated=record.offset_db is not None,
        calibrated_share=round(record.calibrated_share, 4),
        step_s=record.step_s,
        loudest_time=record.loudest_time,
        hours=record.by_hour(hours),
        days=record.by_day(around, periods, start, end),
        sounds=[each.sound for each in sounds],
        other_sounds=others,
        alert_counts=dict(counts),
        alerts=[Alert(**{"clip": None, **json.loads(fields), "end": seen}) for fields, seen in latest][::-1],
        clips=clips,
        notes=[_noted(note, record, sounds) for note in notes],
    )


def _noted(note: Note, record: LevelRecord, sounds: Sequence[Found]) -> NotedMoment:
    since = note.time - _NOTED_S
    going_on = (each.sound for each in sounds if np.any((each.starts <= note.time) & (each.ends >= since)))
    return NotedMoment(
        **note.model_dump(),
        lafmax=record.of(since, note.time + 30).lafmax,
        sounds_hz=[sound.frequency_hz for sound in going_on],
    )
