"""The disk space that recordings may take."""

import shutil
import threading
from pathlib import Path

from ..common.errors import UserError

_MAX_RESERVE_BYTES = 200_000_000  # left free for the history; on a small disk, a twentieth


class Space:
    """Counts each recording's bytes before they are written. Any thread may call it."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self._folder, self._max_bytes = folder, max_bytes
        self._taken: dict[str, int] = {}
        self._lock = threading.RLock()

    def room_bytes(self) -> int:
        return max(0, min(self._allowed_bytes(), self._free_bytes()))

    def check(self, count: int) -> None:
        """Raise UserError if so many more bytes would not fit."""
        if count > self._allowed_bytes():
            limit = f"{self._max_bytes / 1e6:g} MB"
            cause = f"recordings may take {limit} in all; delete some, or raise --recordings-mb"
            raise UserError(cause, "limit-reached")
        if count > self._free_bytes():
            raise UserError("the disk is too full for it; free some space", "storage-failed")

    def take(self, identifier: str, count: int) -> None:
        with self._lock:
            self.check(count)
            self._taken[identifier] = self._taken.get(identifier, 0) + count

    def recount(self, identifier: str, folder: Path) -> None:
        """Count what a recording's folder really holds, which is nothing if it has gone."""
        count = sum(file.stat().st_size for file in folder.glob("*"))
        with self._lock:
            self._taken.pop(identifier, None)
            if count:
                self._taken[identifier] = count

    def _allowed_bytes(self) -> int:
        with self._lock:
            return self._max_bytes - sum(self._taken.values())

    def _free_bytes(self) -> int:
        disk = shutil.disk_usage(next(each for each in (self._folder, *self._folder.parents) if each.exists()))
        return disk.free - min(_MAX_RESERVE_BYTES, disk.total // 20)
