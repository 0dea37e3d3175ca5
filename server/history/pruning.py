"""Keeps the history within its age and its size on disk, even if an old part of it is damaged."""

import bisect
import contextlib
import sqlite3
from collections.abc import Iterator, Mapping

from ..common.database import is_damage, transaction
from .ageing import start_of_last
from .ids import SLOT_BITS, TIERS_A_SOURCE
from .imports import MAX_PARTS
from .rows import TIERS_S
from .usual import KEPT_S

MAX_EVENTS = 200_000
_KEPT_ROWS = 64  # of each tier, however short of space
_PRUNED_AT_ONCE = 2000
_AROUND_DAMAGE = 40  # rows; deleting one may touch the pages beside its own
_MAX_LOG_BYTES = 4 << 20
_RECYCLED_AT_ONCE = 16
_RECYCLED_FROM, _PRUNED_FROM = 0.95, 0.97  # of the room for pages
_PAGE_BYTES = 4096
_LAST_SLOT = (1 << SLOT_BITS) - 1


def _log_bytes(max_bytes: int) -> int:
    return min(_MAX_LOG_BYTES, max_bytes // 20)


def room_for_pending(max_bytes: int) -> int:
    return _log_bytes(max_bytes) // 4


def room_for_pages(max_bytes: int) -> int:
    """The write-ahead log and the pending file count too, and one transaction may take the log past its own limit."""
    return max_bytes - 3 * _log_bytes(max_bytes)


def _most_rows(max_bytes: int) -> int:
    """To be deleted in one transaction."""
    return min(_PRUNED_AT_ONCE, 2 * (_log_bytes(max_bytes) // _PAGE_BYTES))


def _share(count: int, max_bytes: int) -> int:
    """Return how many rows a series of so many may lose at once for space."""
    return min(_most_rows(max_bytes), count // 8, count - _KEPT_ROWS)


def _slot_at(series: int, time_s: float) -> int:
    return int(time_s // TIERS_S[series % TIERS_A_SOURCE])


class Pruner:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.is_damaged = False
        self._connection = connection
        self._spared: Mapping[int, int] = {}
        self._floors: dict[int, int] = {}  # for a series, the slot below which damage keeps its rows from being deleted

    def size_bytes(self) -> int:
        return self._bytes("page_count") - self._bytes("freelist_count")

    def recycle(self, before_s: float, max_bytes: int, spared: Mapping[int, int], needed_bytes: int) -> None:
        """Within the transaction that is about to add so much, delete the rows that `prune` would soon have to.

        SQLite writes every page that a deletion empties. One that the same transaction fills again is written once.
        """
        self._spared, counts = spared, self._counts()
        for series in counts:
            self._delete_first(series, _slot_at(series, before_s), _most_rows(max_bytes))
        if counts and self._bytes("page_count") + needed_bytes > _RECYCLED_FROM * room_for_pages(max_bytes):
            series = max(counts, key=counts.__getitem__)
            for _ in range(_share(counts[series], max_bytes) // _RECYCLED_AT_ONCE):
                if self._bytes("freelist_count") >= needed_bytes:
                    break
                self._delete_first(series, _LAST_SLOT, _RECYCLED_AT_ONCE)

    def prune(self, before_s: float, max_bytes: int, spared: Mapping[int, int]) -> bool:
        """For space, the tier with the most rows loses its oldest. So the past grows coarser long before it goes.

        `spared` gives, for a series, the slot below which its rows only seem to be the oldest.
        """
        self._spared = spared
        log_pages, room = _log_bytes(max_bytes) // _PAGE_BYTES, _PRUNED_FROM * room_for_pages(max_bytes)
        self._connection.executescript(
            f"PRAGMA wal_autocheckpoint = {log_pages}; PRAGMA journal_size_limit = {_log_bytes(max_bytes)}"
        )
        self._trim("events", "seen", before_s, min(MAX_EVENTS, max_bytes // 4000))
        self._trim("imports", "end", before_s, min(MAX_PARTS, max_bytes // 2000))
        self._trim("minutes", "time", before_s, max_bytes // 2000)
        with self.despite_damage():
            self._trim("usual", "time", max(before_s, start_of_last(self._connection, KEPT_S)), max_bytes // 10_000)
        counts = self._counts()
        more = any([self._delete(each, _slot_at(each, before_s), _most_rows(max_bytes)) for each in counts])  # noqa: C419
        for series in sorted(counts, key=counts.__getitem__, reverse=True) if self.size_bytes() > room else ():
            share = _share(counts[series], max_bytes)
            if share > 0 and self._delete(series, _LAST_SLOT, share):
                more = True
                break
        if self._bytes("page_count") > room and self._bytes("freelist_count"):
            with self.despite_damage():
                self._connection.executescript(f"PRAGMA incremental_vacuum({log_pages // 2})")
                more = True
        return more

    def _counts(self) -> dict[int, int]:
        return dict(self._connection.execute("SELECT id, rows FROM series WHERE rows").fetchall())

    def _bytes(self, pragma: str) -> int:
        """Take the name of one that counts pages."""
        pages, size = (self._connection.execute(f"PRAGMA {name}").fetchone()[0] for name in (pragma, "page_size"))
        return int(pages * size)

    @contextlib.contextmanager
    def despite_damage(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if not is_damage(error):
                raise
            self.is_damaged = True

    def _trim(self, table: str, time: str, before_s: float, most: int) -> None:
        with self.despite_damage(), transaction(self._connection):
            self._connection.execute(f"DELETE FROM {table} WHERE {time} < ?", (before_s,))
            first_over = f"SELECT {time} FROM {table} ORDER BY {time} DESC LIMIT 1 OFFSET ?"
            self._connection.execute(f"DELETE FROM {table} WHERE {time} <= ({first_over})", (most,))

    def _delete(self, series: int, before_slot: int, most: int) -> bool:
        """Delete a series's oldest rows, and return whether that has got anywhere."""
        for count in (most, _AROUND_DAMAGE):
            with self.despite_damage(), transaction(self._connection):
                return self._delete_first(series, before_slot, count)
        floor = self._floors.get(series, 0)
        slots = range(floor, _LAST_SLOT)
        sound = floor + bisect.bisect_left(slots, True, key=lambda slot: self._last_of(series, slot) is not None)
        self._floors[series] = max(sound, self._last_of(series, sound) or 0) + 1
        return self._floors[series] < before_slot

    def _last_of(self, series: int, slot: int) -> int | None:
        """Return the slot some rows on from one, or None if they cannot be read."""
        with self.despite_damage():
            return self._span(series, slot, _LAST_SLOT, _AROUND_DAMAGE)[1]
        return None

    def _span(self, series: int, first_slot: int, before_slot: int, most: int) -> tuple[int, int]:
        """Return how many rows there are, and the last one's slot."""
        base = series << SLOT_BITS
        query = "SELECT count(*), max(id) FROM (SELECT id FROM spectra WHERE id >= ? AND id < ? ORDER BY id LIMIT ?)"
        count, last = self._connection.execute(query, (base + first_slot, base + max(0, before_slot), most)).fetchone()
        return count, last - base if count else first_slot

    def _delete_first(self, series: int, before_slot: int, most: int) -> bool:
        base, floor = series << SLOT_BITS, max(self._floors.get(series, 0), self._spared.get(series, 0))
        count, last = self._span(series, floor, before_slot, most)
        if count:
            self._connection.execute("DELETE FROM spectra WHERE id BETWEEN ? AND ?", (base + floor, base + last))
            update = "UPDATE series SET rows = rows - ?, pruned_before = max(pruned_before, ?) WHERE id = ?"
            self._connection.execute(update, (count, last + 1, series))
        return bool(count)
