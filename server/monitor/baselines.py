"""Baselines: how a source usually sounds, learnt from its past and kept on disk."""

import contextlib
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Doubles
from hertzfall.dsp.measure.bands import Bands

from ..common.errors import UserError
from ..common.json_file import JsonFile
from ..history.reading import read_usual
from ..history.usual import STORED_EVERY_S, UsualSample
from ..history.writer import FAULTS, HistoryWriter
from ..model.calibration import Corrections, LevelScale
from .profile import Profile, cell_edges_hz

MAX_BASELINES = 100
BASELINE_S = 10
REMEMBERED_S = 600
_RARE_PERCENT = 1  # what a source does less often than this, such as a slammed door, is not usual
_PROMINENT_DB = 15.0
NEIGHBOURS = 8  # cells, on each side


class OwnTone(BaseModel):
    cell: int
    low_db: float


class Baseline(BaseModel):
    """Levels are those of a `Profile`."""

    model_config = ConfigDict(frozen=True)

    seconds: float
    sample_rate: int
    prefilter: str
    mean_db: list[float]  # for each third-octave
    low_db: list[float]
    high_db: list[float]
    cells_high_db: list[float]
    tones: list[OwnTone]  # those that are always there

    def named(self, levels_db: Sequence[float], corrections: Corrections, scale: LevelScale) -> dict[str, float]:
        """Return the bands' levels by nominal frequency, as a source with this calibration would read them."""
        bands = Bands(self.sample_rate, 3)
        shifts_db = (scale.offset_db("mix") or 0) - corrections.response_db(len(scale.offsets_db), bands.centres_hz)
        return {
            f"{hz:g}": round(db, 2) for hz, db in zip(bands.nominal_hz, (shifts_db + levels_db).tolist(), strict=True)
        }

    def tone_hz(self, tone: OwnTone) -> float:
        return float(f"{cell_edges_hz(self.sample_rate)[tone.cell : tone.cell + 2].mean():.3g}")


MeanLevels = dict[str, float]  # version 1: by nominal frequency, in the unit that the source had, which is not stated
Saved = Mapping[str, Baseline | MeanLevels]
BaselineFile = JsonFile[dict[str, Baseline | MeanLevels]]


def baseline_file(folder: Path) -> BaselineFile:
    return JsonFile(folder / "baselines.json", dict[str, Baseline | MeanLevels], version=2)


def widened(levels_db: Doubles, cells: int) -> Doubles:
    """Return the highest within so many cells, along the last axis. A machine's speed is never quite steady."""
    padded = np.pad(levels_db, [(0, 0)] * (levels_db.ndim - 1) + [(cells, cells)], "edge")
    return np.asarray(np.max([padded[..., at : at + levels_db.shape[-1]] for at in range(2 * cells + 1)], axis=0))


def learn(samples: Sequence[UsualSample], seconds: Sequence[float]) -> Baseline:
    """Each sample stands for so many seconds. All have the same format."""
    levels_db = np.array([np.frombuffer(each.levels_db, "<f2") for each in samples], np.float64)
    bands_db, cells_db = np.split(levels_db, [len(Bands(samples[0].sample_rate, 3).centres_hz)], axis=1)

    def percentile(values: Doubles, percent: float) -> Doubles:
        found = np.percentile(values, percent, axis=0, weights=seconds, method="inverted_cdf")
        return np.asarray(np.round(found, 2))

    usual_db, least_db = percentile(cells_db, 50), percentile(widened(cells_db, 1), _RARE_PERCENT)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(usual_db, NEIGHBOURS, "reflect"), 2 * NEIGHBOURS + 1)
    is_tone = (usual_db == widened(usual_db, 2)) & (least_db > np.median(around, axis=1) + _PROMINENT_DB)
    return Baseline(
        seconds=round(sum(seconds)),
        sample_rate=samples[0].sample_rate,
        prefilter=samples[0].prefilter,
        mean_db=to_decibels(np.average(10 ** (bands_db / 10), axis=0, weights=seconds)).astype(float).round(2).tolist(),
        low_db=percentile(bands_db, _RARE_PERCENT).tolist(),
        high_db=percentile(bands_db, 100 - _RARE_PERCENT).tolist(),
        cells_high_db=percentile(cells_db, 100 - _RARE_PERCENT).tolist(),
        tones=[OwnTone(cell=cell, low_db=least_db[cell]) for cell in np.flatnonzero(is_tone).tolist()],
    )


class Baselines:
    """One source's. The worker calls `remember`; `saved` is replaced whole."""

    def __init__(self, source: str, file: BaselineFile, history: HistoryWriter) -> None:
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
        self._recent.append(sample := UsualSample(time, profile.sample_rate, profile.prefilter, levels_db))
        if self._count % STORED_EVERY_S == STORED_EVERY_S // 2:
            self._history.add_usual(self._source, sample)

    def save(self, name: str, seconds: float) -> Baseline:
        """Learn from so much of the past, or all that there is. This reads and writes the disk."""
        with self._saving:
            baselines = {**self.saved, name: (baseline := self._learn(seconds))}
            if len(baselines) > MAX_BASELINES:
                raise UserError(f"a source may have at most {MAX_BASELINES} baselines; save over one of them")
            self._file.save(self._source, baselines)
            self.saved = baselines
        return baseline

    def _learn(self, seconds: float) -> Baseline:
        recent = list(self._recent)[-max(1, round(seconds)) :]
        if not recent:
            raise UserError("a baseline needs two seconds of audio")
        start, older = recent[-1].time - seconds, []
        if seconds - len(recent) >= STORED_EVERY_S and self._history.is_on and self._history.path is not None:
            with contextlib.suppress(*FAULTS):  # the history's status tells of that
                older = read_usual(self._history.path, self._source, start, recent[0].time)
        form = recent[-1].sample_rate, recent[-1].prefilter
        weighed = [*((each, STORED_EVERY_S) for each in older), *((each, 1) for each in recent)]
        samples, weights = zip(
            *(pair for pair in weighed if (pair[0].sample_rate, pair[0].prefilter) == form), strict=True
        )
        return learn(samples, weights)
