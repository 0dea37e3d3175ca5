"""All that the API knows of what it serves."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

from ..config import Config
from ..delivery.deliveries import Deliveries
from ..history.exclusions import Exclusions
from ..history.notes import Notes
from ..history.sites import Sites
from ..history.sound_names import SoundNames
from ..history.writer import HistoryWriter
from ..listening.clip_keeper import ClipKeeper
from ..model.settings import Settings
from ..model.status import Overview, SourceStatus
from ..monitor.event_log import EventLog
from ..recordings.library import Library
from ..room.store import RoomStore
from ..room.takes import Takes
from ..stream.outlet import Outlet
from .calibrations import StoredCalibrations
from .rules import Rules
from .source_changes import SourceChanges
from .unit import SourceUnit

Sample = tuple[str, dict[str, str], float]  # a metric's name, its labels and its value


class Service(Outlet, Protocol):
    """A station, which has sources, or a hub, whose nodes have them. Call it on the event loop."""

    is_hub: bool

    async def start(self) -> None: ...

    async def stop(self) -> None: ...

    def statuses(self) -> list[SourceStatus]: ...

    async def overview(self) -> Overview: ...

    def problems(self) -> list[str]:
        """Return what is wrong with the service as a whole. The statuses tell of each source."""

    def metrics(self) -> Iterable[Sample]:
        """What this returns may be slow to read, and is read on another thread."""


class LocalService(Service, Protocol):
    """What the routes about one source need besides. A hub forwards those to the source's node."""

    history: HistoryWriter
    events: EventLog
    calibrations: StoredCalibrations
    rules: Rules
    config: Config
    clips: ClipKeeper | None  # None without a data folder
    notes: Notes
    exclusions: Exclusions
    sites: Sites
    recordings: Library
    rooms: RoomStore
    takes: Takes
    names: SoundNames
    sources: SourceChanges
    deliveries: Deliveries

    def units(self) -> list[SourceUnit]: ...

    def unit(self, name: str | None) -> SourceUnit:
        """Return the named source, or the first. Raise UnknownSource."""

    def change_settings(self, name: str | None, changes: Mapping[str, Any]) -> Settings:
        """Change one source's, or with None all or none of them. This is too slow for the event loop."""

    def change_rules(self, change: Callable[[Rules], None]) -> None:
        """Make the change, and give each source its rules. This is too slow for the event loop."""
