"""A hub: the same page and API, answered by the nodes."""

import asyncio
import contextlib
import time
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import ValidationError
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from ..config import Config
from ..overview import Overview
from ..pipeline.pipeline import SourceStatus
from ..station import UnknownSource
from ..stream.audience import Audience
from ..stream.outlet import Join, Leave
from ..stream.view import View
from ..stream.viewer import Viewer
from .link import ALIVE, ASK, MAX_MESSAGE_BYTES, ROLL, Link, Parts, packed, unpacked
from .relay import Relay
from .roster import Heartbeat, Roster

if TYPE_CHECKING:
    from nats.aio.msg import Msg

    from ..api.metrics import Sample

ANSWER_S = 10.0
_ROLL_S = 0.4
_MOST_ASKED = 256


def _problem(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status, {"Retry-After": "1"} if status in (429, 503) else None)


class Hub:
    def __init__(self, config: Config) -> None:
        self.audience = Audience(config.max_viewers)
        self._link = Link(config, "hertzfall hub")
        self._roster = Roster(self._broker_fault)
        self._relays: dict[View, Relay] = {}
        self._asked = 0
        self._tidied = time.monotonic()

    async def start(self) -> None:
        """Give the nodes a moment to answer the roll, so that a viewer who comes straight back finds its source."""

        async def call_the_roll() -> None:
            await self._link.publish(ROLL, b"")

        self._link.start({f"{ALIVE}.*": self._on_heartbeat}, call_the_roll)
        await asyncio.sleep(_ROLL_S)

    async def stop(self) -> None:
        await self._link.stop()

    def _broker_fault(self) -> str:
        return "" if self._link.is_up else "the hub has no connection to the broker"

    async def _on_heartbeat(self, message: "Msg") -> None:
        with contextlib.suppress(ValueError, ValidationError):
            self._roster.hear(Heartbeat.model_validate(unpacked(message.data)[0]))
        if time.monotonic() - self._tidied > 60:
            self._tidied = time.monotonic()
            self._roster.forget_the_long_gone()

    def overview(self) -> Overview:
        return Overview(sources=self._roster.glances())

    def statuses(self) -> list[SourceStatus]:
        return list(self._roster.glances())

    def faults(self) -> list[str]:
        return [
            *filter(None, [self._broker_fault()]),
            *(f"two nodes are named {node}" for node in self._roster.twins()),
        ]

    def samples(self) -> Iterator["Sample"]:
        yield "broker_up", {}, self._link.is_up
        yield "viewers", {}, self.audience.viewers
        for glance in self._roster.glances():
            source = {"source": glance.name}
            yield "source_up", source, glance.state == "running"
            for counter in ("frames", "gaps", "lost_samples", "clipped_samples"):
                yield f"{counter}_total", source, getattr(glance, counter)
            if glance.level_db is not None:
                yield "level_db", {**source, "unit": glance.unit, "level": "las"}, glance.level_db

    def offer(self, view: View) -> tuple[View, Join]:
        view = view.model_copy(update={"source": self._roster.find(view.source)[1].name})
        if view not in self._relays:
            self.audience.check_view(0)

        def join(viewer: Viewer, fresh: bool) -> Leave:
            if view not in self._relays:
                self._relays[view] = Relay(view, self._link, self._roster, self.audience)
            relay, viewer.view = self._relays[view], view
            relay.add(viewer, fresh)
            self.audience.viewers, self.audience.views = self.audience.viewers + 1, len(self._relays)

            def leave() -> None:
                relay.viewers.remove(viewer)
                if not relay.viewers:
                    self._relays.pop(view).close()
                self.audience.viewers, self.audience.views = self.audience.viewers - 1, len(self._relays)

            return leave

        return view, join

    async def forward(self, request: Request) -> Response:
        """Have the source's node answer a request."""
        name = request.query_params.get("source")
        if name is None and request.method != "GET":
            return _problem(422, "source: on a hub, a change must name its source")
        try:
            member, glance, loss = self._roster.find(name)
        except UnknownSource as error:
            return _problem(503 if name is None else 404, str(error))
        head = {
            "method": request.method,
            "path": request.url.path,
            "source": glance.name.partition("/")[2],
            "query": [pair for pair in request.query_params.multi_items() if pair[0] not in ("source", "token")],
            "headers": {
                key: request.headers[key]
                for key in ("accept", "content-type")
                if request.headers.get(key, "é").isascii()
            },
            "client": request.client.host if request.client else "",
        }
        question = packed(head, await request.body())
        if loss:
            return _problem(503, loss)
        if len(question) > self._link.room:
            return _problem(413, f"the request is larger than the broker's limit of {self._link.room} bytes")
        if self._asked >= _MOST_ASKED:
            return _problem(429, f"the limit of {_MOST_ASKED} requests at once has been reached")
        self._asked += 1
        try:
            async with asyncio.timeout(ANSWER_S):
                answer, body = unpacked(await self._ask(member.id, question))
        except Exception:  # a time-out, no responder, a lost part or a lost link
            return _problem(503, f"the node of {glance.name!r} did not answer")
        finally:
            self._asked -= 1
        content = await asyncio.to_thread(zlib.decompressobj().decompress, body, MAX_MESSAGE_BYTES)
        return Response(content, answer["status"], answer["headers"])

    async def _ask(self, node_id: str, question: bytes) -> bytes:
        client, parts = self._link.client, Parts()
        subscription = await client.subscribe(inbox := client.new_inbox())
        try:
            await client.publish(f"{ASK}.{node_id}", question, inbox)
            while (whole := parts.add((await subscription.next_msg(None)).data)) is None:
                pass
            return whole
        finally:
            await subscription.unsubscribe()
