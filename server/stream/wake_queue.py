"""Wakes a crowd a few at a time, so that requests get the event loop in between."""

import asyncio
from collections import deque

_AT_ONCE = 16


class WakeQueue:
    def __init__(self) -> None:
        self._waiting: deque[asyncio.Event] = deque()

    def wake(self, ready: asyncio.Event) -> None:
        if not self._waiting:
            asyncio.get_running_loop().call_soon(self._wake_some)
        self._waiting.append(ready)

    def _wake_some(self) -> None:
        for _ in range(min(_AT_ONCE, len(self._waiting))):
            self._waiting.popleft().set()
        if self._waiting:
            asyncio.get_running_loop().call_soon(self._wake_some)
