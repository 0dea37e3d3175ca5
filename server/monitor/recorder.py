"""Turns one source's stretches into quarter-second and one-second rows. Runs on the worker."""

from collections.abc import Callable

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.spectrum.summary import gather

from ..history.rows import CELLS, FANOUT, FMIN_HZ, MEAN_TIER, StoredRow, packed
from ..pipeline.meters import Meters
from .stretch import QUICK_S, Stretch, frame_size


class Recorder:
    """It takes the mix in the monitor's own frames, so no setting marks the record."""

    def __init__(self, keep: Callable[[list[StoredRow]], None]) -> None:
        self._keep = keep
        self.reset()

    def reset(self) -> None:
        """Forget the second that is filling."""
        self._sample_rate = self._frames = 0
        self._quarters: list[StoredRow] = []
        self._levels_db = to_decibels(np.zeros(4))
        self._meters: Meters | None = None

    def accept(self, stretch: Stretch, meters: Meters) -> None:
        rate = stretch.heard.sample_rate
        if self._quarters and (rate != self._sample_rate or stretch.slot // FANOUT != self._quarters[0].slot // FANOUT):
            self.flush()
        if rate != self._sample_rate:
            self._adopt(rate)
        frames = stretch.frames(self._size).power[0]
        if not len(frames):
            return
        self._quarter.fill(0)
        gather(frames, self._quarter, self._scratch, self._total)
        np.maximum(self._second, self._quarter, out=self._second)
        self._frames += len(frames)
        self._read_levels(meters)
        head = 0, stretch.slot, rate, stretch.heard.scale.offset_db("mix"), stretch.seconds
        laeq, lceq, lzeq, lafmax = self._levels_db.tolist()
        self._quarters.append(StoredRow(*head, laeq, lceq, lzeq, lafmax, *self._packed(self._quarter), None, None))
        if stretch.slot % FANOUT == FANOUT - 1:
            self.flush()

    def flush(self) -> None:
        quarters, self._quarters = self._quarters, []
        if not quarters:
            return
        powers = 10 ** (np.array([row.levels_db for row in quarters]) / 10)
        weights = np.array([row.seconds for row in quarters])
        laeq, lceq, lzeq, lafmax = to_decibels(
            [*(weights @ powers[:, :3] / weights.sum()), powers[:, 3].max()]
        ).tolist()
        head = MEAN_TIER, quarters[0].slot // FANOUT, self._sample_rate, quarters[-1].offset_db, float(weights.sum())
        spectra = *self._packed(self._second), *self._packed((self._total / self._frames).astype(np.float32))
        self._frames = 0
        self._second.fill(0)
        self._total.fill(0)
        self._keep([*quarters, StoredRow(*head, laeq, lceq, lzeq, lafmax, *spectra)])

    def _adopt(self, sample_rate: int) -> None:
        self._sample_rate, self._size = sample_rate, frame_size(sample_rate, QUICK_S)
        self._grid = FrequencyGrid(sample_rate, self._size, CELLS, FMIN_HZ, axis="log")
        self._quarter, self._second, self._scratch = np.zeros((3, self._size // 2 + 1), np.float32)
        self._total = np.zeros(self._size // 2 + 1)

    def _read_levels(self, meters: Meters) -> None:
        """A worker that is catching up has metered several stretches at once, and they share that reading."""
        if powers := meters.drain():
            if meters is not self._meters:  # a calibration has started Fast from silence
                self._meters, powers[3] = meters, max(powers[0], powers[3])
            self._levels_db = to_decibels(np.array(powers) / 10 ** ((meters.scale.offset_db("mix") or 0) / 10))

    def _packed(self, power: Floats) -> tuple[float, bytes]:
        return packed(self._grid.redraw(to_decibels(power[None]))[0])
