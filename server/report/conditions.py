"""What a reader must know of how a span was measured: overload, filters, calibration, and what the record lacks."""

import sqlite3
from collections.abc import Sequence

from ..common.spans import Spans, TimeSpan
from ..history.conditions import read_conditions
from ..history.levels import calibrated_at
from .calendar import Calendar
from .contents import CalibrationChange, Condition
from .levels import LevelRecord

MAX_CONDITIONS = 1000


def conditions_of(connection: sqlite3.Connection, source: str, span: TimeSpan, left_out: Spans) -> list[Condition]:
    """An overload in time that is left out spoils no figure, and is not listed."""
    found = []
    for each in read_conditions(connection, source, *span):
        parts = left_out.without(each.start, each.end) if each.condition == "overload" else [(each.start, each.end)]
        found += [Condition(kind=each.condition, start=start, end=end, detail=each.detail) for start, end in parts]
    return found


def longest(conditions: Sequence[Condition]) -> list[Condition]:
    """Return as many as a report holds, in order of time."""
    kept = sorted(conditions, key=lambda each: each.start - each.end)[:MAX_CONDITIONS]
    return sorted(kept, key=lambda each: each.start)


def calibration_changes(connection: sqlite3.Connection, source: int, record: LevelRecord) -> list[CalibrationChange]:
    return [
        CalibrationChange(time=calibrated_at(connection, source, start, end, after), before_db=before, after_db=after)
        for start, end, before, after in record.calibration_changes()[:MAX_CONDITIONS]
    ]


def lacks(record: LevelRecord, older_until: float, calendar: Calendar) -> list[str]:
    extent, sentences = record.extent(), []
    if extent is not None and extent[0] < older_until:
        when = "This" if older_until >= extent[1] - 1 else f"Until {calendar.text(older_until)}, this"
        sentences.append(
            f"{when} was recorded by an older Hertzfall, which logged no loud events, overload or filters. "
            "For that time there is no chart of the bass, and the sounds' levels include any loud events."
        )
    if record.has_unknown_lceq:
        sentences.append("For some of the time, dB(C) is no longer stored.")
    return sentences
