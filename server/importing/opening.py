"""Opens the history for an import, beside a service that may be running, and after any other import."""

import contextlib
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path

from ..common.database import Unusable, damage_text, is_damage, open_database
from ..common.errors import UserError
from ..common.folder_lock import FolderLock, InUse
from ..history.import_store import ImportStore
from ..history.reading import snapshot
from ..history.store import MIGRATIONS


@contextlib.contextmanager
def open_store(folder: Path, source: str, on_wait: Callable[[], None]) -> Iterator[ImportStore]:
    """Any fault of the history's, then or later, is raised as a UserError."""
    path = folder / "history.sqlite"
    try:
        with contextlib.ExitStack() as stack:
            stack.callback(_import_lock(folder, on_wait).release)
            yield ImportStore(stack.enter_context(contextlib.closing(_open(path))), path, source)
    except Unusable as reason:
        raise UserError(str(reason), "storage-failed") from None
    except sqlite3.Error as error:
        resume = f"cannot write {path}: {error}; when that is mended, run the same command again"
        raise UserError(damage_text(path, error) if is_damage(error) else resume, "storage-failed") from None


def _import_lock(folder: Path, on_wait: Callable[[], None]) -> FolderLock:
    """Each try waits for a moment."""
    with contextlib.suppress(InUse):
        return FolderLock(folder, "import.lock")
    on_wait()
    while True:
        with contextlib.suppress(InUse):
            return FolderLock(folder, "import.lock")


def _open(path: Path) -> sqlite3.Connection:
    """An older file is migrated only while no service has it, since an older service could not write to it then."""
    try:
        with contextlib.ExitStack() as stack:
            if 0 < _version(path) < len(MIGRATIONS):
                stack.callback(FolderLock(path.parent).release)
            return open_database(path, MIGRATIONS)
    except InUse:
        raise UserError(f"an older Hertzfall is using {path.parent}; restart it as this version, or stop it") from None
    except OSError as error:
        raise UserError(f"cannot open {path}: {error.strerror}", "storage-failed") from None


def _version(path: Path) -> int:
    """Return 0 for a file that is absent or unreadable, which opening it will deal with."""
    with contextlib.suppress(sqlite3.Error), snapshot(path) as connection:
        return int(connection.execute("PRAGMA user_version").fetchone()[0])
    return 0
