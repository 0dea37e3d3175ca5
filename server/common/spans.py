"""A set of times, as spans."""

import bisect
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

TimeSpan = tuple[float, float]


class Spans:
    """Those that overlap, or lie no more than `bridge_s` apart, are joined."""

    def __init__(self, spans: Iterable[TimeSpan], bridge_s: float = 0.0) -> None:
        self.spans: list[TimeSpan] = []
        for start, end in sorted(spans):
            if self.spans and start <= self.spans[-1][1] + bridge_s:
                self.spans[-1] = self.spans[-1][0], max(end, self.spans[-1][1])
            else:
                self.spans.append((start, end))

    def within(self, start: float, end: float) -> list[TimeSpan]:
        """Return the parts of that span that are in the set."""
        first = bisect.bisect_right(self.spans, start, key=lambda span: span[1])
        stop = bisect.bisect_left(self.spans, end, key=lambda span: span[0])
        return [(max(start, low), min(end, high)) for low, high in self.spans[first:stop]]

    def without(self, start: float, end: float) -> list[TimeSpan]:
        """Return the parts of that span that are not."""
        edges = [start, *(edge for span in self.within(start, end) for edge in span), end]
        return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if high > low]

    def touch(self, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Return which of many spans overlap the set."""
        lows, highs = np.array(self.spans, float).reshape(-1, 2).T
        return np.asarray(np.searchsorted(lows, ends) > np.searchsorted(highs, starts, "right"))

    def hold(self, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Return which of many spans lie wholly in the set."""
        lows, highs = np.array(self.spans, float).reshape(-1, 2).T
        return np.asarray(np.searchsorted(lows, starts, "right") > np.searchsorted(highs, ends))

    def overlap_s(self, start: float, end: float) -> float:
        return sum(high - low for low, high in self.within(start, end))
