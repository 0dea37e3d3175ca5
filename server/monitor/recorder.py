"""Turns one source's stretches into quarter-second and one-second rows. Runs on the worker."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.spectrum.resolutions import Blend, Resolutions
from hertzfall.dsp.spectrum.summary import gather

from ..history.rows import CELLS, FANOUT, FMIN_HZ, MEAN_TIER, StoredRow, packed
from ..pipeline.meters import Meters
from .stretch import QUICK_S, Stretch, frame_size

_MOST_VALUES = 1 << 19  # in the longest frame of all the channels
_KEPT_FRAMES = 64  # of each longer size, which is about two seconds of the shortest
_NEAR_S = QUICK_S / 4  # the quick frames' hop, so that no long frame falls between two rows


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
        self._levels_db = to_decibels(np.zeros(4))
        self._meters: Meters | None = None

    def accept(self, stretch: Stretch, meters: Meters) -> None:
        form = stretch.heard.sample_rate, stretch.heard.samples.shape[1]
        if form != self._form or stretch.heard.gap:
            self.flush()
            self._adopt(*form)
        sizes = self._resolutions.sizes
        for index, (size, kept) in enumerate(zip(sizes[1:], self._lows, strict=True), 1):
            power, centres_s = stretch.frames(size)
            kept.extend(zip(centres_s, power[0, :, : self._resolutions.low_bins(index)].copy(), strict=True))
        power, centres_s = stretch.frames(sizes[0])
        if centres_s:
            self._read_levels(meters)
            highest, total = np.zeros((2, power.shape[2]), np.float32)
            gather(power[0], highest, total, np.zeros(0))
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
        self._lows: list[deque[tuple[float, Floats]]] = [deque(maxlen=_KEPT_FRAMES) for _ in self._blend.parts]

    def _read_levels(self, meters: Meters) -> None:
        """A worker that is catching up has metered several stretches at once, and they share that reading."""
        if powers := meters.drain():
            if meters is not self._meters:  # a calibration has started Fast from silence
                self._meters, powers[3] = meters, max(powers[0], powers[3])
            self._levels_db = to_decibels(np.array(powers) / 10 ** ((meters.scale.offset_db("mix") or 0) / 10))

    def _finish(self, quarter: _Quarter) -> None:
        if self._second and self._second[0][0].row.slot // FANOUT != quarter.row.slot // FANOUT:
            self._close_second()
        levels_db = self._cells_db(quarter.highest, quarter.span_s, np.max)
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
        mean_db = self._cells_db(np.asarray(mean), (quarters[0].span_s[0], quarters[-1].span_s[1]), np.mean)
        head = MEAN_TIER, rows[0].slot // FANOUT, self._form[0], rows[-1].offset_db, float(weights.sum())
        self._keep([StoredRow(*head, laeq, lceq, lzeq, lafmax, *packed(np.max(cells_db, axis=0)), *packed(mean_db))])

    def _cells_db(self, power: Floats, span_s: tuple[float, float], merge: Callable[..., Floats]) -> Floats:
        """Each longer size gives its frames that are centred in the span, or if there is none, the nearest."""
        levels_db, lows_db = self._grid.redraw(to_decibels(power[None])), []
        for index, kept in enumerate(self._lows):
            away_s = [max(span_s[0] - centre_s, centre_s - span_s[1], _NEAR_S) for centre_s, _ in kept]
            nearest_s = min(away_s, default=0.0)
            frames = [low for (_, low), each_s in zip(kept, away_s, strict=True) if each_s == nearest_s]
            lows_db.append(self._blend.cells_db(index, merge(frames, axis=0)[None]) if frames else None)
        self._blend.mix(levels_db, lows_db)
        row_db: Floats = levels_db[0]
        return row_db
