"""The running background: the statistics of the last minute's Fast levels, and the thresholds that follow from them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .parameters import Parameters

WEIGHTINGS = A, C = range(2)
_KEPT_LEVELS = 10  # of a second
_FALLEN_S = 3  # for which the level must lie under the background, before that is forgotten
_DECAY_S = 2  # in which Fast falls by 70 dB


class Second(NamedTuple):
    """Each member has the A-weighted figure, then the C-weighted one."""

    levels_db: list[list[float]]  # about every 0.1 s, within which Fast hardly falls; sorted
    medians_db: list[float]
    maxima_db: list[float]
    silent_share: float  # of digital silence

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]]) -> "Second":
        """Take the rows of `FastLevels`."""
        laf, lcf, lafmax, lcfmax, is_silent = zip(*rows, strict=True)
        stride = len(rows) // _KEPT_LEVELS
        a_db, c_db = sorted(laf[stride - 1 :: stride]), sorted(lcf[stride - 1 :: stride])
        medians_db = [a_db[len(a_db) // 2], c_db[len(c_db) // 2]]
        return cls([a_db, c_db], medians_db, [max(lafmax), max(lcfmax)], sum(is_silent) / len(rows))


def exceeded(levels_db: Iterable[float], percent: int) -> float:
    """Return the level that about so many in a hundred exceed. Of two or more, that is never the highest."""
    rising = sorted(levels_db)
    return rising[(len(rising) - 1) * (100 - percent) // 100]


def l10_and_l90(seconds: Iterable[Second], weighting: int) -> tuple[float, float]:
    rising = sorted([level_db for second in seconds for level_db in second.levels_db[weighting]])
    return rising[-1 - len(rising) // 10], rising[len(rising) // 10]


class Background:
    """It is not given the seconds of an event, unless that was only a swell of the background itself."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.forget()

    @property
    def is_learning(self) -> bool:
        return len(self._medians_db[A]) < self._parameters.learning_s

    def forget(self) -> None:
        self._medians_db: list[list[float]] = [[], []]  # of each second
        self._maxima_db: list[list[float]] = [[], []]
        self.levels_db = [math.inf, math.inf]  # the L90 of the medians
        self.thresholds_db = [math.inf, math.inf]
        self.are_fluctuating = [False, False]  # so much that the maxima set the threshold

    def add(self, second: Second) -> None:
        """Digital silence is no background. A whole second of it means that what follows is another recording."""
        if second.silent_share == 1:
            self.forget()
        if second.silent_share:
            return
        parameters = self._parameters
        for w in WEIGHTINGS:
            self._medians_db[w].append(second.medians_db[w])
            self._maxima_db[w].append(second.maxima_db[w])
        kept_s = _FALLEN_S if self._has_fallen(A) or self._has_fallen(C) else parameters.background_s
        for w in WEIGHTINGS:
            medians_db, maxima_db = self._medians_db[w], self._maxima_db[w]
            del medians_db[:-kept_s], maxima_db[:-kept_s]
            # The latest wait their turn, so that a slow rise does not lift its own threshold.
            known_s = max(parameters.learning_s, len(medians_db) - parameters.min_hold_s)
            self.levels_db[w] = exceeded(medians_db[:known_s], 90)
            by_level_db = self.levels_db[w] + parameters.over_background_db
            by_maxima_db = exceeded(maxima_db[:known_s], 10) + parameters.over_maxima_db
            self.thresholds_db[w], self.are_fluctuating[w] = max(by_level_db, by_maxima_db), by_maxima_db > by_level_db

    def _has_fallen(self, weighting: int) -> bool:
        """As when a machine has stopped. The maxima would otherwise remember it for most of a minute."""
        earlier_db = self._medians_db[weighting][: -_FALLEN_S - _DECAY_S]
        limit_db = max(self._maxima_db[weighting][-_FALLEN_S:]) + self._parameters.hysteresis_db
        return bool(earlier_db) and limit_db < earlier_db[-1] and limit_db < exceeded(earlier_db, 90)
