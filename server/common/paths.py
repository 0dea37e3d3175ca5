"""Paths as users write them."""

import contextlib
import os
from pathlib import Path

from .errors import UserError, shown


def user_path(text: str) -> Path:
    """Expand a leading `~`, unless something really has that name."""
    if "\0" in text:
        raise UserError(f"{shown(text)} is not a path")
    if not text.startswith("~") or (text[1:2] not in "/\\" and os.path.lexists(Path(text).parts[0])):
        return Path(text)
    with contextlib.suppress(RuntimeError):
        if len(Path(text).parts[0]) == 1 or Path(Path(text).parts[0]).expanduser().is_dir():
            return Path(text).expanduser()
    raise UserError(f"{shown(text)} is in no user's home folder; did you mean {shown('~/' + text[1:].lstrip('/'))}?")
