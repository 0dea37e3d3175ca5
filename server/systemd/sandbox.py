"""What a system unit cannot read: it has a user of its own, no home folders and an empty /tmp."""

import os
import site
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

from ..common.errors import printable

HIDDEN_FOLDERS = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


def program_paths() -> list[Path]:
    """Return what must be readable for this interpreter to run Hertzfall."""
    libraries = [Path(folder) for folder in site.getsitepackages() if Path(folder).is_dir()]
    return [Path(sys.executable), Path(os.__file__), *libraries, Path(__file__)]


def obstacle(path: Path) -> str | None:
    """Return why a system unit could not read a path that exists, or None if it could."""
    for each in _links(path):
        for folder in reversed(each.parents):
            if str(folder) in HIDDEN_FOLDERS:
                return f"{printable(str(each))} is under {folder}, which a system unit cannot see"
            if not folder.stat().st_mode & stat.S_IXOTH:
                return f"other users may not enter {printable(str(folder))}"
    return None if path.stat().st_mode & stat.S_IROTH else f"other users may not read {printable(str(path))}"


def _links(path: Path) -> Iterator[Path]:
    """Yield the path, and each on the way to the real file."""
    yield path
    while path.is_symlink():
        yield (path := Path(os.path.normpath(path.parent.resolve() / path.readlink())))
    yield path.resolve()
