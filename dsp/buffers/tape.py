"""The latest samples of a stream, which one thread writes and any thread may copy, with no lock."""

import math

import numpy as np

from ..core.arrays import Floats

_SPARE = 1 / 16  # `last` keeps away from this share of the tape, which the writer may reach during the copy


def capacity_for(samples: int) -> int:
    """Return the capacity at which `Tape.last` can give so many samples."""
    return math.ceil(samples / (1 - _SPARE)) + 1


class Tape:
    """The writer claims its space before copying in, and a reader checks that claim after copying out.

    So a copy never mixes old samples with new ones. Positions count all samples ever written.
    """

    def __init__(self, capacity: int, channels: int = 1) -> None:
        if capacity < 2 or channels < 1:
            raise ValueError(f"cannot hold {capacity} samples of {channels} channels")
        self.capacity = capacity
        self.written = 0
        self._samples = np.zeros((capacity, channels), np.float32)
        self._claimed = 0
        self._unbroken_since = 0

    def write(self, block: Floats) -> None:
        """Copy in (samples, channels)."""
        self._claimed = end = self.written + len(block)
        at = self.written % self.capacity
        while at + len(block) > self.capacity:
            self._samples[at:] = block[: self.capacity - at]
            at, block = 0, block[self.capacity - at :]
        self._samples[at : at + len(block)] = block
        self.written = end

    def mark_gap(self) -> None:
        """Record, as the writer, that samples are missing before the next block."""
        self._unbroken_since = self.written

    def last(self, count: int, end: int | None = None) -> Floats:
        """Return up to `count` samples before `end` (default: now), as far as they are unbroken and still held."""
        end = self.written if end is None else end
        start = max(end - count, self._unbroken_since, self._claimed - int(self.capacity * (1 - _SPARE)))
        out = np.empty((max(0, end - start), self._samples.shape[1]), np.float32)
        return out if self._copy(start, len(out), out) else out[:0]

    def _copy(self, start: int, count: int, out: Floats) -> bool:
        at = start % self.capacity
        fits = min(count, self.capacity - at)
        out[:fits] = self._samples[at : at + fits]
        if fits < count:
            out[fits:count] = self._samples[: count - fits]
        return self._claimed - start <= self.capacity
