"""The spans that the user leaves out of reports. The history itself keeps them."""

from typing import Self

from ..common.data_folder import DataFolder
from ..common.spans import TimeSpan
from ..common.wall_clock import WallClock
from .entries import Entries, Entry

MAX_REASON_CHARACTERS = 200


class Exclusion(Entry):
    start: float
    end: float
    reason: str

    def span(self) -> TimeSpan:
        return self.start, self.end

    def moved(self, by_s: float) -> Self:
        return self.model_copy(update={"start": self.start + by_s, "end": self.end + by_s})


class Exclusions(Entries[Exclusion]):
    def __init__(self, folder: DataFolder, clock: WallClock | None = None) -> None:
        super().__init__(folder, "exclusion", Exclusion, clock)
