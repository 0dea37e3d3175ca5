"""An uploaded file on disk: how it gets there, and how it is found again after a restart."""

import contextlib
import os
import shutil
import time
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ..common.data_folder import write_whole
from ..common.errors import UserError
from ..model.calibration import Offset
from .recording import Original
from .space import Space

_AUDIO, _DESCRIPTION = "audio", "recording.json"  # the user's name for it is never a part of a path


class _Description(BaseModel):
    """It is written once all the audio is safely there."""

    version: Literal[1] = 1
    name: str
    added: float
    offset_db: Offset | None = None


def stored_upload(folder: Path) -> Original | None:
    """Return None if no upload was completed there. If only its description is damaged, the audio still opens."""
    try:
        found = _Description.model_validate_json((folder / _DESCRIPTION).read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValidationError):
        found = _Description(name="a recording whose name was lost", added=0)
    return Original(folder / _AUDIO, found.name, found.added, found.offset_db)


def check_size(count: int, max_bytes: int) -> None:
    if count > max_bytes:
        limit = f"{max_bytes / 1e6:g} MB"
        raise UserError(f"an upload may have up to {limit}; raise --upload-mb, or use `hertzfall open`", "too-large")


class Upload:
    """It writes into an empty folder, which is named as its recording will be. Every method may wait for the disk."""

    def __init__(self, folder: Path, space: Space, max_bytes: int) -> None:
        self.folder, self._space, self._max_bytes = folder, space, max_bytes
        self._count = 0

    def write(self, data: bytes | bytearray) -> None:
        self._count += len(data)
        check_size(self._count, self._max_bytes)
        self._space.take(self.folder.name, len(data))
        try:
            with (self.folder / _AUDIO).open("ab") as file:
                file.write(data)
        except OSError as error:
            raise _storage_error(error) from None

    def complete(self, name: str, offset_db: float | None) -> Original:
        if not self._count:
            raise UserError("the body is empty; it should be the file itself")
        try:
            with (self.folder / _AUDIO).open("ab") as file:
                os.fsync(file.fileno())
        except OSError as error:
            raise _storage_error(error) from None
        description = _Description(name=name, added=time.time(), offset_db=offset_db)
        write_whole(self.folder / _DESCRIPTION, description.model_dump_json().encode())
        return Original(self.folder / _AUDIO, name, description.added, offset_db)


def remove_folder(folder: Path) -> None:
    """The description goes first, so that the next start clears away whatever cannot be deleted now."""
    try:
        with contextlib.suppress(FileNotFoundError):
            (folder / _DESCRIPTION).unlink()
    except OSError as error:
        raise UserError(f"cannot delete it: {error.strerror}", "storage-failed") from None
    shutil.rmtree(folder, ignore_errors=True)


def _storage_error(error: OSError) -> UserError:
    return UserError(f"it cannot be stored: {error.strerror}", "storage-failed")
