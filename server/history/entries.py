"""What users say about times in the history, kept in a file until they delete it."""

import threading
import uuid
from typing import Generic, Self, TypeVar

from pydantic import BaseModel, Field

from ..common.data_folder import DataFolder
from ..common.errors import Unknown, UserError, shown
from ..common.json_file import JsonFile
from ..common.spans import TimeSpan
from ..common.wall_clock import WallClock

MAX_ENTRIES = 10_000  # of each kind


class Entry(BaseModel):
    id: str = Field(default_factory=lambda: uuid.uuid4().hex)
    source: str

    def span(self) -> TimeSpan:
        raise NotImplementedError

    def moved(self, by_s: float) -> Self:
        raise NotImplementedError


Kind = TypeVar("Kind", bound=Entry)


class Entries(Generic[Kind]):
    """Those of one kind, in the file named after `noun`. Any thread may call it, but not the event loop."""

    def __init__(self, folder: DataFolder, noun: str, kind: type[Kind], clock: WallClock | None) -> None:
        self._file: JsonFile[Kind] = JsonFile(folder, f"{noun}s.json", kind, key=f"{noun}s")
        self._noun, self._clock = noun, clock or WallClock()
        self._redated_s: dict[str, float] = {}  # for those on this run, the clock's steps that their times include
        self._lock = threading.Lock()

    def check(self) -> None:
        """Have any damage reported now."""
        self._file.load()

    def redate(self, redated_s: float) -> None:
        """Move those on this run with the clock."""
        with self._lock:
            stored = self._file.load()
            moved = {
                name: stored[name].moved(redated_s - before_s)
                for name, before_s in self._redated_s.items()
                if name in stored and before_s != redated_s
            }
            if moved:
                self._file.update(moved)
            self._redated_s = dict.fromkeys(self._redated_s, redated_s)

    def find(self, source: str, start: float, end: float) -> list[Kind]:
        """Return those that overlap the span, oldest first."""
        own = sorted(
            (each for each in self._file.load().values() if each.source == source), key=lambda each: each.span()
        )
        return [each for each in own if each.span()[0] <= end and each.span()[1] >= start]

    def add(self, entry: Kind) -> Kind:
        with self._lock:
            if len(self._file.load()) >= MAX_ENTRIES:
                raise UserError(
                    f"the limit of {MAX_ENTRIES} {self._noun}s has been reached; delete some", "limit-reached"
                )
            self._file.save(entry.id, entry)
            steps = self._clock.steps()
            if entry.span()[1] - steps.total_s >= self._clock.steady_time() - self._clock.running_s:
                self._redated_s[entry.id] = steps.redated_s
        return entry

    def remove(self, identifier: str) -> Kind:
        with self._lock:
            if (entry := self._file.load().get(identifier)) is None:
                raise Unknown(f"there is no {self._noun} {shown(identifier)}")
            self._file.save(identifier, None)
        return entry
