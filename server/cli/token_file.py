"""A token that is made once and kept in a file, for its owner alone."""

import os
import re
import secrets
import tempfile
from pathlib import Path

from ..common.errors import UserError
from ..config.schema import TOKEN_PATTERN


def kept_token(path: Path) -> str:
    """Return the token in the file, which is made if it is missing."""
    try:
        if not path.exists():
            _create(path)
        token = path.read_text("utf-8-sig", "replace").strip()
    except OSError as error:
        raise UserError(f"cannot keep the token in {path}: {error.strerror}") from None
    if not token or not re.fullmatch(TOKEN_PATTERN, token):
        raise UserError(f"{path} should hold a token of 1 to 256 ASCII characters; delete it to have a new one made")
    return token


def _create(path: Path) -> None:
    """The file gets its name only when it is whole, so a kill cannot leave an empty one."""
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=path.parent)  # with mode 600
    try:
        with os.fdopen(descriptor, "w") as file:
            file.write(secrets.token_urlsafe(24) + "\n")
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
