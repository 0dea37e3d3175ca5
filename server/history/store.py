"""Writes rows and events, builds the coarser time scales, and keeps the file within its limits. One thread only."""

import contextlib
import json
import operator
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..common.database import open_database
from ..model.event import Event
from .rows import FANOUT, MEAN_TIER, TIERS_S, StoredRow, combined

MAX_EVENTS = 200_000
SLOT_BITS = 40
_TIERS_A_SOURCE = 16
_KEPT_ROWS = 64  # of each tier, however short of space
_PRUNED_AT_ONCE = 2000

# A row's id is its series (source × 16 + tier), then 40 bits of slot. So each span is one range of the table.
MIGRATIONS = (
    """
    CREATE TABLE sources (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
    CREATE TABLE spectra (
        id INTEGER PRIMARY KEY, sample_rate INTEGER NOT NULL, offset_db REAL, seconds REAL NOT NULL,
        laeq REAL, lceq REAL, lzeq REAL, lafmax REAL, max_top_db REAL, max_cells BLOB, mean_top_db REAL, mean_cells BLOB
    );
    CREATE TABLE unbuilt (id INTEGER PRIMARY KEY); -- rows whose finer rows have changed since they were built
    CREATE TABLE series (id INTEGER PRIMARY KEY, rows INTEGER NOT NULL, pruned_before INTEGER NOT NULL DEFAULT 0);
    CREATE TABLE events (id TEXT PRIMARY KEY, source TEXT, start REAL, seen REAL, open INTEGER, fields TEXT);
    CREATE INDEX events_by_time ON events (seen)
    """,
)
STORED_FIELDS = tuple(name for name in StoredRow._fields if name not in ("tier", "slot"))  # those two are in the id
_COLUMNS = ", ".join(STORED_FIELDS)
_stored_values = operator.attrgetter(*STORED_FIELDS)


def series_id(source: int, tier: int) -> int:
    return source * _TIERS_A_SOURCE + tier


def row_id(source: int, tier: int, slot: int) -> int:
    return series_id(source, tier) << SLOT_BITS | min(max(slot, 0), (1 << SLOT_BITS) - 1)


def split_id(identifier: int) -> tuple[int, int, int]:
    """Return the source, the tier and the slot."""
    series, slot = divmod(identifier, 1 << SLOT_BITS)
    return *divmod(series, _TIERS_A_SOURCE), slot


def read_rows(connection: sqlite3.Connection, source: int, tier: int, first: int, stop: int) -> list[StoredRow]:
    query = f"SELECT {tier}, id & {(1 << SLOT_BITS) - 1}, {_COLUMNS} FROM spectra WHERE id >= ? AND id < ?"
    return list(
        map(StoredRow._make, connection.execute(query, (row_id(source, tier, first), row_id(source, tier, stop))))
    )


