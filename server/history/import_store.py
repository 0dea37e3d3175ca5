"""An import's access to the history. Its transactions are short, since the service may be writing too."""

import itertools
import json
import sqlite3
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..common.database import transaction
from ..common.spans import TimeSpan
from ..model.event import Event
from .ageing import start_of_last
from .ids import SLOT_BITS, row_id, series_id
from .imports import Part, Run, whole_seconds
from .limits import Limits, read_limits
from .minutes import MINUTE_S, Minutes
from .pruning import Pruner
from .reading import snapshot
from .rows import FANOUT, MEAN_TIER, TIERS_S, StoredRow
from .spectra import SpectraTable

_PATIENCE_MS = 60_000  # with the service's lock
_ERASED_AT_ONCE_S = 600
_PAUSE_S = 0.03  # between deletions, in which the service gets its turn
_PART_COLUMNS = ", ".join(Part._fields)


class ImportStore:
    """It serves one source, on one thread. Each transaction leaves the minutes and the coarser rows complete."""

    def __init__(self, connection: sqlite3.Connection, path: Path, name: str) -> None:
        self.name, self._path, self._connection = name, path, connection
        self._spectra, self._minutes = SpectraTable(connection), Minutes(connection)
        self._spectra.journal.abandon()  # these rows never move with the clock
        self._source = self._find_source()  # 0 until it has a row
        connection.execute(f"PRAGMA busy_timeout = {_PATIENCE_MS}")

    def limits(self) -> Limits | None:
        return read_limits(self._connection)

    def size_bytes(self) -> int:
        return Pruner(self._connection).size_bytes()

    def start_of_last(self, span_s: float, added: Sequence[TimeSpan]) -> float:
        return start_of_last(self._connection, span_s, added)

    def runs(self) -> list[Run]:
        query = f"SELECT run_start, is_complete, {_PART_COLUMNS} FROM imports WHERE source = ? ORDER BY 1, start"
        groups = itertools.groupby(self._connection.execute(query, (self.name,)), lambda row: row[:2])
        return [
            Run(start, [Part(*row[2:]) for row in rows], bool(is_complete)) for (start, is_complete), rows in groups
        ]

    def recorded_spans(self, start: float, end: float) -> list[TimeSpan]:
        """Return the whole seconds within a span that have rows, be they still pending in the service."""
        first, stop = whole_seconds(start, end)
        spans: list[TimeSpan] = []
        query = f"SELECT id & {(1 << SLOT_BITS) - 1} FROM spectra WHERE id >= ? AND id < ?"
        with snapshot(self._path) as connection:
            found = connection.execute(query, [row_id(self._source, MEAN_TIER, at) for at in (first, stop)]).fetchall()
        for (slot,) in sorted(found):
            begin = spans.pop()[0] if spans and spans[-1][1] == slot else slot
            spans.append((begin, slot + 1))
        return spans

    def pruned_until(self) -> float:
        """Return the time before which coarser rows stand in for finer ones, so that no row can be added there."""
        until, query = 0.0, "SELECT pruned_before FROM series WHERE id = ?"
        for tier, length_s in enumerate(TIERS_S):
            slot = self._spectra.one(query, series_id(self._source, tier))
            has_parent = tier < len(TIERS_S) - 1
            until = max(until, (slot + (-slot % FANOUT if has_parent else 0)) * length_s)
        return until

    def reset_if_empty(self) -> None:
        """Let a source whose rows have all expired be imported afresh."""
        series = series_id(self._source, 0), series_id(self._source + 1, 0)
        with transaction(self._connection):
            query = "SELECT sum(rows) = 0 AND max(pruned_before) > 0 FROM series WHERE id >= ? AND id < ?"
            if self._spectra.one(query, *series):
                self._connection.execute("DELETE FROM series WHERE id >= ? AND id < ?", series)
                self._connection.execute("UPDATE imports SET is_complete = 0 WHERE source = ?", (self.name,))

    def begin(self, run: Run) -> None:
        with transaction(self._connection):
            query = f"INSERT INTO imports (source, run_start, is_complete, {_PART_COLUMNS}) VALUES (?, ?, 0{', ?' * 6})"
            self._connection.executemany(query, [(self.name, run.start, *part) for part in run.parts])

    def write(self, rows: Sequence[StoredRow], events: Iterable[Event], removed: Iterable[str] = ()) -> None:
        """`removed` are the ids of events that are to go."""
        with transaction(self._connection):
            if rows and not self._source:
                self._connection.execute("INSERT OR IGNORE INTO sources (name) VALUES (?)", (self.name,))
            source = self._source or self._find_source()
            for row in rows:
                self._spectra.add(source, row)
            self._rebuild(source, {int(row.slot * TIERS_S[row.tier]) for row in rows})
            # The service moves the events above a rowid when its clock is set. These get negative ones, and stay.
            self._connection.executemany(
                "INSERT OR REPLACE INTO events (rowid, id, source, start, seen, open, fields)"
                " VALUES (min(0, coalesce((SELECT min(rowid) FROM events), 0)) - 1, ?, ?, ?, ?, 0, ?)",
                [(e.id, e.source, e.start, e.end or e.seen, json.dumps(e.model_dump())) for e in events],
            )
            self._connection.executemany("DELETE FROM events WHERE id = ?", zip(removed))
        self._source = source

    def mark(self, run: Run, is_complete: bool) -> None:
        query = "UPDATE imports SET is_complete = ? WHERE source = ? AND run_start = ?"
        self._connection.execute(query, (is_complete, self.name, run.start))

    def erase(self, run: Run) -> None:
        """Take out what a run has brought, but for any time that has been pruned since."""
        self.mark(run, is_complete=False)
        kept_until = int(self.pruned_until())
        for part in run.parts:
            first, stop = part.slots
            for at in range(max(first, kept_until), stop, _ERASED_AT_ONCE_S):
                if self._erase_rows(at, min(at + _ERASED_AT_ONCE_S, stop)):
                    time.sleep(_PAUSE_S)
        prefix, execute = run.event_id_prefix(self.name), self._connection.execute
        with transaction(self._connection):
            own = "id BETWEEN ?1 AND ?1 || 'g'"  # the rest of an id is hexadecimal
            execute(f"DELETE FROM events WHERE {own} AND (start >= ?2 OR ?2 <= ?3)", (prefix, kept_until, run.start))
            cut = "seen = ?2, fields = json_set(fields, '$.seen', ?2, '$.end', ?2)"
            execute(f"UPDATE events SET {cut} WHERE {own} AND seen > ?2", (prefix, kept_until))
            execute("DELETE FROM imports WHERE source = ? AND run_start = ?", (self.name, run.start))

    def _erase_rows(self, first_s: int, stop_s: int) -> bool:
        """Return whether there were any."""
        with transaction(self._connection):
            count = self._spectra.delete(self._source, 0, first_s * FANOUT, stop_s * FANOUT)
            count += self._spectra.delete(self._source, MEAN_TIER, first_s, stop_s)
            if count:
                self._rebuild(self._source, set(range(first_s, stop_s)))
        return count > 0

    def _rebuild(self, source: int, seconds: set[int]) -> None:
        """Bring all that is made from the rows of these seconds up to date."""
        for minute in {second // MINUTE_S for second in seconds}:
            self._minutes.build(source, minute)
        for tier in range(MEAN_TIER + 1, len(TIERS_S)):
            for slot in {int(second // TIERS_S[tier]) for second in seconds}:
                self._connection.execute("DELETE FROM unbuilt WHERE id = ?", (row_id(source, tier, slot),))
                if not self._spectra.build_row(source, tier, slot):
                    self._spectra.delete(source, tier, slot, slot + 1)

    def _find_source(self) -> int:
        return self._spectra.one("SELECT id FROM sources WHERE name = ?", self.name)
