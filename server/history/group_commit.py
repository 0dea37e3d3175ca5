"""Commits many writes as one, since a commit rewrites a dozen pages however little it adds. One thread only."""

import contextlib
import math
import time
from collections.abc import Callable
from pathlib import Path

from .limits import Limits
from .pending import Batch, append, encode, pending_path
from .store import Store

_COMMIT_S = 120.0  # a longer time saves little more, and every reader has to decode all that is pending
_NOTHING = Batch()


class GroupCommit:
    """Until its commit, a write is in the pending file, where readers see it and a kill leaves it.

    `max_bytes` is for the file's lines before compression, so it also bounds a commit's size and a reader's work.
    """

    def __init__(self, store: Store, database: Path, max_bytes: int, limits: Callable[[], Limits]) -> None:
        self.went_back = False  # whether the last seconds committed lay before what their source already had
        self._store, self._path, self._max_bytes = store, pending_path(database), max_bytes
        self._limits = limits  # of the history, as they are now
        self._last_slots: dict[tuple[str, int], int] = {}  # by source and tier
        self._begin_file()

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due_at

    def write(self, batch: Batch) -> None:
        """Take all of it, or raise and take none."""
        if self.is_due or not self._follows_on(batch) or not self._append(batch):
            self.commit(batch)
        self._last_slots |= {(name, row.tier): row.slot for name, row in batch.rows}

    def commit(self, last: Batch = _NOTHING) -> None:
        """Put all that is pending into the database. If that fails, it stays due."""
        batch, self._due_at = self._pending.followed_by(last), 0.0
        if any(batch):
            if self._size_bytes:
                went_back = self._store.write_group(batch, self._number, self._limits())
            else:
                went_back = self._store.write(*batch, self._number)
            self.went_back = went_back if any(row.tier for _, row in batch.rows) else self.went_back
        self._begin_file()

    def _begin_file(self) -> None:
        with contextlib.suppress(OSError):  # on Windows a reader can keep it, until the first append empties it
            self._path.unlink()
        self._number = self._store.committed_number + 1
        self._pending, self._size_bytes, self._due_at = _NOTHING, 0, math.inf

    def _follows_on(self, batch: Batch) -> bool:
        """Readers only add pending rows to the stored ones. So a source's first cannot wait, nor one to be merged."""
        last_slots = self._last_slots.copy()
        for name, row in batch.rows:
            if row.slot <= last_slots.get((name, row.tier), math.inf) or self._store.has_row(name, row):
                return False
            last_slots[name, row.tier] = row.slot
        return True

    def _append(self, batch: Batch) -> bool:
        """Return False if there is no room for it."""
        line = encode(self._number, batch)
        if self._size_bytes + len(line) > self._max_bytes:
            return False
        try:
            append(self._path, line, is_first=not self._size_bytes)
        except OSError:
            return False
        self._pending, self._size_bytes = self._pending.followed_by(batch), self._size_bytes + len(line)
        self._due_at = min(self._due_at, time.monotonic() + _COMMIT_S)
        return True
