"""Makes a report from the data folder, which it only reads."""

import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.data_folder import DataFolder
from ..common.errors import UnknownSource, UserError, shown
from ..common.spans import Spans, TimeSpan
from ..config import Config
from ..history.exclusions import Exclusions
from ..history.notes import Notes
from ..history.reading import read_span, snapshot
from ..history.sites import Sites
from ..history.sound_names import SoundNames
from ..history.sources import source_span
from ..history.store import MIGRATIONS
from ..history.writer import FAULTS
from ..model.clip import StoredClip
from ..model.local_day import period_hours
from .bass import find_bass
from .calendar import Calendar
from .chart import COLUMNS, Chart, columns_clear_of, draw_chart
from .contents import Report
from .diary import NOTED_S
from .gathering import Gathering, Request
from .levels import LevelRecord
from .page import report_page
from .query import ReportQuery
from .summary import summarise

__all__ = ["Made", "ReportQuery", "gather_report", "make_report"]


class Made(NamedTuple):
    report: Report
    record: LevelRecord
    chart: Chart | None
    calendar: Calendar

    def text(self, as_json: bool) -> str:
        return self.report.model_dump_json() if as_json else report_page(self.report, self.chart, self.calendar)


def make_report(config: Config, query: ReportQuery, clips: Sequence[StoredClip], must_be_recorded: bool) -> str:
    """Return it as HTML or as JSON."""
    return gather_report(config, query, clips, must_be_recorded).text(query.format == "json")


def gather_report(config: Config, query: ReportQuery, clips: Sequence[StoredClip], must_be_recorded: bool) -> Made:
    """With no source, it is of the one that was recorded last."""
    path, calendar = config.data_folder / "history.sqlite", Calendar(query.zone or config.report_zone)
    if query.channel != "mix":
        raise UserError("channel: the history is of the mix")
    if not path.is_file():
        raise UserError(f"there is no history in {path.parent}; if the service keeps it elsewhere, give --data-dir")
    try:
        with snapshot(path) as connection:
            if connection.execute("PRAGMA user_version").fetchone()[0] > len(MIGRATIONS):
                raise UserError(f"{path} is from a newer Hertzfall; upgrade")
            request = _request(config, query, calendar, clips, *_source(connection, query.source, must_be_recorded))
            gathering = Gathering(connection, request)
            report, record = gathering.report(), gathering.record
        chart = None
        if (with_data := record.extent()) is not None:
            edges = np.linspace(*with_data, 1 + int(np.clip(with_data[1] - with_data[0], 1, COLUMNS)))
            merged = read_span(path, request.source, *with_data, edges.size - 1, True).merged
            if merged is not None and merged.seconds.any():
                unusable = Spans([*record.left_out.spans, (0, gathering.older_until)])  # older spectra may be coarser
                report.bass = find_bass(merged, columns_clear_of(unusable, edges)) if report.calibrated else None
                chart = None if query.format == "json" else draw_chart(merged, edges, record.left_out, calendar)
    except FAULTS as error:
        raise UserError(f"cannot read the history: {error}", "storage-failed") from None
    report.summary = summarise(report, calendar)
    return Made(report, record, chart, calendar)


def _source(
    connection: sqlite3.Connection, name: str | None, must_be_recorded: bool
) -> tuple[str, int, TimeSpan | None]:
    numbers: dict[str, int] = dict(connection.execute("SELECT name, id FROM sources"))
    if name is None and numbers:
        name = max(numbers, key=lambda each: (source_span(connection, numbers[each]) or (0, 0))[1] // 60)
    if name is None or (name not in numbers and must_be_recorded):
        known = ", ".join(map(repr, list(numbers)[:20])) or "nothing"
        raise UnknownSource(f"the history has no source{f' {shown(name)}' if name else ''}; it has {known}")
    return name, numbers.get(name, 0), source_span(connection, numbers.get(name, 0))


def _request(
    config: Config,
    query: ReportQuery,
    calendar: Calendar,
    clips: Sequence[StoredClip],
    source: str,
    number: int,
    recorded: TimeSpan | None,
) -> Request:
    """Add what the user has said of this source and span, which is kept outside the history."""
    folder, hours = DataFolder(config.data_folder), period_hours(query.hours or config.report_hours)
    start, end = span = query.chosen_span(calendar, hours, recorded)
    excluded = [(each.start, each.end, each.reason) for each in Exclusions(folder).find(source, start, end)]
    request = Request(
        source=source,
        number=number,
        span=span,
        recorded=recorded,
        calendar=calendar,
        period_hours=hours,
        site=Sites(folder).of(source),
        excluded=[*excluded, *query.excluded(calendar, span)],
        # A note is made after the moment that it tells of, and so perhaps after the record's end.
        notes=Notes(folder).find(source, start, end if query.end else end + NOTED_S),
        clips=[clip for clip in clips if clip.source == source and clip.end >= start and clip.start <= end],
        names=SoundNames(folder),
    )
    # Without its exclusions or its notes, it would say something else than the user believes.
    return request._replace(problems=[f"Stored data could not be used: {each}." for each in folder.problems()])
