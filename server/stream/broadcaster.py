"""Hands one source's rows and status to all its viewers."""

import asyncio
import contextlib
import json
import math
from dataclasses import dataclass, field

from ..errors import UserError
from ..events.event import Event
from ..peak_model import peak_fields
from ..pipeline.frames import Batch, Layout
from ..pipeline.pipeline import Pipeline
from ..pipeline.zoom import Zoom
from .audience import Audience, farewell_for
from .feed import Feed
from .mailbox import Mailbox
from .outlet import Join, Leave
from .rows import Row
from .view import View
from .viewer import Viewer

_TICK_S = 0.25
_STATUS_S = 0.1
_MOST_ZOOMS = 4  # further fine views get a smooth curve through the bins
_STATUS_PEAKS = 12
_SLOW_FRAMES_S = 0.25


@dataclass(eq=False)
class _Group:
    """Viewers that get the very same rows. There is no feed until the source has opened."""

    view: View
    feed: Feed | None
    viewers: set[Viewer] = field(default_factory=set)

    @property
    def step(self) -> tuple[View, int]:
        """Groups for which this is equal are interchangeable."""
        return self.view, self.feed.held_frames if self.feed else 0

    def send(self, rows: list[Row], now: float = 0.0, interval_s: float = 0.0) -> None:
        for row in rows:
            for viewer in self.viewers:
                viewer.offer(row, now, interval_s)


