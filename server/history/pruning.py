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
_PAGE_BYTES = 4096
_LAST_SLOT = (1 << SLOT_BITS) - 1


def _log_bytes(max_bytes: int) -> int:
    return min(_MAX_LOG_BYTES, max_bytes // 20)


def room_for_pending(max_bytes: int) -> int:
    return _log_bytes(max_bytes) // 4


def room_for_pages(max_bytes: int) -> int:
    """The write-ahead log and the pending file count too, and one transaction may take the log past its own limit."""
    return max_bytes - 3 * _log_bytes(max_bytes)


class Pruner:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.is_damaged = False
        self._connection = connection
        self._spared: Mapping[int, int] = {}
        self._floors: dict[int, int] = {}  # for a series, the slot below which damage keeps its rows from being deleted

    def size_bytes(self) -> int:
        return (self._pragma("page_count") - self._pragma("freelist_count")) * self._pragma("page_size")

    def prune(self, before_s: float, max_bytes: int, spared: Mapping[int, int]) -> bool:
        """For space, the tier with the most rows loses its oldest. So the past grows coarser long before it goes.

        `spared` gives, for a series, the slot below which its rows only seem to be the oldest.
        """
        self._spared = spared
        log_pages, room = _log_bytes(max_bytes) // _PAGE_BYTES, room_for_pages(max_bytes)
        self._connection.executescript(
            f"PRAGMA wal_autocheckpoint = {log_pages}; PRAGMA journal_size_limit = {_log_bytes(max_bytes)}"
        )
        self._trim("events", "seen", before_s, min(MAX_EVENTS, max_bytes // 4000))
        self._trim("imports", "end", before_s, min(MAX_PARTS, max_bytes // 2000))
        self._trim("minutes", "time", before_s, max_bytes // 2000)
        with self._despite_damage():
            self._trim("usual", "time", max(before_s, start_of_last(self._connection, KEPT_S)), max_bytes // 10_000)
        counts = dict(self._connection.execute("SELECT id, rows FROM series WHERE rows").fetchall())
        most = min(_PRUNED_AT_ONCE, 2 * log_pages)
        more = any([self._delete(each, int(before_s // TIERS_S[each % TIERS_A_SOURCE]), most) for each in counts])  # noqa: C419
        for series in sorted(counts, key=counts.__getitem__, reverse=True) if self.size_bytes() > 0.97 * room else ():
            share = min(most, counts[series] // 8, counts[series] - _KEPT_ROWS)
            if share > 0 and self._delete(series, _LAST_SLOT, share):
                more = True
                break
        if self._pragma("page_count") * self._pragma("page_size") > room and self._pragma("freelist_count"):
            with self._despite_damage():
                self._connection.executescript(f"PRAGMA incremental_vacuum({log_pages // 2})")
                more = True
        return more

    def _pragma(self, name: str) -> int:
        return int(self._connection.execute(f"PRAGMA {name}").fetchone()[0])

    @contextlib.contextmanager
    def _despite_damage(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if not is_damage(error):
                raise
            self.is_damaged = True

    def _trim(self, table: str, time: str, before_s: float, most: int) -> None:
        with self._despite_damage(), transaction(self._connection):
            self._connection.execute(f"DELETE FROM {table} WHERE {time} < ?", (before_s,))
            first_over = f"SELECT {time} FROM {table} ORDER BY {time} DESC LIMIT 1 OFFSET ?"
            self._connection.execute(f"DELETE FROM {table} WHERE {time} <= ({first_over})", (most,))

    def _delete(self, series: int, before_slot: int, most: int) -> bool:
        """Delete a series's oldest rows, and return whether that has got anywhere."""
        for count in (most, _AROUND_DAMAGE):
            with self._despite_damage(), transaction(self._connection):
                return self._delete_first(series, before_slot, count)
        floor = self._floors.get(series, 0)
        slots = range(floor, _LAST_SLOT)
        sound = floor + bisect.bisect_left(slots, True, key=lambda slot: self._last_of(series, slot) is not None)
        self._floors[series] = max(sound, self._last_of(series, sound) or 0) + 1
        return self._floors[series] < before_slot

    def _last_of(self, series: int, slot: int) -> int | None:
        """Return the slot some rows on from one, or None if they cannot be read."""
        with self._despite_damage():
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
