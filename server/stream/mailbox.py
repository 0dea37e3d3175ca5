"""Carries batches from a worker thread to the event loop, within a bounded amount of memory."""

import threading
from collections.abc import Callable

import numpy as np

from ..pipeline.frames import Batch

_MOST_BYTES = 32 << 20
_MOST_BATCHES = 1024


class Mailbox:
    """When full, it merges frames by maximum. `wake` is called, on the worker, when it stops being empty."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._lock = threading.Lock()
        self._batches: list[Batch] = []
        self._bytes = 0

    def put(self, batch: Batch) -> None:
        with self._lock:
            batches = self._batches
            was_empty = not batches
            full = self._bytes >= _MOST_BYTES or len(batches) >= _MOST_BATCHES
            if full and batches[-1].frames and batches[-1].layout is batch.layout:
                last = batches[-1]
                power = np.maximum(last.power.max(axis=1, keepdims=True), batch.power.max(axis=1, keepdims=True))
                frames, gap = last.frames + batch.frames, last.gap or batch.gap
                batches[-1] = batch._replace(
                    frame=last.frame, frames=frames, gap=gap, power=power, plain=power, zooms={}
                )
            else:
                batches.append(batch)
                self._bytes += batch.power.nbytes
        if was_empty:
            self._wake()

    def take(self) -> list[Batch]:
        with self._lock:
            batches, self._batches, self._bytes = self._batches, [], 0
        return batches