class Broadcaster:
    """Make it on the event loop, before the pipeline starts."""

    def __init__(self, pipeline: Pipeline, audience: Audience) -> None:
        self._audience = audience
        self._counted = (0, 0.0)
        self._pipeline = pipeline
        self._loop = asyncio.get_running_loop()
        self._mailbox = Mailbox(self._wake)
        self._layout: Layout | None = None
        self._latest: Batch | None = None
        self._groups: list[_Group] = []
        self._group_of: dict[Viewer, _Group] = {}
        self._ticking = False
        self._status_due = 0.0
        self._out_of_step = False
        pipeline.worker.consumers.append(self._mailbox.put)

    @property
    def viewers(self) -> int:
        return len(self._group_of)

    def show_event(self, event: Event) -> None:
        text, now = json.dumps({"type": "event", **event.model_dump()}), self._loop.time()
        interval_s = self._audience.interval_s(now)
        for viewer, group in self._group_of.items():
            if group.view.events and group.feed is not None:
                viewer.show_event(text, now, interval_s)

    def offer(self, view: View) -> Join:
        """Return the way to join a view, or raise UserError if this source cannot give it.

        A group that is part way through a row will not do: the newcomer may have had those frames already.
        It waits in another, until the two fall into step.
        """
        equal = [group for group in self._groups if group.view == view]
        group = next((each for each in equal if each.step == (view, 0)), None)
        group = group or _Group(view, self._feed(view, self._layout) if self._layout else None)
        if not equal:
            self._audience.check_view(group.feed.load if group.feed else 0.0)

        def join(viewer: Viewer, fresh: bool) -> Leave:
            self._join(viewer, group, fresh)
            return lambda: self._leave(viewer)

        return join

    def _join(self, viewer: Viewer, group: _Group, fresh: bool) -> None:
        """Add a viewer. A `fresh` one, which has had no frames yet, gets the latest if the next is far off."""
        if not group.viewers:
            self._out_of_step |= any(other.view == group.view for other in self._groups)
            self._groups.append(group)
            self._regroup()
        viewer.view = group.view
        group.viewers.add(viewer)
        self._audience.viewers += 1
        self._group_of[viewer] = group
        if group.feed is not None:
            viewer.tell(group.feed.hello)
            if fresh:
                self._show_latest(viewer)
        if not self._ticking:
            self._tick()

    def _leave(self, viewer: Viewer) -> None:
        """Remove a viewer, giving it the frames that its feed still holds."""
        group = self._group_of.pop(viewer)
        group.viewers.remove(viewer)
        self._audience.viewers -= 1
        for row in group.feed.partial() if group.feed else ():
            viewer.offer(row)
        if not group.viewers:
            self._groups.remove(group)
            self._regroup()

    def _feed(self, view: View, layout: Layout) -> Feed:
        return Feed(view, layout, sum(zoom.layout is layout for zoom in self._zooms()) < _MOST_ZOOMS)

    def _regroup(self) -> None:
        """Tell the worker and the audience of a change in the groups."""
        self._pipeline.worker.zooms = self._zooms()
        loads = {group.view: group.feed.load if group.feed else 0.0 for group in self._groups}
        self._audience.views += len(loads) - self._counted[0]
        self._audience.view_load += sum(loads.values()) - self._counted[1]
        self._counted = (len(loads), sum(loads.values()))

    def _zooms(self) -> tuple[Zoom, ...]:
        return tuple(group.feed.zoom for group in self._groups if group.feed and group.feed.zoom)

    def _show_latest(self, viewer: Viewer) -> None:
        batch = self._latest
        if batch and (batch.layout.hop_s > _SLOW_FRAMES_S or self._pipeline.condition.state != "running"):
            feed = Feed(viewer.view, batch.layout)
            last = batch._replace(frame=batch.last_frame, frames=1, gap=False, power=batch.power[:, -1:])
            for row in feed.accept(last) + feed.flush():
                viewer.offer(row)

    def _wake(self) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed: the service is ending
            self._loop.call_soon_threadsafe(self._deliver)

    def _deliver(self) -> None:
        now = self._loop.time()
        interval_s = self._audience.interval_s(now) if self._groups else 0.0
        for batch in self._mailbox.take():
            if batch.layout is not self._layout:
                self._change_layout(batch.layout)
            if not batch.frames:
                continue
            self._latest = batch
            for group in self._groups:
                if group.feed is not None:
                    group.send(group.feed.accept(batch, interval_s), now, interval_s)
        if self._out_of_step:
            self._unite_groups()
        self._send_status()

    def _change_layout(self, layout: Layout) -> None:
        self._layout, self._latest = layout, None
        for group in self._groups:
            group.send(group.feed.flush() if group.feed else [])
            group.feed = None
        for group in self._groups:
            self._regroup()
            try:
                feed = self._feed(group.view, layout)
                self._audience.check_load(feed.load)
                group.feed = feed
            except UserError as error:
                for viewer in group.viewers:
                    viewer.dismiss(farewell_for(error))
            else:
                for viewer in group.viewers:
                    viewer.tell(group.feed.hello)
        self._regroup()

    def _unite_groups(self) -> None:
        kept: dict[tuple[View, int], _Group] = {}
        for group in self._groups:
            first = kept.setdefault(group.step, group)
            if first is not group:
                first.viewers |= group.viewers
                self._group_of.update(dict.fromkeys(group.viewers, first))
        self._groups = list(kept.values())
        self._regroup()
        self._out_of_step = len({view for view, _ in kept}) < len(kept)

    def _tick(self) -> None:
        self._ticking = bool(self._groups)
        if not self._ticking:
            return
        self._loop.call_later(_TICK_S, self._tick)
        if self._pipeline.condition.state != "running":
            for group in self._groups:
                group.send(group.feed.flush() if group.feed else [])  # no frame will come to complete the row
        self._send_status()

    def _send_status(self) -> None:
        """Frames mostly bring this about, which saves waking up for it."""
        if (now := self._loop.time()) < self._status_due:
            return
        self._status_due = now + _STATUS_S
        for group in self._groups:
            status, interval_s = self._status(group) if group.view.status else None, self._audience.interval_s(now)
            for viewer in group.viewers:
                viewer.show_status(status, now, interval_s)

    def _status(self, group: _Group) -> str:
        view, health = group.view, self._pipeline.worker.health
        peaks = []
        if self._latest is not None and group.feed is not None:
            band = {"fmin": view.fmin or 0.0, "fmax": view.fmax or math.inf}
            peaks = self._latest.peaks(view.channel, _STATUS_PEAKS, **band)
        return json.dumps(
            {
                "type": "status",
                **self._pipeline.status().model_dump(),
                "peak_dbfs": [round(level, 2) for level in health.peak_dbfs],
                "rms_dbfs": [round(level, 2) for level in health.rms_dbfs],
                "peaks": [peak_fields(peak) for peak in peaks],
            }
        )
