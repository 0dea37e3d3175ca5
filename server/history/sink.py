"""What a monitor needs of the history. The service's writer is one such, and an import's buffer another."""

from pathlib import Path
from typing import Protocol

from ..common.wall_clock import WallClock
from ..model.event import Event
from .rows import StoredRow
from .usual import UsualSample


class HistorySink(Protocol):
    path: Path | None  # from which what it was given can be read back
    clock: WallClock

    @property
    def is_on(self) -> bool: ...

    def add_rows(self, source: str, rows: list[StoredRow]) -> None: ...

    def add_event(self, event: Event) -> None: ...

    def remove_event(self, event: Event) -> None: ...

    def add_usual(self, source: str, sample: UsualSample) -> None: ...
