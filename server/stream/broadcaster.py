"""Hands one source's rows, status and events to all its viewers."""

import asyncio
import contextlib
import functools
import json
import time
from collections.abc import Callable

from ..common.errors import UserError
from ..common.supervision import Supervisor, cancel
from ..model.event import DEFAULT_KINDS, Event
from ..model.status import SourceStatus
from ..model.view import View
from ..pipeline.batch import Batch, Extra
from ..pipeline.layout import Layout
from ..pipeline.pipeline import Pipeline
from .audience import Audience, close_reason_for
from .fed_group import FedGroup
from .mailbox import Mailbox
from .outlet import Join, Leave
from .status import FindPeaks, status_message, status_peaks
from .viewer import CloseReason, Viewer

_TICK_S = 0.25
_STATUS_S = 0.1
_PEAKS_S = 0.15  # nobody reads them faster, and they are most of what a status costs
_MAX_ZOOMS = 4  # further fine views get a smooth curve through the bins
_SLOW_FRAMES_S = 0.25


class Broadcaster:
    """Make it on the event loop, before the pipeline starts."""

    def __init__(
        self, pipeline: Pipeline, audience: Audience, find_peaks: FindPeaks, status: Callable[[], SourceStatus]
    ) -> None:
        self._status = status
        self._pipeline, self._audience, self._find_peaks = pipeline, audience, find_peaks
        self._loop = asyncio.get_running_loop()
        self._mailbox = Mailbox()
        self._layout: Layout | None = None
        self._latest: Batch | None = None  # that the viewers have had
        self._groups: list[FedGroup] = []
        self._group_of: dict[Viewer, FedGroup] = {}
        self._making_feeds = asyncio.Lock()  # whoever holds it knows that `_layout` stays
        self._renewal: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._status_due = self._delivered_at = 0.0
        self._out_of_phase = False
        self._told: tuple[bool, dict[Extra, Supervisor], float] = False, {}, 0.0
        self._close_reason: CloseReason | None = None
        pipeline.subscribe(self._post)

    @property
    def viewers(self) -> int:
        return len(self._group_of)

    async def close(self, reason: CloseReason) -> None:
        self._close_reason = reason
        for group in self._groups:
            group.close(reason)
        if self._timer is not None:
            self._timer.cancel()
        await cancel([self._renewal] if self._renewal else [])
        self._timer = self._renewal = None

    def show_event(self, event: Event) -> None:
        text = json.dumps({"type": "event", **event.model_dump()})
        for group in self._groups:
            is_asked = event.kind in DEFAULT_KINDS or (event.kind == "loud" and group.view.loud)
            if is_asked and event.is_listed(group.view.grouped):
                group.show_event(text)

    async def offer(self, view: View) -> Join:
        """Return the way to join a view, to be used at once. Raise UserError if this source cannot give it.

        A group that is part way through a row will not do: the newcomer may have had those frames already.
        It waits in another, until the two fall into phase.
        """
        async with self._making_feeds:
            group = FedGroup(view, self._audience, self._pipeline.faults)
            if equal := next((each for each in self._groups if each.phase == group.phase), None):
                return functools.partial(self._join, equal)
            self._audience.check_view(view)
            if self._layout is not None:
                await group.make_feed(self._layout, self._may_zoom())
            if not self._groups:  # or its first rows would be old
                await self._pipeline.catch_up()
            return functools.partial(self._join, group)

    def _join(self, group: FedGroup, viewer: Viewer, fresh: bool) -> Leave:
        """A `fresh` viewer, which has had no frames yet, gets the latest if the next is far off."""
        if not self._groups:
            self._deliver()
            latest = self._pipeline.latest
            self._latest = latest if latest and latest.layout is self._layout else None
        if not group.viewers:
            self._out_of_phase |= any(other.view == group.view for other in self._groups)
            self._groups.append(group)
            self._tell_worker()
        group.add(viewer)
        self._group_of[viewer] = group
        latest, is_running = self._latest, self._pipeline.condition.state == "running"
        if fresh and latest and (latest.layout.hop_s > _SLOW_FRAMES_S or not is_running):
            group.show_last_frame(viewer, latest)
        if self._close_reason is not None:
            viewer.close(self._close_reason)
        elif self._timer is None:
            self._tick()
        return functools.partial(self._leave, viewer)

    def _leave(self, viewer: Viewer) -> None:
        group = self._group_of.pop(viewer)
        group.remove(viewer)
        if not group.viewers:
            self._groups.remove(group)
            self._latest = self._latest if self._groups else None
            self._tell_worker()

    def _tell_worker(self) -> None:
        extras = {extra: group.supervisor for group in self._groups if group.feed for extra in group.feed.extras}
        max_delay_s = min((group.view.max_delay_s for group in self._groups), default=0.0)
        if (wanted := (bool(self._groups), extras, max_delay_s)) != self._told and self._close_reason is None:
            self._told = wanted
            self._pipeline.watch(*wanted)

    def _may_zoom(self) -> bool:
        zooms = sum(bool(group.feed and group.feed.zoom) for group in self._groups)
        return zooms < _MAX_ZOOMS

    def _post(self, batch: Batch) -> None:
        """This alone runs on the worker."""
        if (self._groups or not batch.frames) and self._mailbox.put(batch):
            with contextlib.suppress(RuntimeError):  # the loop has closed: the service is ending
                self._loop.call_soon_threadsafe(self._deliver)

    def _deliver(self) -> None:
        if self._renewal is not None or self._close_reason is not None:
            return
        self._delivered_at = now = time.monotonic()
        interval_s = self._audience.interval_s(now) if self._groups else 0.0
        batches, next_layout = self._mailbox.take(self._layout)
        for batch in batches:
            if batch.frames and self._groups:
                self._latest = batch
                for group in self._groups:
                    group.accept(batch, now, interval_s)
        if next_layout is not None:
            self._renewal = asyncio.create_task(self._renew_feeds(next_layout))
        elif self._out_of_phase:
            self._unite_groups()
        self._send_status()

    async def _renew_feeds(self, layout: Layout) -> None:
        """Give a feed for this layout to each group that lacks one. Meanwhile, frames wait in the mailbox."""
        try:
            async with self._making_feeds:
                if layout is not self._layout:
                    self._layout, self._latest = layout, None
                    for group in self._groups:
                        group.flush()
                        group.drop_feed()
                for group in list(self._groups):
                    if group.viewers and group.feed is None and not (group.is_broken and group.supervisor.is_paused):
                        try:
                            await group.make_feed(layout, self._may_zoom())
                        except UserError as error:
                            group.close(close_reason_for(error))
                        self._tell_worker()
        finally:
            self._renewal = None
        self._deliver()

    def _unite_groups(self) -> None:
        kept: dict[tuple[View, int, bool], FedGroup] = {}
        for group in self._groups:
            first = kept.setdefault(group.phase, group)
            if first is not group:
                first.absorb(group)
                self._group_of.update(dict.fromkeys(group.viewers, first))
        self._groups = list(kept.values())
        self._tell_worker()
        self._out_of_phase = len({group.view for group in self._groups}) < len(self._groups)

    def _tick(self) -> None:
        self._timer = self._loop.call_later(_TICK_S, self._tick) if self._groups else None
        if self._renewal is None and self._layout is not None:
            if any(group.is_broken and not group.supervisor.is_paused for group in self._groups):
                self._renewal = asyncio.create_task(self._renew_feeds(self._layout))
            elif self._pipeline.condition.state != "running":
                for group in self._groups:
                    group.flush()  # no frame will come to complete the row
        if time.monotonic() > self._delivered_at + _STATUS_S:  # or the next frames will bring it
            self._send_status()

    def _send_status(self) -> None:
        """Frames mostly bring this about, which saves waking up for it."""
        if (now := time.monotonic()) < self._status_due:
            return
        self._status_due = now + _STATUS_S
        for group in self._groups:
            if not (group.view.status and group.supervisor.attempt(self._show_status, group)):
                group.show_status(None)

    def _show_status(self, group: FedGroup) -> None:
        latest, now = self._latest if group.feed else None, time.monotonic()
        if now >= group.peaks_due or not (latest and group.peaks):
            group.peaks, group.peaks_due = status_peaks(latest, group.view, self._find_peaks), now + _PEAKS_S
        group.show_status(status_message(self._status(), self._pipeline.health, group.peaks))
