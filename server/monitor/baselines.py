"""A source's baselines on disk, and the samples of its past that they are learnt from."""

import contextlib
import math
import threading
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..common.data_folder import DataFolder
from ..common.errors import UserError
from ..common.json_file import JsonFile
from ..history.reading import read_usual
from ..history.sink import HistorySink
from ..history.usual import STORED_EVERY_S, UsualSample
from ..history.writer import FAULTS
from .baseline import Baseline, MeanLevels
from .baseline_learning import learn
from .profile import Profile

MAX_BASELINES = 100
BASELINE_S = 10
REMEMBERED_S = 600

Saved = Mapping[str, Baseline | MeanLevels]
BaselineFile = JsonFile[dict[str, Baseline | MeanLevels]]


class LearningProgress(NamedTuple):
    """How far a rule has got with learning its baseline."""

    heard_s: float
    wanted_s: float
    problem: str = ""  # why it could not be saved


def baseline_file(folder: DataFolder) -> BaselineFile:
    return JsonFile(folder, "baselines.json", dict[str, Baseline | MeanLevels], version=3)


class Baselines:
    """One source's. The worker calls `remember`; `saved` is replaced whole."""

    def __init__(self, source: str, file: BaselineFile, history: HistorySink) -> None:
        self.saved: Saved = file.load().get(source, {})
        self._source, self._file, self._history = source, file, history
        self._recent: deque[UsualSample] = deque(maxlen=REMEMBERED_S)  # one a second
        self._next_s = 0.0
        self._count = 0
        self._saving = threading.Lock()
        self.learning: Mapping[str, LearningProgress] = {}  # by the baseline's name; replaced whole

    @property
    def heard_s(self) -> int:
        """How much audio it has had in this run."""
        return self._count

    def stored_s(self, since: float) -> int:
        """Return how much audio the history has samples of, from a Unix time on. This reads the disk."""
        return STORED_EVERY_S * len(self._stored(since, math.inf))

    def remember(self, profile: Profile, heard_s: float, time: float) -> None:
        if heard_s < self._next_s:
            return
        self._next_s, self._count = max(self._next_s + 1, heard_s + 0.5), self._count + 1
        levels_db = np.concatenate([profile.bands_db, profile.cells_db]).astype("<f2").tobytes()
        envelope_db = np.hstack(profile.envelope).astype("<f2").tobytes()
        self._recent.append(sample := UsualSample(time, profile.sample_rate, profile.prefilter, levels_db, envelope_db))
        if self._count % STORED_EVERY_S == STORED_EVERY_S // 2:
            self._history.add_usual(self._source, sample)

    def save(self, name: str, seconds: float, earlier_since: float | None = None) -> Baseline:
        """Learn from so much of the past, or all that there is. This reads and writes the disk.

        With `earlier_since`, a Unix time, what the history has from then on is learnt as well.
        """
        with self._saving:
            baselines = {**self.saved, name: (baseline := self._learn(seconds, earlier_since))}
            if len(baselines) > MAX_BASELINES:
                raise UserError(
                    f"a source may have at most {MAX_BASELINES} baselines; save over one of them", "limit-reached"
                )
            self._file.save(self._source, baselines)
            self.saved = baselines
        return baseline

    def _stored(self, start: float, end: float) -> list[UsualSample]:
        if self._history.is_on and self._history.path is not None:
            with contextlib.suppress(*FAULTS):  # the history's status tells of that
                return read_usual(self._history.path, self._source, start, end)
        return []

    def _learn(self, seconds: float, earlier_since: float | None) -> Baseline:
        recent = list(self._recent)[-max(1, round(seconds)) :]
        if not recent:
            raise UserError("a baseline needs two seconds of audio", "not-ready")
        step_s, older = self._history.clock.steps().total_s, []
        if earlier_since is not None or seconds - len(recent) >= STORED_EVERY_S:
            start = recent[-1].time - seconds + step_s if earlier_since is None else earlier_since
            older = self._stored(start, recent[0].time + step_s)
        audio_format = recent[-1].sample_rate, recent[-1].prefilter
        weighed = [*((each, STORED_EVERY_S) for each in older), *((each, 1) for each in recent)]
        samples, weights = zip(
            *(pair for pair in weighed if (pair[0].sample_rate, pair[0].prefilter) == audio_format), strict=True
        )
        return learn(samples, weights)
