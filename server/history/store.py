"""The history's file: its schema, and the writing, moving and pruning of rows and events. One thread only."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path

from ..common.database import is_damage, open_database, transaction
from ..model.event import Event
from . import imports, limits, minutes, older, pending
from .events import event_values
from .ids import row_id
from .journal import Journal
from .moving import move_rows
from .pruning import Pruner, room_for_pages
from .rows import MEAN_TIER, TIERS_S, StoredRow
from .spectra import SpectraTable
from .usual import UsualSample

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
    """
    CREATE TABLE usual (time REAL, source TEXT, sample_rate INTEGER, prefilter TEXT, levels_db BLOB);
    CREATE INDEX usual_by_time ON usual (time)
    """,
    minutes.SCHEMA,
    f"""
    ALTER TABLE usual ADD COLUMN envelope_db BLOB;
    ALTER TABLE minutes ADD COLUMN lceq REAL;
    {imports.SCHEMA}; {limits.SCHEMA}; {older.SCHEMA}; {pending.SCHEMA}
    """,
)
_NEAR_S = 86_400  # what lies further ahead was more likely dated by a wrong clock itself
_ROOM_FOR_A_ROW = 1.4  # times its size, with its share of the coarser rows and of the pages' slack
_PUT_EVENT = (  # in place, which leaves the index of ids unwritten
    "INSERT INTO events VALUES (?1, ?2, ?3, ?4, ?5, ?6)"
    " ON CONFLICT (id) DO UPDATE SET source = ?2, start = ?3, seen = ?4, open = ?5, fields = ?6"
)
_MOVED_EVENT = (
    "start = start + ?1, seen = seen + ?1, fields = json_set(fields, '$.start', start + ?1, '$.seen', seen + ?1)"
)


class Store:
    def __init__(self, path: Path) -> None:
        self._connection = open_database(path, MIGRATIONS)
        self._connection.execute("PRAGMA secure_delete = FAST")  # some builds would write zeros over all that is pruned
        self._spectra = SpectraTable(self._connection)
        self._pruner = Pruner(self._connection)
        self._minutes = minutes.Minutes(self._connection)
        self._built: dict[int, float] = {}  # for each source, the slot of the first coarser tier that is filling
        self.committed_number = pending.committed_number(self._connection)  # of the last pending file
        self._recover(path)
        with transaction(self._connection):  # whatever was going on when the last run ended, ended then
            self._connection.execute("UPDATE events SET open = 0 WHERE open")
        self._earlier = {table: self._spectra.one(f"SELECT max(rowid) FROM {table}") for table in ("events", "usual")}

    def _recover(self, path: Path) -> None:
        """Commit what the last run left pending, unless it belongs on a damaged page."""
        number, batch = pending.read_pending(path)
        if number > self.committed_number:
            try:
                self.write(*batch, number)
            except sqlite3.DatabaseError as error:
                if not is_damage(error):
                    raise
            self._spectra.journal = Journal()  # those rows do not move with this run's clock

    def close(self) -> None:
        self._connection.close()

    def write(
        self,
        rows: Sequence[tuple[str, StoredRow]],
        events: Sequence[Event],
        usual: Sequence[tuple[str, UsualSample]] = (),
        removed: Sequence[str] = (),
        pending_number: int = 0,
        within: limits.Limits | None = None,
    ) -> bool:
        """Store all or nothing. Return whether any row lay shortly before what its source already had.

        The first four are a `Batch`. `pending_number` is that of the pending file whose writes are among them.
        With `within`, old rows first make room for the new.
        """
        went_back, latest_s, quarters = False, {}, []
        with transaction(self._connection):
            if within:
                needed_bytes = round(_ROOM_FOR_A_ROW * sum(row.size_bytes for _, row in rows))
                spared = self._spectra.dated_too_early()
                self._pruner.recycle(within.expired_before, within.max_bytes, spared, needed_bytes)
            sources = {name: self._source(name) for name in dict(rows)}
            for name, row in rows:
                source = sources[name]
                if row.tier == MEAN_TIER:
                    went_back |= bool(
                        self._spectra.one(
                            "SELECT 1 FROM spectra WHERE id > ? AND id < ?",
                            row_id(source, row.tier, row.slot + 2),
                            row_id(source, row.tier, row.slot + _NEAR_S),
                        )
                    )
                    latest_s[source] = row.slot * TIERS_S[row.tier]
                elif row.tier == 0:
                    quarters.append((source, row.slot))
                self._spectra.add(source, row)
            self._minutes.note(quarters)
            built = {source: now_s // TIERS_S[MEAN_TIER + 1] for source, now_s in latest_s.items()}
            for source, now_s in latest_s.items():
                if built[source] != self._built.get(source):
                    self._spectra.build(source, now_s)
            self._connection.executemany(_PUT_EVENT, map(event_values, events))
            self._connection.executemany("DELETE FROM events WHERE id = ?", zip(removed))
            self._connection.executemany(
                "INSERT INTO usual VALUES (?, ?, ?, ?, ?, ?)", [(each.time, name, *each[1:]) for name, each in usual]
            )
            if pending_number:
                self._connection.execute("UPDATE committed SET number = ?", (pending_number,))
        self._built |= built
        self.committed_number = pending_number or self.committed_number
        return went_back

    def write_group(self, batch: pending.Batch, number: int, within: limits.Limits) -> bool:
        """Like `write`, and wait for the disk, since the pending file of that number is about to be deleted."""
        self._connection.execute("PRAGMA synchronous = FULL")
        try:
            if not self.is_damaged:  # only `prune` can work around damage
                with self._pruner.despite_damage():
                    return self.write(*batch, number, within)
            return self.write(*batch, number)
        finally:
            self._connection.execute("PRAGMA synchronous = NORMAL")

    def has_row(self, name: str, row: StoredRow) -> bool:
        """Return whether its slot is taken."""
        source = self._spectra.one("SELECT id FROM sources WHERE name = ?", name)
        return bool(self._spectra.one("SELECT 1 FROM spectra WHERE id = ?", row_id(source, row.tier, row.slot)))

    def forget_clips(self, without_clip: Sequence[str]) -> None:
        """Take the ids of loud events whose clips have gone."""
        with transaction(self._connection):
            query = "UPDATE events SET fields = json_set(fields, '$.clip', NULL) WHERE id = ?"
            query += " AND json_extract(fields, '$.kind') = 'loud'"
            self._connection.executemany(query, zip(without_clip))

    def move_run(self, rows_by_s: int, events_by_s: float) -> bool:
        """Move what this run has written to a later time, or an earlier. Return whether all of it could be."""
        try:
            with transaction(self._connection):
                for table, times in (("usual", "time = time + ?1"), ("events", _MOVED_EVENT)):
                    query = f"UPDATE {table} SET {times} WHERE rowid > ?2"
                    self._connection.execute(query, (events_by_s, self._earlier[table]))
                return move_rows(self._spectra, self._minutes, rows_by_s)
        except BaseException:
            self.settle_run()
            raise

    def settle_run(self) -> None:
        """What this run writes stays where it is from now on."""
        self._spectra.journal.abandon()

    def _source(self, name: str) -> int:
        known = self._spectra.one("SELECT id FROM sources WHERE name = ?", name)
        return known or self._connection.execute("INSERT INTO sources (name) VALUES (?)", (name,)).lastrowid or 0

    def size_bytes(self) -> int:
        return self._pruner.size_bytes()

    @property
    def is_damaged(self) -> bool:
        return self._pruner.is_damaged

    def prune(self, before_s: float, max_bytes: int) -> bool:
        """Do a short stint of deleting, and return whether more is needed."""
        return self._pruner.prune(before_s, max_bytes, self._spectra.dated_too_early())

    def note_limits(self, current: limits.Limits) -> None:
        limits.write_limits(self._connection, current)

    def is_over(self, max_bytes: int) -> bool:
        return self.size_bytes() > room_for_pages(max_bytes)
