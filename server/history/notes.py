"""What the user noted at a moment."""

from typing import Self

from ..common.data_folder import DataFolder
from ..common.spans import TimeSpan
from ..common.wall_clock import WallClock
from .entries import Entries, Entry

MAX_NOTE_CHARACTERS = 1000


class Note(Entry):
    time: float
    text: str

    def span(self) -> TimeSpan:
        return self.time, self.time

    def moved(self, by_s: float) -> Self:
        return self.model_copy(update={"time": self.time + by_s})


class Notes(Entries[Note]):
    def __init__(self, folder: DataFolder, clock: WallClock | None = None) -> None:
        super().__init__(folder, "note", Note, clock)