class Store:
    def __init__(self, path: Path) -> None:
        self._connection = open_database(path, MIGRATIONS)
        with self._transaction():  # whatever was going on when the last run ended, ended then
            self._connection.execute("UPDATE events SET open = 0 WHERE open")

    def close(self) -> None:
        self._connection.close()

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        self._connection.execute("BEGIN IMMEDIATE")
        with self._connection:
            yield

    def write(self, rows: Sequence[tuple[str, StoredRow]], events: Sequence[Event]) -> bool:
        """Store all or nothing. Return whether any row was older than what its source already had."""
        went_back, latest_s = False, {}
        with self._transaction():
            for name, row in rows:
                source = self._source(name)
                if row.tier == MEAN_TIER:
                    went_back |= bool(
                        self._one(
                            "SELECT 1 FROM spectra WHERE id > ? AND id < ?",
                            row_id(source, row.tier, row.slot + 2),
                            row_id(source, row.tier + 1, 0),
                        )
                    )
                    latest_s[source] = row.slot * TIERS_S[row.tier]
                # A slot that is written twice, after a quick restart or with the clock set back, keeps both.
                before = read_rows(self._connection, source, row.tier, row.slot, row.slot + 1)
                self._put(source, combined([*before, row], row.tier, row.slot) if before else row, not before)
            for source, now_s in latest_s.items():
                self._build(source, now_s)
            self._connection.executemany(
                "INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?)",
                [(e.id, e.source, e.start, e.end or e.seen, e.end is None, json.dumps(e.model_dump())) for e in events],
            )
        return went_back

    def _one(self, query: str, *values: object) -> int:
        row = self._connection.execute(query, values).fetchone()
        return int(row[0] or 0) if row else 0

    def _source(self, name: str) -> int:
        known = self._one("SELECT id FROM sources WHERE name = ?", name)
        return known or self._connection.execute("INSERT INTO sources (name) VALUES (?)", (name,)).lastrowid or 0

    def _put(self, source: int, row: StoredRow, is_new: bool) -> None:
        execute, identifier = self._connection.execute, row_id(source, row.tier, row.slot)
        execute(
            f"INSERT OR REPLACE INTO spectra VALUES (?{', ?' * len(STORED_FIELDS)})", (identifier, *_stored_values(row))
        )
        if is_new:
            execute(
                "INSERT INTO series (id, rows) VALUES (?, 1) ON CONFLICT DO UPDATE SET rows = rows + 1",
                (identifier >> SLOT_BITS,),
            )
        if MEAN_TIER <= row.tier < len(TIERS_S) - 1:
            execute("INSERT OR IGNORE INTO unbuilt VALUES (?)", (row_id(source, row.tier + 1, row.slot // FANOUT),))

    def _build(self, source: int, now_s: float) -> None:
        """Build the coarser rows that are no longer filling. As the list is stored, a kill loses none of them."""
        for tier in range(MEAN_TIER + 1, len(TIERS_S)):
            bounds = (
                row_id(source, tier, 0),
                row_id(source, tier + 1, 0),
                row_id(source, tier, int(now_s // TIERS_S[tier])),
            )
            for (identifier,) in self._connection.execute(
                "DELETE FROM unbuilt WHERE id >= ? AND id < ? AND id != ? RETURNING id", bounds
            ).fetchall():
                slot = split_id(identifier)[2]
                finer = read_rows(self._connection, source, tier - 1, slot * FANOUT, (slot + 1) * FANOUT)
                before = read_rows(self._connection, source, tier, slot, slot + 1)
                if (
                    before
                    and self._one("SELECT pruned_before FROM series WHERE id = ?", series_id(source, tier - 1))
                    > slot * FANOUT
                ):
                    finer += before  # it is all that is left of the rows that it was first built from
                if finer:
                    self._put(source, combined(finer, tier, slot), not before)

    def size_bytes(self) -> int:
        return (self._one("PRAGMA page_count") - self._one("PRAGMA freelist_count")) * self._one("PRAGMA page_size")

    def prune(self, before_s: float, most_bytes: int) -> bool:
        """Do a short stint of deleting, and return whether more is needed.

        For space, the tier with the most rows loses its oldest. So the past grows coarser long before it goes.
        """
        execute = self._connection.execute
        with self._transaction():
            execute("DELETE FROM events WHERE seen < ?", (before_s,))
            most_events = min(MAX_EVENTS, most_bytes // 4000)
            execute(
                "DELETE FROM events WHERE seen <= (SELECT seen FROM events ORDER BY seen DESC LIMIT 1 OFFSET ?)",
                (most_events,),
            )
            counts = dict(execute("SELECT id, rows FROM series WHERE rows").fetchall())
            deleted = [
                self._delete(series, int(before_s // TIERS_S[series % _TIERS_A_SOURCE]), _PRUNED_AT_ONCE)
                for series in counts
            ]
            more = _PRUNED_AT_ONCE in deleted
            if counts and self.size_bytes() > most_bytes:
                series = max(counts, key=counts.__getitem__)
                share = min(_PRUNED_AT_ONCE, counts[series] // 8, counts[series] - _KEPT_ROWS)
                more |= share > 0 and self._delete(series, (1 << SLOT_BITS) - 1, share) > 0
        if self._one("PRAGMA page_count") * self._one("PRAGMA page_size") > most_bytes:
            self._connection.executescript("PRAGMA incremental_vacuum(2000)")
        return more

    def _delete(self, series: int, before_slot: int, most: int) -> int:
        first = series << SLOT_BITS
        query = "SELECT count(*), max(id) FROM (SELECT id FROM spectra WHERE id >= ? AND id < ? ORDER BY id LIMIT ?)"
        count, last = self._connection.execute(query, (first, first + max(0, before_slot), most)).fetchone()
        if count:
            self._connection.execute("DELETE FROM spectra WHERE id BETWEEN ? AND ?", (first, last))
            update = "UPDATE series SET rows = rows - ?, pruned_before = max(pruned_before, ?) WHERE id = ?"
            self._connection.execute(update, (count, last - first + 1, series))
        return int(count)
