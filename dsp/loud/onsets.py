"""Onsets in a series of Fast levels, and their prominence, as in NT ACOU 112."""

import math
from statistics import linear_regression
from typing import NamedTuple

from .parameters import DEFAULTS, Parameters


def prominence(rate_db_per_s: float, rise_db: float) -> float:
    return 3 * math.log10(rate_db_per_s) + 2 * math.log10(rise_db)


class Onset(NamedTuple):
    end_s: float
    top_db: float
    prominence: float


class OnsetFinder:
    """An onset is a steep rise. One that resumes after a very short pause is the same onset."""

    def __init__(self, step_s: float, parameters: Parameters = DEFAULTS) -> None:
        self.start_s: float | None = None  # of the rise that is under way
        self._step_s, self._parameters = step_s, parameters
        self._steep_db, self._latest_db = parameters.onset_db_per_s * step_s, math.inf
        self._levels_db: list[float] = []  # of that rise
        self._paused_steps = 0

    def add(self, time_s: float, level_db: float) -> Onset | None:
        """Take the next level, and return the onset that it shows to be over."""
        before_db, self._latest_db = self._latest_db, level_db
        is_steep = level_db - before_db > self._steep_db
        if self.start_s is None:
            if is_steep:
                self.start_s, self._levels_db = time_s - self._step_s, [before_db, level_db]
            return None
        self._levels_db.append(level_db)
        self._paused_steps = 0 if is_steep else self._paused_steps + 1
        return self.finish() if self._paused_steps * self._step_s > self._parameters.onset_join_s else None

    def finish(self) -> Onset | None:
        """End the rise that is under way, and return it if it is large enough."""
        start_s, rise = self.start_s, self._levels_db[: len(self._levels_db) - self._paused_steps]
        self.start_s, self._levels_db, self._paused_steps = None, [], 0
        if start_s is None or rise[-1] - rise[0] < self._parameters.onset_rise_db:
            return None
        slope_db_per_s = linear_regression(range(len(rise)), rise).slope / self._step_s
        rate_db_per_s = max(slope_db_per_s, self._parameters.onset_db_per_s)  # its pauses may have flattened it
        end_s = start_s + (len(rise) - 1) * self._step_s
        return Onset(end_s, rise[-1], prominence(rate_db_per_s, rise[-1] - rise[0]))
