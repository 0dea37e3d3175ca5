"""Turns frames into the rows of one view, once for all who share it."""

import math

import numpy as np

from hertzfall.dsp.arrays import Floats
from hertzfall.dsp.decibels import to_decibels

from ..number_text import json_object
from ..pipeline.frames import Batch, Layout
from .rows import SCALES, Row
from .view import View


class Feed:
    """Rows end at frames fixed by `fps` and the frame number alone, so equal feeds fall into step."""

    def __init__(self, view: View, layout: Layout) -> None:
        self._view = view
        self._spectrum = layout.spectrum_index(view.channel)
        self._grid = view.grid(layout)
        self._rows_per_frame = min(1.0, view.fps * layout.hop_s)
        self._highest: Floats | None = None
        self._frame = self._merged = 0
        self._time = 0.0
        self._gap = False
        offset_db, step_db = SCALES[view.format]
        fields = {
            "type": "hello",
            "version": 1,
            **view.model_dump(),
            "fmin": self._grid.fmin,
            "fmax": self._grid.fmax,
            "bins": len(self._grid.frequencies_hz),
            "sample_rate": layout.sample_rate,
            "channels": layout.channels,
            "hop": layout.hop,
            **layout.settings.model_dump(),
            "noise_bandwidth_hz": layout.noise_bandwidth_hz,
            "unit": layout.settings.unit,
            "offset_db": offset_db,
            "step_db": step_db,
        }
        self.hello = json_object(fields, frequencies_hz=self._grid.frequencies_hz)

    @property
    def held_frames(self) -> int:
        """How many frames wait for their row to end."""
        return self._merged

    def accept(self, batch: Batch) -> list[Row]:
        """Take the next frames, and return the rows that they complete."""
        rows = self.flush() if batch.gap else []
        self._gap |= batch.gap
        power, frame, stop = batch.power[self._spectrum], batch.frame, batch.frame + batch.frames
        while frame < stop:
            if not self._merged:
                self._frame = frame
            row_end = self._row_end(frame)
            end = min(stop, row_end) if len(power) == batch.frames else stop
            part = power[frame - batch.frame : end - batch.frame]
            highest = part[0] if len(part) == 1 else part.max(axis=0)
            self._highest = highest if self._highest is None else np.maximum(self._highest, highest)
            self._merged += end - frame
            self._time = batch.time - (stop - end) * batch.layout.hop_s
            if end >= row_end:
                rows += self.flush()
            frame = end
        return rows

    def partial(self) -> list[Row]:
        """Return the frames held, if any, as a row, and go on holding them."""
        if self._highest is None:
            return []
        levels_db = self._grid.redraw(to_decibels(self._highest[None]))[0]
        return [Row(self._frame, self._time, self._merged, self._gap, levels_db, self._view.format)]

    def flush(self) -> list[Row]:
        rows = self.partial()
        self._highest, self._merged, self._gap = None, 0, False
        return rows

    def _row_end(self, frame: int) -> int:
        rate = self._rows_per_frame * (1 + 1e-12)  # so that round-off cannot push an exact end to the next frame
        return frame + 1 if rate >= 1 else max(frame + 1, math.ceil((math.floor(frame * rate) + 1) / rate))
