"""The table of spectra: adds rows to it, and builds the coarser time scales from them. One thread only."""

import operator
import sqlite3

from .ids import SLOT_BITS, row_id, series_id, split_id
from .journal import Journal
from .rows import FANOUT, MEAN_TIER, TIERS_S, StoredRow, combined

STORED_FIELDS = tuple(name for name in StoredRow._fields if name not in ("tier", "slot"))  # those two are in the id
_COLUMNS = ", ".join(STORED_FIELDS)
stored_values = operator.attrgetter(*STORED_FIELDS)


def read_rows(connection: sqlite3.Connection, source: int, tier: int, first: int, stop: int) -> list[StoredRow]:
    query = f"SELECT {tier}, id & {(1 << SLOT_BITS) - 1}, {_COLUMNS} FROM spectra WHERE id >= ? AND id < ?"
    return list(
        map(StoredRow._make, connection.execute(query, (row_id(source, tier, first), row_id(source, tier, stop))))
    )


class SpectraTable:
    """Change it within a transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection, self.journal = connection, Journal()

    def one(self, query: str, *values: object) -> int:
        row = self.connection.execute(query, values).fetchone()
        return int(row[0] or 0) if row else 0

    def add(self, source: int, row: StoredRow) -> None:
        """A slot that is written twice, after a quick restart or with the clock set back, keeps both."""
        before = read_rows(self.connection, source, row.tier, row.slot, row.slot + 1)
        self.journal.note(row_id(source, row.tier, row.slot), row, before[0] if before else None)
        self.put(source, combined([*before, row], row.tier, row.slot) if before else row, not before)

    def delete(self, source: int, tier: int, first: int, stop: int) -> int:
        """Return how many rows there were."""
        execute, bounds = self.connection.execute, (row_id(source, tier, first), row_id(source, tier, stop))
        count = execute("DELETE FROM spectra WHERE id >= ? AND id < ?", bounds).rowcount
        execute("UPDATE series SET rows = rows - ? WHERE id = ?", (count, series_id(source, tier)))
        return count

    def is_finer_pruned(self, source: int, row: StoredRow) -> bool:
        query = "SELECT pruned_before FROM series WHERE id = ?"
        return self.one(query, series_id(source, row.tier - 1)) > row.slot * FANOUT

    def put(self, source: int, row: StoredRow, is_new: bool) -> None:
        execute, identifier = self.connection.execute, row_id(source, row.tier, row.slot)
        execute(
            f"INSERT OR REPLACE INTO spectra VALUES (?{', ?' * len(STORED_FIELDS)})", (identifier, *stored_values(row))
        )
        if is_new:
            execute(
                "INSERT INTO series (id, rows) VALUES (?, 1) ON CONFLICT (id) DO UPDATE SET rows = rows + 1",
                (identifier >> SLOT_BITS,),
            )
        if MEAN_TIER <= row.tier < len(TIERS_S) - 1:
            execute("INSERT OR IGNORE INTO unbuilt VALUES (?)", (row_id(source, row.tier + 1, row.slot // FANOUT),))

    def build(self, source: int, now_s: float) -> None:
        """Build the coarser rows that are no longer filling. As the list is stored, a kill loses none of them."""
        for tier in range(MEAN_TIER + 1, len(TIERS_S)):
            bounds = (
                row_id(source, tier, 0),
                row_id(source, tier + 1, 0),
                row_id(source, tier, int(now_s // TIERS_S[tier])),
            )
            unbuilt = "FROM unbuilt WHERE id >= ? AND id < ? AND id != ?"
            identifiers = self.connection.execute(f"SELECT id {unbuilt}", bounds).fetchall()
            self.connection.execute(f"DELETE {unbuilt}", bounds)
            for (identifier,) in identifiers:
                self.build_row(source, tier, split_id(identifier)[2])

    def build_row(self, source: int, tier: int, slot: int) -> bool:
        """Make a coarser row from the next finer ones. Return False, and change nothing, if there are none."""
        finer = read_rows(self.connection, source, tier - 1, slot * FANOUT, (slot + 1) * FANOUT)
        before = read_rows(self.connection, source, tier, slot, slot + 1)
        if before and self.is_finer_pruned(source, before[0]):
            finer += before  # it is all that is left of the rows that it was first built from
        if finer:
            row = combined(finer, tier, slot)
            self.journal.note(row_id(source, tier, slot), row, before[0] if before else None)
            self.put(source, row, not before)
        return bool(finer)

    def dated_too_early(self) -> dict[int, int]:
        """Return the series in which this run's rows lie before all the others, each with the slot after them."""
        ends, exists = {}, "SELECT 1 FROM spectra WHERE id >= ? AND id < ? LIMIT 1"
        for (source, tier), spans in self.journal.spans.items():
            if spans:
                first, stop = row_id(source, tier, min(spans)[0]), row_id(source, tier, max(spans)[1] + 1)
                has_later = self.one(exists, stop, row_id(source, tier + 1, 0))
                if has_later and not self.one(exists, row_id(source, tier, 0), first):
                    ends[series_id(source, tier)] = max(spans)[1] + 1
        return ends
