"""Where events go: to the store, to listeners, and into a short memory that serves when there is no store."""

import logging
import threading
from collections.abc import Callable

from .event import Event

_REMEMBERED = 2000
_log = logging.getLogger(__name__)


class Journal:
    """Any thread may call it. Listeners are called on that thread, and must not wait."""

    def __init__(self, store: Callable[[Event], None]) -> None:
        self.listeners: list[Callable[[Event], None]] = []
        self._store = store
        self._recent: dict[str, Event] = {}
        self._lock = threading.Lock()

    def publish(self, event: Event) -> None:
        """An event has begun or ended."""
        self.refresh(event)
        if event.rule is not None:
            _log.info(
                "Alert %r on %r %s: %s.", event.rule, event.source, "ended" if event.end else "began", event.detail
            )
        for listener in self.listeners:
            listener(event)

    def refresh(self, event: Event) -> None:
        with self._lock:
            self._recent.pop(event.id, None)
            self._recent[event.id] = event
            if len(self._recent) > _REMEMBERED:
                del self._recent[next(iter(self._recent))]
        self._store(event)

    def recent(self) -> list[Event]:
        with self._lock:
            return list(self._recent.values())
