"""Viewers that get the very same messages. A source's broadcaster and a hub's relay both send through this."""

import time
from collections.abc import Callable, Iterable

from ..model.view import View
from .audience import Audience
from .rows import Row
from .viewer import CloseReason, Viewer


class ViewerGroup:
    """It keeps the audience's counts. A viewer that raises is closed, and the others go on."""

    def __init__(self, view: View, audience: Audience) -> None:
        self.view = view
        self.viewers: set[Viewer] = set()
        self._audience = audience
        self._hello: str | None = None
        self._was_greeted = False  # an event must not be a viewer's first message
        self._load = 0.0

    def add(self, viewer: Viewer) -> None:
        viewer.view = self.view
        self.viewers.add(viewer)
        self._audience.viewers += 1
        self._audience.count_group(self, self.view, self._load)
        if self._hello is not None:
            viewer.tell(self._hello)

    def remove(self, viewer: Viewer) -> None:
        self.viewers.remove(viewer)
        self._audience.viewers -= 1
        if not self.viewers:
            self._audience.forget_group(self)

    def absorb(self, other: "ViewerGroup") -> None:
        """Take over the viewers of a group that has had the same messages."""
        self.viewers |= other.viewers
        self._audience.forget_group(other)

    def greet(self, hello: str | None, load: float = 0.0) -> None:
        """Say what the next rows mean, to these viewers and to newcomers. With None, that is not yet known."""
        self._hello, self._load = hello, load
        if self.viewers:
            self._audience.count_group(self, self.view, load)
        if hello is not None:
            self._was_greeted = True
            self._to_each(Viewer.tell, hello)

    def send_rows(self, rows: Iterable[Row], now: float = 0.0, interval_s: float = 0.0) -> None:
        for row in rows:
            self._to_each(Viewer.offer, row, now, interval_s)

    def show_status(self, text: str | None) -> None:
        """With None, only send what else is due."""
        now = time.monotonic()
        self._to_each(Viewer.show_status, text, now, self._audience.interval_s(now))

    def show_event(self, text: str) -> None:
        if self.view.events and self._was_greeted:
            now = time.monotonic()
            self._to_each(Viewer.show_event, text, now, self._audience.interval_s(now))

    def close(self, reason: CloseReason) -> None:
        self._to_each(Viewer.close, reason)

    def _to_each(self, action: Callable[..., None], *arguments: object) -> None:
        for viewer in self.viewers:
            try:
                action(viewer, *arguments)
            except Exception as error:
                self._audience.viewer_failed(viewer, error)
