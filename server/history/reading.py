"""Reads spans of the history. Each read has a connection of its own, so any thread may make one."""

import bisect
import contextlib
import json
import math
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..model.event import Event, Order, stored_event
from .ids import row_id, series_id, split_id
from .overlay import overlay
from .pending import read_pending
from .rows import FANOUT, MEAN_TIER, TIERS_S, Merged, StoredRow, merge
from .spectra import read_rows
from .usual import UsualSample


class Span(NamedTuple):
    merged: Merged | None
    calibrated: bool
    resolution_s: float


@contextlib.contextmanager
def snapshot(path: Path) -> Iterator[sqlite3.Connection]:
    """Give the history as it is now, with the writes that are pending."""
    number, batch = read_pending(path)  # first, so that a commit in between loses nothing
    with contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", timeout=2, uri=True)) as connection:
        connection.execute("BEGIN")
        overlay(connection, number, batch)
        yield connection


def read_span(path: Path, name: str, start: float, end: float, count: int, mean: bool) -> Span:
    """The tier read is the coarsest that is as fine as a row, so the work does not grow with the span or the file."""
    step_s = (end - start) / count
    tier = max(MEAN_TIER if mean else 0, bisect.bisect_right(TIERS_S, step_s * (1 + 1e-6)) - 1)
    with snapshot(path) as connection:
        found = connection.execute("SELECT id FROM sources WHERE name = ?", (name,)).fetchone()
        pieces = list(_pieces(connection, found[0], tier, start, end)) if found else []
    if not pieces:
        return Span(None, False, TIERS_S[tier])
    rows = [row for row, _ in pieces]
    lengths_s = np.array([TIERS_S[row.tier] for row in rows])
    begins = np.array([row.slot for row in rows]) * lengths_s
    ends = np.minimum(begins + lengths_s, [until for _, until in pieces])
    # A short row goes where its middle is. A long one goes wherever it reaches.
    middles = np.floor(((begins + ends) / 2 - start) / step_s).clip(0, count - 1)
    reach = np.column_stack([np.floor((begins - start) / step_s + 1e-6), np.ceil((ends - start) / step_s - 1e-6)])
    spans = np.where((lengths_s <= step_s * (1 + 1e-6))[:, None], middles[:, None] + [0, 1], reach.clip(0, count))
    newest_db = rows[int(ends.argmax())].offset_db
    gains_db = np.array(
        [0.0 if newest_db is None else newest_db if row.offset_db is None else row.offset_db for row in rows]
    )
    return Span(
        merge(rows, spans.astype(np.int32), count, mean, gains_db), newest_db is not None, float(lengths_s.max())
    )


def _pieces(
    connection: sqlite3.Connection, source: int, tier: int, start: float, end: float
) -> Iterator[tuple[StoredRow, float]]:
    """Yield each row with the time up to which it is wanted."""

    def within(level: int, until: float) -> list[StoredRow]:
        return read_rows(connection, source, level, int(start // TIERS_S[level]), math.ceil(until / TIERS_S[level]))

    bounds = row_id(source, 0, 0), row_id(source + 1, 0, 0)
    unbuilt = {
        split_id(each)[1:] for (each,) in connection.execute("SELECT id FROM unbuilt WHERE id >= ? AND id < ?", bounds)
    }
    yield from ((row, end) for row in within(tier, end) if (tier, row.slot) not in unbuilt)
    for level, slot in unbuilt:  # still filling, so read what it will be built from
        for row in (
            read_rows(connection, source, level - 1, slot * FANOUT, (slot + 1) * FANOUT) if level <= tier else ()
        ):
            if (
                (row.tier, row.slot) not in unbuilt
                and start < (row.slot + 1) * TIERS_S[row.tier]
                and row.slot * TIERS_S[row.tier] < end
            ):
                yield row, end
    until = end
    for level in range(tier, len(TIERS_S) - 1):  # where a tier has been pruned, a coarser one stands in
        pruned = connection.execute(
            "SELECT pruned_before FROM series WHERE id = ?", (series_id(source, level),)
        ).fetchone()
        until = min(until, pruned[0] * TIERS_S[level] if pruned else 0)
        if until <= start:
            return
        yield from ((row, until) for row in within(level + 1, until))


def read_events(
    path: Path,
    source: str,
    start: float,
    end: float,
    kind: str | None,
    limit: int,
    grouped: bool,
    order: Order = "time",
    offset_db: float = 0.0,
) -> list[Event]:
    """Return the latest or the loudest `limit` that overlap the span. For that, dBFS counts as `offset_db` more."""
    level = "json_extract(fields, '$.level_db') + ?7 * (json_extract(fields, '$.unit') = 'dBFS')"
    query = (
        "SELECT fields, seen, open FROM events WHERE seen >= ? AND start <= ? AND source = ?"
        " AND json_extract(fields, '$.kind') IN (coalesce(?4, 'tone'), coalesce(?4, 'alert'))"
        " AND coalesce((json_extract(fields, '$.sound_id') = id) = ?5, 1)"
        f" ORDER BY {'start' if order == 'time' else level} DESC LIMIT ?6"
    )
    values = (start, end, source, kind, grouped, limit, *([] if order == "time" else [offset_db]))
    with snapshot(path) as connection:
        found: list[Any] = connection.execute(query, values).fetchall()
    stored = ({**json.loads(fields), "end": None if is_open else seen} for fields, seen, is_open in found)
    return [stored_event(fields) for fields in stored]


def read_loud_starts(path: Path, source: str, start: float, end: float) -> dict[str, tuple[float, int]]:
    """Return by id the start and `dropped` of each loud event that began in the span."""
    query = (
        "SELECT id, start, coalesce(json_extract(fields, '$.dropped'), 0) FROM events"
        " WHERE seen >= ?1 AND start >= ?1 AND start < ?2 AND source = ?3 AND json_extract(fields, '$.kind') = 'loud'"
    )
    with snapshot(path) as connection:
        return {row[0]: row[1:] for row in connection.execute(query, (start, end, source))}


def read_offset_db(path: Path, source: str) -> float | None:
    """Return the offset to dB SPL that the source's latest row was recorded with, if it was calibrated."""
    with snapshot(path) as connection:
        found = connection.execute("SELECT id FROM sources WHERE name = ?", (source,)).fetchone()
        query = "SELECT offset_db, id FROM spectra WHERE id >= ? AND id < ? ORDER BY id DESC LIMIT 1"
        for tier in range(len(TIERS_S) if found else 0):
            if row := connection.execute(query, (row_id(found[0], tier, 0), row_id(found[0], tier + 1, 0))).fetchone():
                return None if row[0] is None else float(row[0])
    return None


def read_usual(path: Path, source: str, start: float, end: float) -> list[UsualSample]:
    query = (
        f"SELECT {', '.join(UsualSample._fields)} FROM usual WHERE time >= ? AND time < ? AND source = ? ORDER BY time"
    )
    with snapshot(path) as connection:
        return list(map(UsualSample._make, connection.execute(query, (start, end, source))))
