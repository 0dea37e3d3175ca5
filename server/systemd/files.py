"""Writes and reads the unit's files, so that none is ever half written, or readable by the wrong user."""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..common.errors import UserError, printable


def read(path: Path) -> str | None:
    with _explained("read", path), contextlib.suppress(FileNotFoundError):
        return path.read_text("utf-8", "replace")
    return None


def write(path: Path, text: str, *, private: bool) -> None:
    with _explained("write", path):
        path.parent.mkdir(0o700 if private else 0o755, parents=True, exist_ok=True)
        descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=".")  # only its owner may read it
        draft = Path(name)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(text.encode())
                file.flush()
                os.fsync(descriptor)
            draft.chmod(0o600 if private else 0o644)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def move_aside(path: Path) -> Path:
    """Give it a name that nothing has yet, and that systemd ignores."""
    names = (path.with_name(f"{path.name}.{number}.old") for number in itertools.count(1))
    with _explained("move", path):
        return path.rename(next(name for name in names if not os.path.lexists(name)))


def delete(path: Path) -> None:
    with _explained("delete", path):
        path.unlink()


@contextlib.contextmanager
def _explained(action: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot {action} {printable(str(path))}: {error.strerror}") from None
