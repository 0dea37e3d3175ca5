"""The kept measurements, in `rooms` in the data folder: ID.wav is the impulse response, and ID.json the rest.

No two instances share a name, so the command may add one while a service runs.
"""

import contextlib
import re
import threading
import uuid
from pathlib import Path
from typing import Literal

import soundfile
from pydantic import BaseModel, ValidationError

from hertzfall.dsp.room.impulse import Impulse

from ..common.data_folder import write_whole
from ..common.errors import Unknown, UserError, shown
from ..model.calibration import Calibration
from .model import RoomFigures, RoomMeasurement
from .results import impulse_wav

MAX_KEPT = 500
_ID = re.compile("[0-9a-f]{32}")


class _Stored(BaseModel):
    """It is written last, and removed first."""

    version: Literal[1] = 1
    figures: RoomFigures
    zero: int
    calibration: Calibration


class RoomStore:
    """Any thread may call it. All of it uses the disk."""

    def __init__(self, data_folder: Path) -> None:
        self._folder = data_folder / "rooms"
        self._changing = threading.Lock()

    def all(self) -> tuple[list[RoomFigures], list[str]]:
        """Return them, oldest first, and what is wrong with any that cannot be read."""
        found, problems = [], []
        for identifier in self._identifiers():
            try:
                found.append(self._stored(identifier).figures)
            except Unknown:
                pass
            except UserError as error:
                problems.append(str(error))
        return sorted(found, key=lambda each: each.time), problems

    def check_room(self) -> None:
        if len(self._identifiers()) >= MAX_KEPT:
            raise UserError(f"the limit of {MAX_KEPT} room measurements has been reached; delete some", "limit-reached")

    def add(self, measurement: RoomMeasurement) -> RoomMeasurement:
        """Return it with its id, and a name if it had none. One with a fault is returned as it is."""
        figures, impulse, calibration = measurement
        if impulse is None:
            return measurement
        with self._changing:
            self.check_room()
            with contextlib.suppress(OSError):  # the write says why
                self._folder.parent.mkdir(0o700, parents=True, exist_ok=True)
            figures = figures.model_copy(update={"id": uuid.uuid4().hex, "name": figures.name or self._unused_name()})
            write_whole(wav := self._folder / f"{figures.id}.wav", impulse_wav(impulse))
            try:
                self._write(_Stored(figures=figures, zero=impulse.zero, calibration=calibration))
            except UserError:
                wav.unlink(missing_ok=True)
                raise
        return measurement._replace(figures=figures)

    def load(self, identifier: str) -> RoomMeasurement:
        stored, path = self._stored(identifier), self._folder / f"{identifier}.wav"
        try:
            samples, sample_rate = soundfile.read(path)
        except (OSError, soundfile.SoundFileError):
            samples = ()
        if len(samples) <= stored.zero:
            raise UserError(f"{path} is missing or damaged; delete the measurement", "storage-failed")
        return RoomMeasurement(stored.figures, Impulse(samples, sample_rate, stored.zero), stored.calibration)

    def rename(self, identifier: str, name: str) -> RoomFigures:
        with self._changing:
            stored = self._stored(identifier)
            stored.figures.name = name or stored.figures.name
            self._write(stored)
        return stored.figures

    def remove(self, identifier: str) -> RoomFigures:
        with self._changing:
            figures = self._stored(identifier).figures
            try:
                for suffix in ("json", "wav"):
                    (self._folder / f"{identifier}.{suffix}").unlink(missing_ok=True)
            except OSError as error:
                raise UserError(f"cannot delete it: {error.strerror}", "storage-failed") from None
        return figures

    def _identifiers(self) -> list[str]:
        return [path.stem for path in self._folder.glob("*.json") if _ID.fullmatch(path.stem)]

    def _unused_name(self) -> str:
        numbers = [int(found[1]) for each in self.all()[0] if (found := re.fullmatch("Position ([0-9]+)", each.name))]
        return f"Position {max(numbers, default=0) + 1}"

    def _write(self, stored: _Stored) -> None:
        write_whole(self._folder / f"{stored.figures.id}.json", stored.model_dump_json().encode())

    def _stored(self, identifier: str) -> _Stored:
        path = self._folder / f"{identifier}.json"
        if not (_ID.fullmatch(identifier) and path.exists()):
            raise Unknown(f"there is no room measurement {shown(identifier)}")
        try:
            return _Stored.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):
            problem = f"{path} cannot be read, is damaged or is from a newer version; restore it, or move it away"
            raise UserError(problem, "storage-failed") from None
