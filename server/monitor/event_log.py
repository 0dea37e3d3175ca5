"""Where events go: to the history, to listeners, and into a short memory that serves when there is no history."""

import contextlib
import logging
import threading
from collections.abc import Callable

from ..history.reading import read_events
from ..history.writer import FAULTS, HistoryWriter
from ..model.event import Event, Kind, as_grouped

_REMEMBERED = 2000
_log = logging.getLogger(__name__)


class EventLog:
    """Any thread may call it. Listeners are called on that thread, and must not wait."""

    def __init__(self, history: HistoryWriter) -> None:
        self.listeners: list[Callable[[Event], None]] = []
        self.alert_listeners: list[Callable[[Event], None]] = []  # told now and then how an alert is going on
        self._history = history
        self._recent: dict[str, Event] = {}
        self._lock = threading.Lock()

    def publish(self, event: Event) -> None:
        """An event has begun or ended."""
        self._keep(event)
        if event.rule is not None:
            _log.info(
                "Alert %r on %r %s: %s.", event.rule, event.source, "ended" if event.end else "began", event.detail
            )
        for listener in self.listeners:
            listener(event)

    def refresh(self, event: Event) -> None:
        """An event goes on."""
        self._keep(event)
        for listener in self.alert_listeners if event.kind == "alert" else ():
            listener(event)

    def _keep(self, event: Event) -> None:
        with self._lock:
            self._recent.pop(event.id, None)
            self._recent[event.id] = event
            if len(self._recent) > _REMEMBERED:
                del self._recent[next(iter(self._recent))]
        self._history.add_event(event)

    def find(
        self, source: str, start: float, end: float, kind: Kind | None, limit: int, grouped: bool = False
    ) -> list[Event]:
        """Return the latest that overlap the span, oldest first. This reads the disk."""
        found = {}
        if self._history.is_on and self._history.path is not None:
            with contextlib.suppress(*FAULTS):  # the history's status tells of that
                found = {
                    event.id: event
                    for event in read_events(self._history.path, source, start, end, kind, limit, grouped)
                }
        with self._lock:
            recent = list(self._recent.values())
        for event in recent:
            found.pop(event.id, None)
            overlaps = event.start <= end and (event.end or end) >= start
            if overlaps and event.source == source and kind in (None, event.kind) and event.is_listed(grouped):
                found[event.id] = event
        latest = sorted(found.values(), key=lambda event: event.start)[-limit:]
        return list(map(as_grouped, latest)) if grouped else latest
