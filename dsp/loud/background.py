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

    levels_db: list[list[float]]  # evenly chosen from its sorted levels
    medians_db: list[float]
    maxima_db: list[float]
    silent_share: float  # of digital silence

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]]) -> "Second":
        """Take the rows of `FastLevels`."""
        laf, lcf, lafmax, lcfmax, is_silent = zip(*rows, strict=True)
        stride = len(rows) // _KEPT_LEVELS
        levels_db = [sorted(laf)[stride // 2 :: stride], sorted(lcf)[stride // 2 :: stride]]
        medians_db = [each[len(each) // 2] for each in levels_db]
        return cls(levels_db, medians_db, [max(lafmax), max(lcfmax)], sum(is_silent) / len(rows))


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
        return len(self._seconds) < self._parameters.learning_s

    def forget(self) -> None:
        self._seconds: list[Second] = []
        self.levels_db = [math.inf, math.inf]  # the L90 of the seconds' medians
        self.thresholds_db = [math.inf, math.inf]
        self.are_fluctuating = [False, False]  # so much that the maxima set the threshold

    def add(self, second: Second) -> None:
        """Digital silence is no background. A whole second of it means that what follows is another recording."""
        if second.silent_share == 1:
            self.forget()
        if second.silent_share:
            return
        parameters, seconds = self._parameters, self._seconds
        seconds.append(second)
        del seconds[: -_FALLEN_S if self._has_fallen() else -parameters.background_s]
        # The latest wait their turn, so that a slow rise does not lift its own threshold.
        known = seconds[: max(parameters.learning_s, len(seconds) - parameters.min_hold_s)]
        self.levels_db = [exceeded([each.medians_db[w] for each in known], 90) for w in WEIGHTINGS]
        by_level = [level_db + parameters.over_background_db for level_db in self.levels_db]
        by_maxima = [
            exceeded([each.maxima_db[w] for each in known], 10) + parameters.over_maxima_db for w in WEIGHTINGS
        ]
        self.thresholds_db = [max(by_level[w], by_maxima[w]) for w in WEIGHTINGS]
        self.are_fluctuating = [by_maxima[w] > by_level[w] for w in WEIGHTINGS]

    def _has_fallen(self) -> bool:
        """As when a machine has stopped. The maxima would otherwise remember it for most of a minute."""
        earlier, latest = self._seconds[: -_FALLEN_S - _DECAY_S], self._seconds[-_FALLEN_S:]
        for w in WEIGHTINGS if earlier else ():
            limit_db = max([each.maxima_db[w] for each in latest]) + self._parameters.hysteresis_db
            if limit_db < earlier[-1].medians_db[w] and limit_db < exceeded([e.medians_db[w] for e in earlier], 90):
                return True
        return False
