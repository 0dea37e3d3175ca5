"""The WebSocket route: one task sends a viewer's queue, another reads its acks and views."""

import asyncio
import contextlib
import itertools
import json
import time
from typing import Any

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import ValidationError

from ..errors import UserError, describe, shown
from ..stream.audience import farewell_for
from ..stream.outlet import Leave, Outlet
from ..stream.view import View
from ..stream.viewer import Farewell, Viewer
from .common import TheService

SEND_TIMEOUT_S = 30
MAX_MESSAGE_BYTES = 16_384
MOST_VIEWS_A_S = 20
_REASON_BYTES = 120  # what a close frame has room for

router = APIRouter()


@router.websocket("/stream")
async def stream(socket: WebSocket, service: TheService) -> None:
    await socket.accept()
    # A send on a socket that has closed raises one of these, and that is just the end.
    with contextlib.suppress(WebSocketDisconnect, RuntimeError, TimeoutError):
        farewell = await _Session(socket, service).run()
        if farewell is not None:
            async with asyncio.timeout(1):
                await socket.send_text(_error(farewell.detail))
                await socket.close(farewell.code, farewell.detail.encode()[:_REASON_BYTES].decode(errors="ignore"))


def _error(detail: str) -> str:
    return json.dumps({"type": "error", "detail": detail})


class _Session:
    def __init__(self, socket: WebSocket, outlet: Outlet) -> None:
        self._socket = socket
        self._outlet = outlet
        self._viewer = Viewer(View(), turns=outlet.audience.turns)
        self._begun = self._sent = 0
        self._leave: Leave | None = None
        self._paid_until = 0.0

    async def run(self) -> Farewell | None:
        try:
            self._outlet.audience.check_viewer()
            self._watch(dict(self._socket.query_params))
        except UserError as error:
            return farewell_for(error)
        tasks = [asyncio.create_task(job()) for job in (self._send, self._receive, self._until_stalled)]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            if self._leave is not None:
                self._leave()
        for error_or_none in [task.exception() for task in done]:
            if error_or_none is not None:
                raise error_or_none
        return self._viewer.farewell

    def _watch(self, changes: dict[str, Any]) -> None:
        """Move to a changed view, or raise UserError and stay as before."""
        viewer = self._viewer
        try:
            view = View.model_validate({**viewer.view.model_dump(), **changes})
        except ValidationError as error:
            raise UserError(describe(error.errors())) from None
        view, join = self._outlet.offer(view)
        if self._leave is not None:
            self._leave()
        self._leave = join(viewer, self._leave is None or view.source != viewer.view.source)

    async def _send(self) -> None:
        while (message := await self._viewer.next()) is not None:
            self._begun += 1
            await self._socket.send(
                {"type": "websocket.send", "text" if isinstance(message, str) else "bytes": message}
            )
            self._sent += 1

    async def _until_stalled(self) -> None:
        """Return once a send has hung for the timeout. A timer for every send would cost as much as the send."""
        while True:
            begun = self._begun
            await asyncio.sleep(SEND_TIMEOUT_S)
            if self._sent < begun:
                return

    async def _receive(self) -> None:
        turns = itertools.count(1)
        while (message := await self._socket.receive())["type"] == "websocket.receive":
            try:
                await self._obey(message.get("text") or message.get("bytes") or "")
            except UserError as error:
                self._viewer.tell(_error(str(error)))
            if next(turns) % 16 == 0:
                await asyncio.sleep(0)  # a flood of messages must not keep the loop from other work

    async def _obey(self, text: str | bytes) -> None:
        try:
            message = json.loads(text)
        except (ValueError, RecursionError):
            message = None
        if not isinstance(message, dict):
            raise UserError(f"a message must be a JSON object, not {shown(text)}")
        if message.get("type") == "view":
            self._paid_until = max(self._paid_until, time.monotonic()) + 1 / MOST_VIEWS_A_S
            await asyncio.sleep(self._paid_until - time.monotonic() - 1)  # a second's worth may come at once
            self._watch(message)
        elif message.get("type") == "ack":
            frame = message.get("frame")
            if not isinstance(frame, int):
                raise UserError(f"an ack needs a whole frame number, not {shown(frame)}")
            self._viewer.ack(frame)
