"""A small versioned file of something for each source, replaced whole so that a kill cannot damage it."""

import logging
import os
import threading
from pathlib import Path
from typing import Generic, Literal, TypeVar

from pydantic import BaseModel, ValidationError

from .errors import UserError

Value = TypeVar("Value")
_log = logging.getLogger(__name__)


class _Stored(BaseModel, Generic[Value]):
    version: Literal[1]
    sources: dict[str, Value]


class JsonFile(Generic[Value]):
    """A file that cannot be understood is left untouched. Another instance may share it."""

    def __init__(self, path: Path, kind: type[Value]) -> None:
        self._path = path
        self._model: type[_Stored[Value]] = _Stored[kind]  # type: ignore[valid-type]
        self._saving = threading.Lock()
        self._warned = False

    def load(self) -> dict[str, Value]:
        try:
            return self._read().sources
        except UserError as error:
            if not self._warned:
                _log.warning("Going on without what was stored: %s.", error)
            self._warned = True
            return {}

    def save(self, source: str, value: Value) -> None:
        with self._saving:
            stored = self._read()
            stored.sources[source] = value
            self._write(stored)

    def _write(self, stored: _Stored[Value]) -> None:
        draft = self._path.with_suffix(f".{os.getpid()}.new")
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(stored.model_dump_json().encode())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        except OSError as error:
            raise UserError(f"cannot save {self._path}: {error.strerror}") from None

    def _read(self) -> _Stored[Value]:
        try:
            return self._model.model_validate_json(self._path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return self._model(version=1, sources={})
        except OSError as error:
            raise UserError(f"cannot read {self._path}: {error.strerror}") from None
        except ValidationError:
            raise UserError(f"{self._path} is damaged or from a newer version; move it away to start afresh") from None
