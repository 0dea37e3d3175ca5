"""Turns one source's stretches into quarter-second and one-second rows. Runs on the worker."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.decibels import FLOOR_DB
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.spectrum.resolutions import Blend, Resolutions
from hertzfall.dsp.spectrum.summary import gather

from ..history.rows import CELLS, FANOUT, FMIN_HZ, MEAN_TIER, StoredRow, packed
from ..pipeline.meters import Meters
from .lows import Lows
from .stretch import QUICK_S, Stretch, frame_size

_MOST_VALUES = 1 << 19  # in the longest frame of all the channels
_NO_TOTAL = np.zeros(0)


class _Quarter(NamedTuple):
    row: StoredRow  # but for its spectrum
    span_s: tuple[float, float]  # of its frames' centres, in audio heard
    highest: Floats
    total: Floats
    frames: int


class Recorder:
    """It takes the mix in the monitor's own frames, so no setting marks the record.

    The lows come from longer frames. A row waits for those that are centred on it, so that a click stays straight.
    """

    def __init__(self, keep: Callable[[list[StoredRow]], None]) -> None:
        self._keep = keep
        self.reset()

    def reset(self) -> None:
        """Forget what it holds."""
        self._form = (0, 0)
        self._waiting: deque[_Quarter] = deque()
        self._second: list[tuple[_Quarter, Floats]] = []  # each with its cells
        self._levels_db = np.full(4, FLOOR_DB, np.float32)
        self._meters: Meters | None = None

    def accept(self, stretch: Stretch, meters: Meters) -> None:
        form = stretch.heard.sample_rate, stretch.heard.samples.shape[1]
        if form != self._form or stretch.heard.gap:
            self.flush()
            self._adopt(*form)
        sizes = self._resolutions.sizes
        if self._lows is not None:
            self._lows.add(stretch)
        power, centres_s = stretch.frames(sizes[0])
        if centres_s:
            self._read_levels(meters)
            highest, total = _gathered(power[0])
            head = 0, stretch.slot, form[0], stretch.heard.scale.offset_db("mix"), stretch.seconds
            laeq, lceq, lzeq, lafmax = self._levels_db.tolist()
            row = StoredRow(*head, laeq, lceq, lzeq, lafmax, 0.0, b"", None, None)
            self._waiting.append(_Quarter(row, (centres_s[0], centres_s[-1]), highest, total, len(centres_s)))
        while self._waiting and self._waiting[0].span_s[1] + sizes[-1] / 2 / form[0] <= stretch.end_s:
            self._finish(self._waiting.popleft())

    def flush(self) -> None:
        while self._waiting:
            self._finish(self._waiting.popleft())
        self._close_second()

    def _adopt(self, sample_rate: int, channels: int) -> None:
        if (sample_rate, channels) != self._form:
            self._form, size = (sample_rate, channels), frame_size(sample_rate, QUICK_S)
            self._resolutions = Resolutions(sample_rate, size, _MOST_VALUES // channels)
            self._grid = FrequencyGrid(sample_rate, size, CELLS, FMIN_HZ, axis="log")
        self._blend = Blend(self._resolutions, self._grid)
        self._lows = Lows(self._resolutions, channels) if self._blend.parts else None

    def _read_levels(self, meters: Meters) -> None:
        if powers := meters.drain():
            if meters is not self._meters:  # a calibration has started Fast from silence
                self._meters, powers[3] = meters, max(powers[0], powers[3])
            self._levels_db = to_decibels(np.array(powers) / 10 ** ((meters.scale.offset_db("mix") or 0) / 10))

    def _finish(self, quarter: _Quarter) -> None:
        if self._second and self._second[0][0].row.slot // FANOUT != quarter.row.slot // FANOUT:
            self._close_second()
        levels_db = self._cells_db(quarter.highest, quarter.span_s, is_mean=False)
        top_db, cells = packed(levels_db)
        quarter = quarter._replace(row=quarter.row._replace(max_top_db=top_db, max_cells=cells))
        self._second.append((quarter, levels_db))
        self._keep([quarter.row])
        if quarter.row.slot % FANOUT == FANOUT - 1:
            self._close_second()

    def _close_second(self) -> None:
        if not self._second:
            return
        (quarters, cells_db), self._second = zip(*self._second, strict=True), []
        rows = [each.row for each in quarters]
        powers, weights = (
            10 ** (np.array([row.levels_db for row in rows]) / 10),
            np.array([row.seconds for row in rows]),
        )
        laeq, lceq, lzeq, lafmax = to_decibels(
            [*(weights @ powers[:, :3] / weights.sum()), powers[:, 3].max()]
        ).tolist()
        mean = sum(each.total for each in quarters) / np.float32(sum(each.frames for each in quarters))
        mean_db = self._cells_db(np.asarray(mean), (quarters[0].span_s[0], quarters[-1].span_s[1]), is_mean=True)
        head = MEAN_TIER, rows[0].slot // FANOUT, self._form[0], rows[-1].offset_db, float(weights.sum())
        self._keep([StoredRow(*head, laeq, lceq, lzeq, lafmax, *packed(np.max(cells_db, axis=0)), *packed(mean_db))])

    def _cells_db(self, power: Floats, span_s: tuple[float, float], is_mean: bool) -> Floats:
        for index, size in enumerate(self._lows.sizes if self._lows else ()):
            frames = size.centred_in(*span_s)
            if len(frames) > 1:
                highest, total = _gathered(frames)
                frames = (total / np.float32(len(frames)) if is_mean else highest)[None]
            self._blend.set_power(index, frames if len(frames) else None)
        self._blend.mix(levels_db := self._grid.redraw(to_decibels(power[None])))
        row_db: Floats = levels_db[0]
        return row_db


def _gathered(frames: Floats) -> tuple[Floats, Floats]:
    """Return their maximum and their sum."""
    highest, total = np.zeros(frames.shape[1], np.float32), np.empty(frames.shape[1], np.float32)
    gather(frames, highest, total, _NO_TOTAL)
    return highest, total
