"""Where events go: to the history, to listeners, and into a short memory that serves when there is no history."""

import contextlib
import logging
import math
import threading
from collections.abc import Callable

from ..common.wall_clock import Steps
from ..history.reading import read_events, read_loud_starts
from ..history.sink import HistorySink
from ..history.writer import FAULTS
from ..model.event import DEFAULT_KINDS, Event, Kind, LoudEvent, Order, as_grouped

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

    def withdraw(self, event: Event) -> None:
        """An event that has ended is not to be kept after all."""
        with self._lock:
            self._recent.pop(event.id, None)
        self._history.remove_event(event)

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
        self,
        source: str,
        start: float,
        end: float,
        kind: Kind | None,
        limit: int,
        grouped: bool = False,
        order: Order = "time",
        offset_db: float = 0.0,
    ) -> list[Event]:
        """Return the latest that overlap the span, oldest first, or the loudest, loudest first. This reads the disk.

        To compare them, `offset_db` is added to levels in dBFS.
        """
        found = {}
        if self._history.is_on and self._history.path is not None:
            with contextlib.suppress(*FAULTS):  # the history's status tells of that
                stored = read_events(self._history.path, source, start, end, kind, limit, grouped, order, offset_db)
                found = {event.id: event for event in stored}
        for event in self._remembered():
            found.pop(event.id, None)
            overlaps = event.start <= end and (event.end or end) >= start
            is_asked = event.kind == kind if kind else event.kind in DEFAULT_KINDS
            if overlaps and event.source == source and is_asked and event.is_listed(grouped):
                found[event.id] = event
        if order == "time":
            chosen = sorted(found.values(), key=lambda event: event.start)[-limit:]
        else:
            chosen = sorted(found.values(), key=lambda event: -_comparable_db(event, offset_db))[:limit]
        return list(map(as_grouped, chosen)) if grouped else chosen

    def loud_starts(self, source: str, start: float, end: float) -> list[tuple[float, int]]:
        """Return the start and `dropped` of each loud event that began in the span. This reads the disk."""
        found = {}
        if self._history.is_on and self._history.path is not None:
            with contextlib.suppress(*FAULTS):
                found = read_loud_starts(self._history.path, source, start, end)
        for event in self._remembered():
            if isinstance(event, LoudEvent) and event.source == source and start <= event.start < end:
                found[event.id] = event.start, event.dropped
        return list(found.values())

    def _remembered(self) -> list[Event]:
        with self._lock:
            recent = list(self._recent.values())
        now = self.clock.steps()
        return [
            steady.moved(now.total_s if steady.end is None else then.total_s + now.redated_s - then.redated_s)
            for steady, then in recent
        ]


def _comparable_db(event: Event, offset_db: float) -> float:
    return -math.inf if event.level_db is None else event.level_db + (offset_db if event.unit == "dBFS" else 0.0)
