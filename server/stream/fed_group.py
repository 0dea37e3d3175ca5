"""A group of viewers with the feed that makes its rows."""

import asyncio
from collections.abc import Callable
from typing import Any

from ..common.errors import UserError
from ..common.supervision import Faults, Supervisor
from ..model.view import View
from ..pipeline.batch import Batch
from ..pipeline.layout import Layout
from .audience import Audience
from .feed import Feed
from .group import ViewerGroup
from .rows import Row
from .viewer import Viewer


class FedGroup(ViewerGroup):
    """It has no feed until the source has opened, nor for a while after one has raised."""

    def __init__(self, view: View, audience: Audience, faults: Faults) -> None:
        super().__init__(view, audience)
        self.feed: Feed | None = None
        self.is_broken = False
        self.peaks: list[dict[str, Any]] = []  # of its last status
        self.peaks_due = 0.0
        self.supervisor = Supervisor(faults, "a view")

    @property
    def phase(self) -> tuple[View, int, bool]:
        """Groups for which this is equal are interchangeable."""
        return self.view, self.feed.held_frames if self.feed else 0, self.is_broken

    async def make_feed(self, layout: Layout, may_zoom: bool) -> None:
        """Raise UserError if the view cannot be had."""
        try:
            feed = await asyncio.to_thread(Feed, self.view, layout, may_zoom)
        except UserError:
            raise
        except Exception as error:
            self._break(error)
            return
        self._audience.check_view(self.view, feed.load)
        if self.is_broken:
            feed.mark_gap()
        self.feed, self.is_broken = feed, False
        self.greet(feed.hello, feed.load)

    def drop_feed(self) -> None:
        self.feed, self.peaks = None, []
        self.greet(None)

    def accept(self, batch: Batch, now: float, interval_s: float) -> None:
        self.send_rows(self._rows(Feed.accept, batch, interval_s), now, interval_s)

    def flush(self) -> None:
        self.send_rows(self._rows(Feed.flush))

    def show_last_frame(self, viewer: Viewer, batch: Batch) -> None:
        for row in self._rows(lambda feed: [feed.last_row(batch)]):
            viewer.offer(row)

    def remove(self, viewer: Viewer) -> None:
        """It takes with it the frames that the feed still holds."""
        super().remove(viewer)
        for row in self._rows(Feed.partial):
            viewer.offer(row)

    def _rows(self, step: Callable[..., list[Row]], *arguments: object) -> list[Row]:
        try:
            return step(self.feed, *arguments) if self.feed else []
        except Exception as error:
            self._break(error)
            return []

    def _break(self, error: Exception) -> None:
        self.supervisor.failed(error)
        self.is_broken = True
        self.drop_feed()
