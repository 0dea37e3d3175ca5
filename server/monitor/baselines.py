"""A source's baselines on disk, and the samples of its past that they are learnt from."""

import contextlib
import threading
from collections import deque
from collections.abc import Mapping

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

    def remember(self, profile: Profile, heard_s: float, time: float) -> None:
        if heard_s < self._next_s:
            return
        self._next_s, self._count = max(self._next_s + 1, heard_s + 0.5), self._count + 1
        levels_db = np.concatenate([profile.bands_db, profile.cells_db]).astype("<f2").tobytes()
        envelope_db = np.hstack(profile.envelope).astype("<f2").tobytes()
        self._recent.append(sample := UsualSample(time, profile.sample_rate, profile.prefilter, levels_db, envelope_db))
        if self._count % STORED_EVERY_S == STORED_EVERY_S // 2:
            self._history.add_usual(self._source, sample)

    def save(self, name: str, seconds: float) -> Baseline:
        """Learn from so much of the past, or all that there is. This reads and writes the disk."""
        with self._saving:
            baselines = {**self.saved, name: (baseline := self._learn(seconds))}
            if len(baselines) > MAX_BASELINES:
                raise UserError(
                    f"a source may have at most {MAX_BASELINES} baselines; save over one of them", "limit-reached"
                )
            self._file.save(self._source, baselines)
            self.saved = baselines
        return baseline

    def _learn(self, seconds: float) -> Baseline:
        recent = list(self._recent)[-max(1, round(seconds)) :]
        if not recent:
            raise UserError("a baseline needs two seconds of audio", "not-ready")
        start, older = recent[-1].time - seconds, []
        if seconds - len(recent) >= STORED_EVERY_S and self._history.is_on and self._history.path is not None:
            with contextlib.suppress(*FAULTS):  # the history's status tells of that
                step_s = self._history.clock.steps().total_s
                older = read_usual(self._history.path, self._source, start + step_s, recent[0].time + step_s)
        audio_format = recent[-1].sample_rate, recent[-1].prefilter
        weighed = [*((each, STORED_EVERY_S) for each in older), *((each, 1) for each in recent)]
        samples, weights = zip(
            *(pair for pair in weighed if (pair[0].sample_rate, pair[0].prefilter) == audio_format), strict=True
        )
        return learn(samples, weights)
