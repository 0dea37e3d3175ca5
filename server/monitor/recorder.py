"""Turns one source's frames into quarter-second and one-second rows. Runs on the worker."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.spectrum.summary import gather

from ..history.rows import CELLS, FANOUT, FMIN_HZ, MEAN_TIER, TIERS_S, StoredRow, packed
from ..pipeline.batch import Batch
from ..pipeline.layout import Layout

_SLOT_S = TIERS_S[0]


class Second(NamedTuple):
    """The mean of the mix over so many frames."""

    layout: Layout
    mean: Floats
    frames: int


class Recorder:
    """It takes the mix before any averaging, hold or weighting, so what a viewer chooses does not mark the record."""

    def __init__(self, keep: Callable[[list[StoredRow]], None] | None, on_second: Callable[[Second], None]) -> None:
        self._keep = keep
        self._on_second = on_second
        self.reset()

    def reset(self) -> None:
        """Forget the second that is filling."""
        self._layout: Layout | None = None
        self._slot: int | None = None
        self._first_slot = 0  # a frame longer than a slot stands for all the slots back to the frame before
        self._quarters: list[StoredRow] = []
        self._frames = self._frames_closed = 0
        self._levels = [0.0] * 4

    def accept(self, batch: Batch) -> None:
        layout = batch.layout
        if layout is not self._layout:
            self.flush()
            self._adopt(layout)
        done, hop_s = 0, layout.hop_s
        first_time = batch.time - (batch.frames - 1) * hop_s
        while done < batch.frames:
            time = first_time + done * hop_s
            slot = int(time // _SLOT_S)
            if slot != self._slot:
                self._close(self._slot is None or slot // FANOUT != self._slot // FANOUT)
                self._slot, self._first_slot = slot, min(slot, int((time - hop_s) // _SLOT_S) + 1)
            count = min(batch.frames - done, max(1, math.ceil(((slot + 1) * _SLOT_S - time) / hop_s)))
            gather(batch.plain[0, done : done + count], self._quarter, self._scratch, self._total)
            self._frames, done = self._frames + count, done + count
            if hop_s > _SLOT_S:
                self.flush()

    def flush(self) -> None:
        self._close(True)

    def _adopt(self, layout: Layout) -> None:
        self._layout = layout
        self._grid = FrequencyGrid(layout.sample_rate, layout.settings.points, CELLS, FMIN_HZ, axis="log")
        self._quarter, self._second, self._scratch = np.zeros((3, layout.stft.bins), np.float32)
        self._total = np.zeros(layout.stft.bins)
        self._offset_db = layout.scale.offset_db("mix")

    def _levels_db(self, power: Floats, layout: Layout) -> Floats:
        levels_db: Floats = self._grid.redraw(to_decibels(power[None] * np.float32(layout.to_power)))[0]
        return levels_db - np.float32(self._offset_db or 0)

    def _rows(
        self, tier: int, first: int, last: int, seconds: float, levels: list[float], *spectra: Floats
    ) -> list[StoredRow]:
        layout = self._layout
        assert layout is not None
        highest, *mean = (packed(self._levels_db(power, layout)) for power in spectra)
        laeq, lceq, lzeq, lafmax = (to_decibels(levels) - (self._offset_db or 0)).tolist()
        head = layout.sample_rate, self._offset_db, seconds / (last + 1 - first)
        return [
            StoredRow(tier, slot, *head, laeq, lceq, lzeq, lafmax, *highest, *(mean[0] if mean else (None, None)))
            for slot in range(first, last + 1)
        ]

    def _close(self, and_second: bool) -> None:
        layout, slot = self._layout, self._slot
        if layout is None or slot is None:
            return
        self._slot = None
        if self._keep is not None:
            # A worker that is catching up has metered several slots at once, and they share that reading.
            self._levels = layout.meters.drain() or self._levels
            seconds, self._frames_closed = (self._frames - self._frames_closed) * layout.hop_s, self._frames
            self._quarters += self._rows(0, self._first_slot, slot, seconds, self._levels, self._quarter)
        np.maximum(self._second, self._quarter, out=self._second)
        self._quarter.fill(0)
        if and_second:
            self._close_second(layout)

    def _close_second(self, layout: Layout) -> None:
        mean, quarters = (self._total / self._frames).astype(np.float32), self._quarters
        if self._keep is not None:
            powers = 10 ** ((np.array([row.levels_db for row in quarters]) + (self._offset_db or 0)) / 10)
            weights = np.array([row.seconds for row in quarters])
            levels = [*(weights @ powers[:, :3] / weights.sum()), powers[:, 3].max()]
            first, last = quarters[0].slot // FANOUT, quarters[-1].slot // FANOUT
            self._keep(quarters + self._rows(MEAN_TIER, first, last, float(weights.sum()), levels, self._second, mean))
        self._on_second(Second(layout, mean, self._frames))
        self._quarters, self._frames, self._frames_closed = [], 0, 0
        self._second.fill(0)
        self._total.fill(0)
