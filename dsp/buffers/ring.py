"""A preallocated ring of samples for one writer and one reader, neither of which ever waits."""

from collections import deque
from typing import NamedTuple

from ..core.arrays import Floats
from .tape import Tape


class Read(NamedTuple):
    """So many samples in a row. With `gap`, they do not follow the last ones, and the ring overwrote `lost`."""

    samples: int
    gap: bool
    lost: int


class Ring(Tape):
    """The writer overwrites what the reader has left too long; the reader notices, and reports a gap."""

    def __init__(self, capacity: int, channels: int = 1, *, thrifty: bool = False) -> None:
        super().__init__(capacity, channels, thrifty=thrifty)
        self.consumed = 0
        self._gaps: deque[int] = deque()

    @property
    def available(self) -> int:
        return self.written - self.consumed

    def mark_gap(self) -> None:
        super().mark_gap()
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
                self.consumed += count
                return Read(count, gap, lost)
