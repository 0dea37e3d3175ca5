"""Keeps two instances out of one data folder."""

import sqlite3
from pathlib import Path

from .database import Unusable, is_damage

_PATIENCE_S = 0.5  # another instance may have borrowed it for one write


class InUse(Unusable):
    """Another process holds the lock."""


class FolderLock:
    """SQLite's lock on an empty file, which the system gives up however the process ends.

    Every release takes this same lock, so an older one that still runs is noticed. An `flock` would not see it.
    """

    def __init__(self, folder: Path, name: str = "lock") -> None:
        """Raise Unusable if the folder cannot be had."""
        path = folder / name
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._connection = sqlite3.connect(path, timeout=_PATIENCE_S, isolation_level=None, check_same_thread=False)
            self._connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise InUse(f"another Hertzfall is using {folder}; give this one its own --data-dir") from None
            if is_damage(error):
                raise Unusable(f"{path} is damaged; it holds no data, so delete it and start again", path) from None
            raise Unusable(f"cannot use {folder}: {error}") from None

    def release(self) -> None:
        self._connection.close()
