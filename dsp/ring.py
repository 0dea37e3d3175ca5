"""A preallocated ring of samples for one writer and one reader, neither of which ever waits."""

from collections import deque
from typing import NamedTuple

import numpy as np

from .arrays import Floats


class Read(NamedTuple):
    """So many samples in a row. With `gap`, they do not follow the last ones, and the ring overwrote `lost`."""

    samples: int
    gap: bool
    lost: int


class Ring:
    """The writer overwrites what the reader has left too long; the reader notices, and reports a gap.

    Each counter has one thread that stores to it. The writer claims its space before copying, and the reader
    checks that claim after copying, so a read never mixes old samples with new ones.
    """

    def __init__(self, capacity: int, channels: int = 1) -> None:
        if capacity < 2 or channels < 1:
            raise ValueError(f"a ring cannot hold {capacity} samples of {channels} channels")
        self.capacity = capacity
        self.written = 0
        self.consumed = 0
        self._samples = np.zeros((capacity, channels), np.float32)
        self._claimed = 0
        self._gaps: deque[int] = deque()
        self._unbroken_since = 0

    @property
    def available(self) -> int:
        return self.written - self.consumed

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
        self._gaps.append(self.written)

    def read(self, out: Floats) -> Read:
        """Fill the start of `out` with the oldest unread samples, stopping at a gap."""
        gap, lost = False, 0
        while True:
            written = self.written
            if self._claimed - self.consumed > self.capacity:
                # Resume half a ring behind the writer: right at its heels, the next block would overrun again.
                resume = min(written, self._claimed - self.capacity // 2)
                gap, lost, self.consumed = True, lost + resume - self.consumed, resume
            while self._gaps and self._gaps[0] <= self.consumed < written:
                self._gaps.popleft()
                gap = True
            end = min(written, self._gaps[0]) if self._gaps else written
            count = min(len(out), end - self.consumed)
            if self._copy(self.consumed, count, out) or not count:
                if gap:
                    self._unbroken_since = self.consumed
                self.consumed += count
                return Read(count, gap, lost)

    def recent(self, count: int) -> Floats:
        """Return up to `count` of the samples last read, as far as they are unbroken and still held."""
        start = max(self.consumed - count, self._unbroken_since, self._claimed - self.capacity * 7 // 8)
        out = np.empty((max(0, self.consumed - start), self._samples.shape[1]), np.float32)
        return out if self._copy(start, len(out), out) else out[:0]

    def _copy(self, start: int, count: int, out: Floats) -> bool:
        at = start % self.capacity
        fits = min(count, self.capacity - at)
        out[:fits] = self._samples[at : at + fits]
        if fits < count:
            out[fits:count] = self._samples[: count - fits]
        return self._claimed - start <= self.capacity
