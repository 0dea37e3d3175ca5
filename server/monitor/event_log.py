"""Where events go: to the history, to listeners, and into a short memory that serves when there is no history."""

import contextlib
import logging
import threading
from collections.abc import Callable

from ..common.wall_clock import Steps
from ..history.reading import read_events
from ..history.sink import HistorySink
from ..history.writer import FAULTS
from ..model.event import DEFAULT_KINDS, Event, Kind, as_grouped

_REMEMBERED = 2000
_log = logging.getLogger(__name__)


class EventLog:
    """Any thread may call it. Listeners are called on that thread, and must not wait.

    It takes events in steady time, and gives them in Unix time.
    """

    def __init__(self, history: HistorySink) -> None:
        self.listeners: list[Callable[[Event], None]] = []
        self.alert_listeners: list[Callable[[Event], None]] = []  # told now and then how an alert is going on
        self._history, self.clock = history, history.clock
        self._recent: dict[str, tuple[Event, Steps]] = {}  # each with the steps of its time
        self._lock = threading.Lock()

    def publish(self, event: Event) -> None:
        """An event has begun or ended."""
        event = self._keep(event)
        if event.rule is not None:
            _log.info(
                "Alert %r on %r %s: %s.", event.rule, event.source, "ended" if event.end else "began", event.detail
            )
        for listener in self.listeners:
            listener(event)

    def refresh(self, event: Event) -> None:
        """An event goes on."""
        event = self._keep(event)
        for listener in self.alert_listeners if event.kind == "alert" else ():
            listener(event)

    def _keep(self, event: Event) -> Event:
        steps = self.clock.steps()
        with self._lock:
            self._recent.pop(event.id, None)
            self._recent[event.id] = event, steps
            if len(self._recent) > _REMEMBERED:
                del self._recent[next(iter(self._recent))]
        self._history.add_event(event)
        return event.moved(steps.total_s)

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
        now = self.clock.steps()
        for steady, then in recent:
            event = steady.moved(now.total_s if steady.end is None else then.total_s + now.redated_s - then.redated_s)
            found.pop(event.id, None)
            overlaps = event.start <= end and (event.end or end) >= start
            is_asked = event.kind == kind if kind else event.kind in DEFAULT_KINDS
            if overlaps and event.source == source and is_asked and event.is_listed(grouped):
                found[event.id] = event
        latest = sorted(found.values(), key=lambda event: event.start)[-limit:]
        return list(map(as_grouped, latest)) if grouped else latest
