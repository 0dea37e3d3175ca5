"""One view of one remote source, leased once by a hub and shared among all its viewers of that view."""

import asyncio
import contextlib
import json
import time
from collections import deque
from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import UserError
from ..stream.audience import Audience
from ..stream.rows import SCALES, Row, decode_rows
from ..stream.view import View
from ..stream.viewer import Farewell, Viewer
from .link import BEAT_S, SILENT_S, WATCH, Link, Parts, packed
from .roster import Roster

if TYPE_CHECKING:
    from nats.aio.msg import Msg

_STALE_S = 0.25


class Relay:
    def __init__(self, view: View, link: Link, roster: Roster, audience: Audience) -> None:
        self.viewers: set[Viewer] = set()
        self._view, self._link, self._roster, self._audience = view, link, roster, audience
        # Hundredths of a decibel are all that JSON and u8 need. Status is always asked for, as a sign of life.
        self._wire = view.model_copy(update={"format": "f32" if view.format == "f32" else "i16", "status": True})
        self._hello: str | None = None
        self._bins, self._offset_db = 0, 0.0
        self._latest: deque[Row] = deque(maxlen=1)
        self._parts = Parts()
        self._heard = 0.0
        self._broken = self._gap = False
        self._task = asyncio.create_task(self._run())

    def add(self, viewer: Viewer, fresh: bool) -> None:
        self.viewers.add(viewer)
        if self._hello is not None:
            viewer.tell(self._hello)
            for row in self._latest if fresh else ():
                if time.time() - row.time > _STALE_S:
                    viewer.offer(row)

    def close(self) -> None:
        self._task.cancel()

    async def _run(self) -> None:
        while True:
            try:
                member, glance, loss = self._roster.find(self._view.source)
            except UserError as error:
                self._dismiss(Farewell(1008, str(error)))
                return
            if loss:
                self._show_status({**glance.model_dump(), "peak_dbfs": [], "rms_dbfs": [], "peaks": []})
                await asyncio.sleep(BEAT_S / 2)
            else:
                with contextlib.suppress(Exception):  # the link has failed under it
                    await self._lease(member.id)
                await asyncio.sleep(BEAT_S / 10)
            self._gap = True

    async def _lease(self, node_id: str) -> None:
        """Hold one lease until the node, the link or a part of a message is lost."""
        client, subject = self._link.client, f"{WATCH}.{node_id}"
        inbox, source = client.new_inbox(), (self._view.source or "").partition("/")[2]
        self._parts, self._heard, self._broken = Parts(), time.monotonic(), False
        subscription = await client.subscribe(inbox, cb=self._on_part)
        try:
            await client.publish(subject, packed({"view": {**self._wire.model_dump(), "source": source}}), inbox)
            while True:
                await asyncio.sleep(BEAT_S)
                member, _, loss = self._roster.find(self._view.source)
                if loss or self._broken or member.id != node_id or time.monotonic() - self._heard > SILENT_S:
                    return
                await client.publish(subject, packed({}), inbox)
        finally:
            with contextlib.suppress(Exception):
                await subscription.unsubscribe()
                if self._link.is_up:
                    await client.publish(subject, packed({"end": True}), inbox)

    async def _on_part(self, part: "Msg") -> None:
        self._heard = time.monotonic()
        try:
            message = None if self._broken else self._parts.add(part.data)
            if message is not None and message[0] == 0:
                self._on_rows(message[1:])
            elif message is not None:
                self._on_text(json.loads(message))
        except ValueError:
            self._broken = True

    def _on_rows(self, data: bytes) -> None:
        now = time.monotonic()
        interval_s = self._audience.interval_s(now)
        for row in decode_rows(data, self._wire.format, self._bins, self._view.format, self._offset_db):
            row, self._gap = replace(row, gap=True) if self._gap else row, False
            self._latest.append(row)
            for viewer in self.viewers:
                viewer.offer(row, now, interval_s)

    def _on_text(self, message: dict[str, object]) -> None:
        if message["type"] == "hello":
            offset_db, step_db = SCALES[self._view.format]
            self._offset_db = offset_db + float(str(message["full_scale_db"])) * (self._view.format == "u8")
            own = self._view.model_dump(include={"source", "format", "status"})
            self._hello = json.dumps({**message, **own, "offset_db": self._offset_db, "step_db": step_db})
            self._bins = int(str(message["bins"]))
            self._latest.clear()
            for viewer in self.viewers:
                viewer.tell(self._hello)
        elif message["type"] == "status":
            self._show_status({**message, "name": self._view.source})
        elif message["type"] == "event":
            text, now = json.dumps({**message, "source": self._view.source}), time.monotonic()
            interval_s = self._audience.interval_s(now)
            for viewer in self.viewers:
                viewer.show_event(text, now, interval_s)
        elif message["type"] == "farewell":
            self._dismiss(Farewell(int(str(message["code"])), str(message["detail"])))

    def _show_status(self, fields: dict[str, object]) -> None:
        text, now = json.dumps({"type": "status", **fields}), time.monotonic()
        interval_s = self._audience.interval_s(now)
        for viewer in self.viewers:
            viewer.show_status(text if self._view.status else None, now, interval_s)

    def _dismiss(self, farewell: Farewell) -> None:
        for viewer in self.viewers:
            viewer.dismiss(farewell)
