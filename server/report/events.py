"""Reads a span's alerts and loud events, less those that fall in time that is left out."""

import itertools
import json
import sqlite3
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from hertzfall.dsp.core.arrays import Doubles

from ..common.spans import Spans, TimeSpan
from ..model.event import LoudEvent
from .contents import Alert
from .levels import LevelRecord

MAX_ALERTS = MAX_LOUD_EVENTS = 1000
_QUERY = """
    SELECT rowid, start, seen, {} FROM events
    WHERE seen >= ? AND start <= ? AND source = ? AND json_extract(fields, '$.kind') = ? ORDER BY start
"""


class Loud(NamedTuple):
    loudest: list[LoudEvent]  # in order of time, and in the report's unit
    starts: Doubles  # of all of them
    ends: Doubles
    counts: Doubles  # each stands for itself, and for any quieter ones that the cap dropped


def _counts(start: float, end: float, left_out: Spans) -> bool:
    """An hour of music still counts if a minute of it is left out."""
    return left_out.overlap_s(start, end + 1e-3) < (end + 1e-3 - start) / 2


def _fields(connection: sqlite3.Connection, row: int) -> dict[str, Any]:
    fields, seen = connection.execute("SELECT fields, seen FROM events WHERE rowid = ?", (row,)).fetchone()
    return {"clip": None, **json.loads(fields), "end": seen}


def read_alerts(
    connection: sqlite3.Connection, source: str, span: TimeSpan, left_out: Spans
) -> tuple[dict[str, int], list[Alert]]:
    """Return how many each rule raised, and the latest."""
    rows = connection.execute(_QUERY.format("json_extract(fields, '$.rule')"), (*span, source, "alert"))
    counted = [(row, rule) for row, start, end, rule in rows if _counts(start, end, left_out)]
    counts = Counter(rule for _, rule in counted)
    return dict(sorted(counts.items())), [Alert(**_fields(connection, row)) for row, _ in counted[-MAX_ALERTS:]]


def read_loud(connection: sqlite3.Connection, source: str, span: TimeSpan, record: LevelRecord) -> Loud:
    columns = "json_extract(fields, '$.lafmax'), json_extract(fields, '$.unit') = 'dB SPL'"
    columns += ", 1 + coalesce(json_extract(fields, '$.dropped'), 0)"
    rows = connection.execute(_QUERY.format(columns), (*span, source, "loud"))
    counted = (row for row in rows if _counts(max(row[1], span[0]), min(row[2], span[1]), record.left_out))
    numbers, starts, ends, levels_db, are_spl, counts = (
        np.fromiter(itertools.chain.from_iterable(counted), np.float64).reshape(-1, 6).T
    )
    gains_db = record.event_gains_db(starts, are_spl > 0)
    loudest = np.sort(np.argsort(-(levels_db + gains_db), kind="stable")[:MAX_LOUD_EVENTS])
    events = [_in_unit(LoudEvent(**_fields(connection, int(numbers[i]))), gains_db[i], record, span) for i in loudest]
    return Loud(events, starts, ends, counts)


def _in_unit(event: LoudEvent, gain_db: float, record: LevelRecord, span: TimeSpan) -> LoudEvent:
    levels = {name: round(getattr(event, name) + float(gain_db), 2) for name in ("lafmax", "lcfmax", "background_db")}
    if record.left_out.within(event.start, event.seen) or event.start < span[0] or event.seen > span[1]:
        # Its loudest moment may be in the part that does not count.
        counted_db = record.of(event.start, event.seen).lafmax
        levels["lafmax"] = levels["lafmax"] if counted_db is None else min(levels["lafmax"], counted_db)
    return event.model_copy(update={**levels, "level_db": levels["lafmax"], "unit": record.unit})
