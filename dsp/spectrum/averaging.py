"""Averaging and holding of power from frame to frame, in place."""

from typing import Literal

import numpy as np

from ..core.arrays import Floats
from ..core.compiler import compiled
from ..transforms.checks import check_choice

MAX_AVERAGE_FRAMES = 10_000
# Far below the floor, and above the subnormal numbers on which a decaying average would crawl.
_NEGLIGIBLE = np.float32(1e-30)

Averaging = Literal["none", "exponential", "linear"]


@compiled
def _exponential(frames: Floats, mean: Floats, seen: int, length: int) -> None:
    for f in range(frames.shape[0]):
        frame = frames[f]
        weight = np.float32(1 / min(seen + f + 1, length))  # a plain mean at first, so it starts unbiased
        for k in range(mean.size):
            value = mean[k] + weight * (frame[k] - mean[k])
            mean[k] = frame[k] = value if value > _NEGLIGIBLE else np.float32(0)


@compiled
def _linear(frames: Floats, recent: Floats, older: Floats, seen: int) -> None:
    # Subtracting a loud frame as it leaves would leave its round-off behind. So the sum is `recent`, of this
    # lap's frames, plus one row of `older`, which holds the last lap as sums from each frame to its end.
    length = older.shape[0] - 1
    for f in range(frames.shape[0]):
        slot = (seen + f) % length
        frame, kept, rest = frames[f], older[slot], older[slot + 1]
        weight = np.float32(1 / min(seen + f + 1, length))
        for k in range(recent.size):
            kept[k] = frame[k]
            recent[k] += frame[k]
            frame[k] = (recent[k] + rest[k]) * weight
        if slot == length - 1:
            for k in range(recent.size):
                recent[k] = 0
            for i in range(length - 2, -1, -1):
                for k in range(recent.size):
                    older[i, k] += older[i + 1, k]


@compiled
def _hold(frames: Floats, highest: Floats) -> None:
    for f in range(frames.shape[0]):
        for k in range(highest.size):
            highest[k] = frames[f, k] = max(highest[k], frames[f, k])


class Averager:
    """Replaces each frame of one spectrum by its average, then by the highest such value if `max_hold`."""

    def __init__(self, bins: int, averaging: Averaging, length: int, max_hold: bool) -> None:
        check_choice("averaging", averaging, Averaging)
        if not isinstance(length, int | np.integer) or not 1 <= length <= MAX_AVERAGE_FRAMES:
            raise ValueError(f"average_frames must be from 1 to {MAX_AVERAGE_FRAMES}, not {length!r}")
        self._averaging = averaging
        self._length = 1 if averaging == "none" else int(length)
        self._seen = 0
        self._running = np.zeros(0 if averaging == "none" else bins, np.float32)
        self._older = np.zeros((length + 1 if averaging == "linear" else 0, bins), np.float32)
        self._highest = np.zeros(bins, np.float32) if max_hold else None

    @property
    def frames_averaged(self) -> int:
        """How many frames the latest result stands on."""
        return min(self._seen, self._length)

    def apply(self, frames: Floats) -> None:
        if self._averaging == "exponential":
            _exponential(frames, self._running, self._seen, self._length)
        elif self._averaging == "linear":
            _linear(frames, self._running, self._older, self._seen)
        if self._highest is not None:
            _hold(frames, self._highest)
        self._seen += len(frames)
