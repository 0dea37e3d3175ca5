"""What has grown too old. Age is counted in recorded time, so that no reading of the clock can age anything."""

import bisect
import math
import sqlite3
from collections.abc import Sequence

from .ids import row_id
from .rows import MEAN_TIER, TIERS_S

_STEPS = 200  # in the span, at the least


def start_of_last(connection: sqlite3.Connection, span_s: float, added: Sequence[tuple[float, float]] = ()) -> float:
    """Return the time after which `span_s` of audio is recorded, by any source, or 0 if there is not so much.

    `added` are the starts and ends of audio that is yet to be written.
    """
    finest = max(MEAN_TIER, bisect.bisect(TIERS_S, span_s / _STEPS) - 1)
    sources = [source for (source,) in connection.execute("SELECT id FROM sources")]
    query = "SELECT id, seconds FROM spectra WHERE id >= ? AND id < ? ORDER BY id DESC LIMIT ?"
    for tier in range(finest, len(TIERS_S)):  # a finer tier may have been pruned for space
        length_s, seconds = TIERS_S[tier], _seconds_by_slot(added, TIERS_S[tier])
        for source in sources:
            bounds = row_id(source, tier, 0), row_id(source, tier + 1, 0)
            for identifier, own_s in connection.execute(query, (*bounds, 10 * (1 + int(span_s / length_s)))):
                slot = identifier - bounds[0]
                seconds[slot] = max(seconds.get(slot, 0.0), min(own_s, length_s))
        total_s = 0.0
        for slot in sorted(seconds, reverse=True):
            total_s += seconds[slot]
            if total_s >= span_s:
                return float(slot * length_s)
    return 0.0


def _seconds_by_slot(spans: Sequence[tuple[float, float]], length_s: float) -> dict[int, float]:
    seconds: dict[int, float] = {}
    for start, end in spans:
        for slot in range(int(start // length_s), math.ceil(end / length_s)):
            own_s = min(end, (slot + 1) * length_s) - max(start, slot * length_s)
            seconds[slot] = min(seconds.get(slot, 0.0) + own_s, length_s)
    return seconds
