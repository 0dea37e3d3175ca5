"""Takes the place of the service's writer: it gathers what the monitor makes of one run, until that is written."""

import itertools
from pathlib import Path

from ..common.spans import Spans
from ..common.wall_clock import WallClock
from ..history.import_store import ImportStore
from ..history.imports import Run
from ..history.rows import TIERS_S, StoredRow
from ..history.usual import UsualSample
from ..model.event import Event

_WRITTEN_AT_ONCE = 300  # rows, or a minute


class RunBuffer:
    """A `HistorySink`. The monitor swallows what its parts raise, so the writing is left to the caller's turn."""

    is_on = True

    def __init__(self, store: ImportStore, run: Run) -> None:
        self.path: Path | None = None
        self.clock = WallClock()  # whose steps are never applied here
        self.sound_count = 0
        self._store, self._own_time = store, Spans(part.slots for part in run.parts)
        self._prefix, self._numbers = run.event_id_prefix(store.name), itertools.count()
        self._ids: dict[str, str] = {}  # of the events that are going on: the monitor's, and the stored one
        self._rows: list[StoredRow] = []
        self._events: dict[str, Event] = {}
        self._removed: list[str] = []

    @property
    def is_full(self) -> bool:
        return len(self._rows) >= _WRITTEN_AT_ONCE

    def add_rows(self, source: str, rows: list[StoredRow]) -> None:
        """A sample that rounding puts beyond the run's time makes no row there."""
        for row in rows:
            if self._own_time.within(row.slot * TIERS_S[row.tier], (row.slot + 1) * TIERS_S[row.tier]):
                self._rows.append(row)

    def add_event(self, event: Event) -> None:
        """It is stored as ended, in case of a kill, and with an id that is the same each time the run is imported."""
        if event.kind == "loud":
            self._ids[event.id] = self._loud_id(event)
        elif event.id not in self._ids:
            self._ids[event.id] = f"{self._prefix}{next(self._numbers):016x}"
            self.sound_count += event.sound_id == event.id
        stored = {"id": self._ids[event.id], "sound_id": self._ids.get(event.sound_id or "")}
        self._events[event.id] = event.model_copy(update={**stored, "end": event.end or event.seen})
        if event.end is not None:
            del self._ids[event.id]

    def remove_event(self, event: Event) -> None:
        """Only loud events are ever removed."""
        self._removed.append(self._loud_id(event))

    def _loud_id(self, event: Event) -> str:
        """It follows from the start, since the cap may change or remove the event long after its end."""
        return f"{self._prefix}f{round(1000 * event.start):015x}"

    def add_usual(self, source: str, sample: UsualSample) -> None:
        """Baselines are learnt from live sources only."""

    def write(self) -> None:
        self._store.write(self._rows, self._events.values(), self._removed)
        self._rows, self._events, self._removed = [], {}, []
