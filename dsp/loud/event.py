"""One rise over the threshold: its extent, its maxima and its onsets, for as long as it goes on."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..measure.level_meter import LAF, LAFMAX, LCF, LCFMAX
from .background import WEIGHTINGS, A, Background, C
from .onsets import Onset, OnsetFinder
from .parameters import Parameters


class Loud(NamedTuple):
    """A loud event, as the detector reports it. Levels are on the meter's scale."""

    start_s: float
    end_s: float  # when it was last over the threshold
    lafmax: float
    lcfmax: float
    background_db: float  # A-weighted
    onsets: int
    prominence: float | None
    is_bass: bool  # only the C-weighted level passed its threshold


class Rise:
    """It keeps the thresholds that it began with, so an hour of music never becomes its own background."""

    def __init__(
        self,
        lead_in: Sequence[Sequence[float]],
        time_s: float,
        step_s: float,
        background: Background,
        parameters: Parameters,
    ) -> None:
        """`lead_in` are the latest rows. The last has passed a threshold, at `time_s`."""
        self._parameters, self._background_db = parameters, background.levels_db[A]
        self._thresholds_db, self._are_fluctuating = [*background.thresholds_db], [*background.are_fluctuating]
        self._began_early = background.is_learning
        self.releases_db = [each - parameters.hysteresis_db for each in self._thresholds_db]
        self._finders = [OnsetFinder(step_s, parameters) for _ in WEIGHTINGS]
        for ago, row in zip(range(len(lead_in) - 1, -1, -1), lead_in, strict=True):
            for w in WEIGHTINGS:
                self._finders[w].add(time_s - ago * step_s, row[LAF + w])
        row = lead_in[-1]
        onsets_s = [self._finders[w].start_s for w in WEIGHTINGS if row[LAFMAX + w] > self._thresholds_db[w]]
        self.start_s, self.end_s = min([time_s - step_s, *(each for each in onsets_s if each is not None)]), time_s
        own = lead_in[-round((time_s - self.start_s) / step_s) :]
        self._maxima_db = [max(each[LAFMAX + w] for each in own) for w in WEIGHTINGS]
        self._onsets = [0, 0]
        self._prominence = self._sharpest = -math.inf  # of the A-weighted onsets, and of all
        self.is_confirmed = False  # it is neither a machine that is starting nor the background itself

    def add(self, time_s: float, row: Sequence[float]) -> None:
        maxima_db, parameters = self._maxima_db, self._parameters
        if row[LAFMAX] > self.releases_db[A] or row[LCFMAX] > self.releases_db[C]:
            self.end_s = time_s
            if row[LAFMAX] > maxima_db[A]:
                maxima_db[A] = row[LAFMAX]
            if row[LCFMAX] > maxima_db[C]:
                maxima_db[C] = row[LCFMAX]
        if onset := self._finders[A].add(time_s, row[LAF]):
            self._count(onset, A)
        if onset := self._finders[C].add(time_s, row[LCF]):
            self._count(onset, C)
        if not self.is_confirmed:
            w = self._foremost()
            has_fallen = row[LAF + w] < maxima_db[w] - parameters.fall_db
            is_over_run_up = self.end_s - self.start_s > parameters.run_up_s
            self.is_confirmed = (has_fallen or is_over_run_up) and not self.is_doubtful

    def finish(self) -> None:
        """No more levels will come."""
        for w in WEIGHTINGS:
            if onset := self._finders[w].finish():
                self._count(onset, w)

    @property
    def is_swell(self) -> bool:
        """It barely stood out of a background that itself comes and goes, as a large wave does."""
        w = self._foremost()
        is_slight = self._maxima_db[w] < self._thresholds_db[w] + self._parameters.over_maxima_db
        return is_slight and self._are_fluctuating[w]

    @property
    def may_be_background(self) -> bool:
        """It began before the background was known, perhaps in a lull, and holds no bang or bark."""
        return self._began_early and self._sharpest < self._parameters.sharp_prominence

    @property
    def is_doubtful(self) -> bool:
        """Besides, the little that came before it was unsteady, as in a recording that fades in."""
        return self.may_be_background and self._are_fluctuating[self._foremost()]

    def as_loud(self) -> Loud:
        lafmax, lcfmax = self._maxima_db
        prominence = self._prominence if self._prominence > -math.inf else None
        onsets, is_bass = self._onsets[self._foremost()], lafmax <= self._thresholds_db[A]
        return Loud(self.start_s, self.end_s, lafmax, lcfmax, self._background_db, onsets, prominence, is_bass)

    def _foremost(self) -> int:
        """Return the weighting in which it stands out more."""
        maxima_db, thresholds_db = self._maxima_db, self._thresholds_db
        return A if maxima_db[A] - thresholds_db[A] >= maxima_db[C] - thresholds_db[C] else C

    def _count(self, onset: Onset, weighting: int) -> None:
        self._onsets[weighting] += onset.top_db > self.releases_db[weighting]
        self._sharpest = max(self._sharpest, onset.prominence)
        if weighting == A and onset.end_s < self.end_s + self._parameters.onset_join_s:
            self._prominence = max(self._prominence, onset.prominence)
