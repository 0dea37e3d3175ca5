"""A small versioned file of named values in the data folder."""

import contextlib
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

from pydantic import Field, ValidationError, create_model

from .data_folder import DataFolder, write_whole
from .errors import UserError

Value = TypeVar("Value")


class JsonFile(Generic[Value]):
    """A file that cannot be understood is reported, and left untouched.

    `kind` must also fit what earlier versions hold. The values stand under `key`. Only its owner can read a
    private one.
    """

    def __init__(
        self,
        folder: DataFolder,
        name: str,
        kind: Any,
        *,
        version: int = 1,
        key: str = "sources",
        is_private: bool = False,
    ) -> None:
        self._is_private = is_private
        self.path, self._folder, self._version, self._key = folder.path / name, folder, version, key
        fields: dict[str, Any] = {"version": (int, Field(ge=1, le=version)), key: (dict[str, kind], ...)}
        self._model = create_model("Stored", **fields)

    def load(self) -> dict[str, Value]:
        if self._is_private:
            with contextlib.suppress(OSError):  # a copy from a backup may have lost its mode
                if self.path.is_file() and self.path.stat().st_mode & 0o077:
                    self.path.chmod(0o600)
        try:
            return self._read()
        except UserError:
            return {}

    def save(self, name: str, value: Value | None) -> None:
        """None removes it."""
        self.update({name: value})

    def update(self, changes: Mapping[str, Value | None]) -> None:
        """Keep all the changes, or none and raise UserError."""
        with self._folder.owned():
            values = {name: value for name, value in {**self._read(), **changes}.items() if value is not None}
            for draft in self.path.parent.glob(f"{self.path.stem}.*.new"):  # what a kill left of an earlier release's
                with contextlib.suppress(OSError):
                    draft.unlink()
            content = self._model(version=self._version, **{self._key: values}).model_dump_json().encode()
            write_whole(self.path, content, is_private=self._is_private)

    def _read(self) -> dict[str, Value]:
        values, problem = {}, ""
        try:
            values = dict(getattr(self._model.model_validate_json(self.path.read_bytes()), self._key))
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            problem = f"cannot read {self.path}: {error.strerror}; check its permissions and the disk"
        except ValidationError:
            problem = f"{self.path} is damaged or from a newer version; restore it, or move it away to start afresh"
        self._folder.report(self.path, problem)
        if problem:
            raise UserError(problem, "storage-failed")
        return values
