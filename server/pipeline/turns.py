"""Light workers take turns. Side by side, they would spend as much again on passing the GIL about."""

import contextlib
import threading
from collections.abc import Iterator

_STUCK_S = 1.0


class Turns:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._count = 0

    @contextlib.contextmanager
    def taken(self) -> Iterator[None]:
        """Wait for as long as turns go on changing, so that a worker which hangs stops no other."""
        count, is_mine = -1, False
        while not is_mine and count != self._count:
            count = self._count
            is_mine = self._lock.acquire(timeout=_STUCK_S)
        try:
            yield
        finally:
            if is_mine:
                self._count += 1
                self._lock.release()


TURNS = Turns()
