"""Lightly loaded workers share a lock. Side by side, they would spend as much again on passing the GIL about."""

import contextlib
import sys
import threading
from collections.abc import Iterator

_STUCK_S = 1.0


class WorkerLock:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._releases = 0
        self._has_gil = getattr(sys, "_is_gil_enabled", lambda: True)()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Wait for it only while it keeps changing hands, so that a worker which hangs stops no other.

        Free-threaded Python has no GIL to pass about, so there nobody waits.
        """
        releases, is_mine = -1, False
        while self._has_gil and not is_mine and releases != self._releases:
            releases = self._releases
            is_mine = self._lock.acquire(timeout=_STUCK_S)
        try:
            yield
        finally:
            if is_mine:
                self._releases += 1
                self._lock.release()
