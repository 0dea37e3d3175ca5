"""The data folder: who owns it, how a file in it is written, and which of its files cannot be used."""

import contextlib
import logging
import os
import threading
from collections.abc import Iterator
from pathlib import Path

from .database import Unusable
from .errors import UserError
from .folder_lock import FolderLock

_log = logging.getLogger(__name__)


class DataFolder:
    """Only the holder of its lock writes in it. Any thread may call it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock: FolderLock | None = None
        self._writing = threading.RLock()
        self._problems: dict[Path, str] = {}  # replaced whole

    def claim(self) -> None:
        """Own it until `release`, or raise Unusable."""
        try:
            self._lock = FolderLock(self.path)
        except Unusable as reason:
            if reason.path is not None:
                self.report(reason.path, str(reason))
            raise

    def hold(self) -> None:
        """Own it from now on if it is not owned yet, or raise UserError."""
        with self._writing:
            try:
                if self._lock is None:
                    self.claim()
            except Unusable as reason:
                raise UserError(f"that cannot be kept: {reason}", "storage-failed") from None

    def release(self) -> None:
        with self._writing:
            if self._lock is not None:
                self._lock.release()
            self._lock = None

    @contextlib.contextmanager
    def owned(self) -> Iterator[None]:
        """For one change. An instance that has not claimed the folder borrows it, or refuses what it could not keep."""
        with self._writing:
            if self._lock is not None:
                yield
                return
            self.hold()
            try:
                yield
            finally:
                self.release()

    def report(self, path: Path, problem: str) -> None:
        """Say what is wrong with a file and what to do, or with "" that it is well. A new problem is logged."""
        if problem != self._problems.get(path, ""):
            if problem:
                _log.warning("Stored data: %s.", problem)
            self._problems = {each: text for each, text in {**self._problems, path: problem}.items() if text}

    def problems(self) -> list[str]:
        """A file that has been moved away is none."""
        return [problem for path, problem in self._problems.items() if path.exists()]


def write_whole(path: Path, content: bytes, *, is_private: bool = False) -> None:
    """Replace a file so that a kill or a full disk leaves the old one, or raise UserError.

    Only its owner can read a private one, from the moment that its draft is created.
    """
    draft = path.with_name(f"{path.stem}.new")
    try:
        path.parent.mkdir(0o700, exist_ok=True)
        if is_private:
            draft.unlink(missing_ok=True)  # one that was left behind would keep its mode, and its readers
            draft.touch(0o600, exist_ok=False)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise UserError(f"cannot write {path}: {error.strerror}", "storage-failed") from None
