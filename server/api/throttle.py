"""Keeps costly requests from crowding out capture and other clients."""

import asyncio
import math
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from starlette.types import ASGIApp, Receive, Scope, Send

from ..measure.catalogue import MEASUREMENTS
from .errors import error_response

MAX_AT_ONCE = 2
MAX_WAITING = 32
MAX_WAITING_EACH = 12
SHARE = 0.5  # seconds of processor time that one client earns each second
BURST_S = 5.0
_MAX_CLIENTS = 4096
# What a request is charged at the least. Routes that are not here cost next to nothing, and are not limited.
_MIN_S: dict[str, float | None] = {
    "history": 0.025,
    "metrics": 0.02,
    "events": 0.01,
    "spectrum": 0.002,
    "devices": 0.01,
    "report": 0.1,
    "audio": 0.025,
    "names": 0.005,
    "notes": 0.005,
    "exclusions": 0.005,
    "site": 0.005,
    "clips": 0.005,
}
_MIN_S |= {measurement.name: measurement.cost_s for measurement in MEASUREMENTS}
_MIN_CHANGE_S = 0.025
_RECORDINGS = ("/api/v1/recordings", "/api/v1/rooms")
_MIN_SOURCE_CHANGE_S = 0.002  # they wait for each other anyway


Result = TypeVar("Result")


@dataclass
class _Work:
    turn: asyncio.Semaphore
    seconds: float = 0.0


_WORK: ContextVar[_Work | None] = ContextVar("work", default=None)


async def run_costly(job: Callable[[], Result]) -> Result:
    """Run a costly request's work on a thread, when its turn comes. Waiting for a frame takes no turn."""
    work = _WORK.get() or _Work(asyncio.Semaphore())

    def timed_job() -> Result:
        # Processor time, not wall time: on a busy machine the thread mostly waits, and that is not the client's doing.
        start = time.thread_time()
        try:
            return job()
        finally:
            work.seconds += time.thread_time() - start

    async with work.turn:
        return await asyncio.to_thread(timed_job)


class Throttle:
    """A leaky bucket for each client address, filled by the processor time that its costly requests use."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._turn = asyncio.Semaphore(MAX_AT_ONCE)
        self._recordings_turn = asyncio.Semaphore(MAX_AT_ONCE)
        self._waiting: dict[str, int] = {}
        self._paid_until: dict[str, float] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        min_s = None
        if scope["type"] == "http" and scope["path"].startswith(_RECORDINGS):
            # They need the control token, and a long zoom must not lock the page out. They only queue, by themselves.
            _WORK.set(_Work(self._recordings_turn))
        elif scope["type"] == "http":
            route = scope["path"].rpartition("/")[2]
            change_s = _MIN_SOURCE_CHANGE_S if route == "sources" else _MIN_CHANGE_S
            min_s = _MIN_S.get(route) if scope["method"] in ("GET", "HEAD") else change_s
        if min_s is None:
            await self._app(scope, receive, send)
            return
        client = (scope.get("client") or ("",))[0]
        owed_s = self._paid_until.get(client, 0.0) - time.monotonic() - BURST_S / SHARE
        crowded = self._waiting.get(client, 0) >= MAX_WAITING_EACH or sum(self._waiting.values()) >= MAX_WAITING
        if owed_s > 0 or crowded:
            cause = "too many are waiting at once" if crowded else f"a client may use {SHARE:.0%} of a core for them"
            headers = {"Retry-After": str(max(1, math.ceil(owed_s)))}
            await error_response(429, "throttled", f"too many costly requests: {cause}", headers)(scope, receive, send)
            return
        self._waiting[client] = self._waiting.get(client, 0) + 1
        self._charge(client, min_s)
        _WORK.set(work := _Work(self._turn))
        try:
            await self._app(scope, receive, send)
        finally:
            self._charge(client, max(0.0, work.seconds - min_s))
            self._waiting[client] -= 1
            if not self._waiting[client]:
                del self._waiting[client]

    def _charge(self, client: str, seconds: float) -> None:
        self._paid_until[client] = max(self._paid_until.pop(client, 0.0), time.monotonic()) + seconds / SHARE
        if len(self._paid_until) > _MAX_CLIENTS:
            del self._paid_until[next(iter(self._paid_until))]
