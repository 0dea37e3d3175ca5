"""The table of imports: which part of which file fills which time of a source."""

import hashlib
import math
from typing import NamedTuple

MAX_PARTS = 1_000_000
SCHEMA = """
    CREATE TABLE imports (
        source TEXT, run_start REAL, is_complete INTEGER,
        fingerprint TEXT, stated_start REAL, duration_s REAL, offset_s REAL, start REAL, end REAL
    );
    CREATE INDEX imports_by_run ON imports (source, run_start);
    CREATE INDEX imports_by_time ON imports (end)
"""
_ROUNDING_S = 1e-4  # sums of durations miss a whole second by less


FileKey = tuple[str, float]  # a fingerprint and a stated start


def whole_seconds(start: float, end: float) -> tuple[int, int]:
    """Return the slots of the one-second rows that a span touches: the first, and the one after the last."""
    return math.floor(start + _ROUNDING_S), math.ceil(end - _ROUNDING_S)


class Part(NamedTuple):
    """A file, or as much of it as fills a time that was free."""

    fingerprint: str
    stated_start: float  # of the file
    duration_s: float  # of the file
    offset_s: float  # into the file
    start: float
    end: float

    @property
    def key(self) -> FileKey:
        return self.fingerprint, self.stated_start

    @property
    def slots(self) -> tuple[int, int]:
        return whole_seconds(self.start, self.end)


class Run(NamedTuple):
    """Files that follow each other, and are analysed as one. It is imported whole, or again from its start."""

    start: float
    parts: list[Part]  # in order of time
    is_complete: bool = False

    @property
    def end(self) -> float:
        return self.parts[-1].end

    def event_id_prefix(self, source: str) -> str:
        """Return the first half of its events' ids."""
        return hashlib.sha256(f"{self.start!r} {source}".encode()).hexdigest()[:16]
