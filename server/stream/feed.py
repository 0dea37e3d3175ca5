"""Turns frames into the rows of one view, once for all who share it."""

import math
import sys

import numpy as np

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.decibels import to_decibels

from ..common.number_text import json_object
from ..model.view import View
from ..pipeline.batch import Batch, Extra
from ..pipeline.layout import Layout
from ..pipeline.multi_resolution import RowCombiner, ViewStft, multi_resolution_grid
from ..pipeline.zoom import Zoom, zoom_cost
from ..sources.base import BLOCK_S
from .rows import Row, wire_scale

_ROW_NS, _JSON_NS, _BINARY_NS = 15_000, 20, 4
_CROSSFADE_NS, _REASSIGN_NS = 40_000, 200_000
_MAX_ZOOM_POINTS = 1 << 19
_MAX_ZOOM_POINTS_A_S = 4e6  # a few percent of a core


class Feed:
    """Rows end at frames fixed by `fps` and the frame number alone, so equal feeds fall into step.

    Making one can take tens of milliseconds, so that is not done on the event loop.
    """

    def __init__(self, view: View, layout: Layout, may_zoom: bool = False) -> None:
        self._view = view
        self._spectrum = layout.spectrum_index(view.channel)
        self._view_stft = (
            ViewStft.shared(layout, view.channel, view.resolution == "multi", view.reassign)
            if view.is_multi_or_reassigned
            else None
        )
        self._grid = (
            multi_resolution_grid(view, layout, self._view_stft)
            if self._view_stft
            else view.grid(layout.sample_rate, layout.settings.points)
        )
        self._combiner = RowCombiner(self._view_stft, self._grid) if self._view_stft else None
        self._hop_s = layout.hop_s
        # A crossfade of maxima is not the maximum of the crossfades, and a row must not depend on the batches.
        self._frames_at_once = max(1, int(BLOCK_S / layout.hop_s)) if self._combiner else sys.maxsize
        self._rows_per_frame = min(1.0, view.fps * layout.hop_s)
        bins, cells = layout.stft.bins, len(self._grid.frequencies_hz)
        row_ns = _ROW_NS + bins + cells * (_JSON_NS if view.format == "json" else _BINARY_NS)
        self.load = (bins / 4 + self._rows_per_frame * row_ns) * 1e-9 / layout.hop_s  # roughly, in cores
        if self._view_stft is not None:
            self.load += (
                (row_ns + (_REASSIGN_NS if view.reassign else _CROSSFADE_NS)) * 1e-9 / max(layout.hop_s, BLOCK_S)
            )
        cost = zoom_cost(layout, self._grid, view.channel) if may_zoom and not view.reassign else None
        affordable = cost is not None and cost <= _MAX_ZOOM_POINTS and cost / layout.hop_s <= _MAX_ZOOM_POINTS_A_S
        self.zoom = Zoom(layout, self._grid, view.channel) if affordable else None
        self.extras: list[Extra] = [each for each in (self.zoom, self._view_stft) if each is not None]
        self._highest: Floats | None = None  # power in bins, or for a refined view, levels in cells
        self._highest_zoomed: Floats | None = None  # None as well if any frame held came without its zoom
        self._frame = self._merged = 0
        self._time = 0.0
        self._gap = False
        full_scale_db = layout.scale.offset_db(view.channel) or 0
        self._offset_db, step_db = wire_scale(view.format, full_scale_db)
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
            "unit": layout.unit(view.channel),
            "true_shape": self.zoom is not None,
            "offset_db": self._offset_db,
            "step_db": step_db,
            "full_scale_db": full_scale_db,
            "offsets_db": list(layout.scale.offsets_db),
        }
        self.hello = json_object(fields, frequencies_hz=self._grid.frequencies_hz)

    @property
    def held_frames(self) -> int:
        """How many frames wait for their row to end."""
        return self._merged

    def mark_gap(self) -> None:
        self._gap = True

    def last_row(self, batch: Batch) -> Row:
        """Return the batch's last frame as a row of its own."""
        levels_db = self._grid.redraw(to_decibels(batch.power[self._spectrum, -1:]))[0]
        if self._combiner is not None and self._view_stft is not None and self._view_stft in batch.extras:
            levels_db = self._combiner.combine(levels_db, batch.extras[self._view_stft], slice(-1, None))
        return Row(batch.last_frame, batch.time, 1, False, levels_db, self._view.format, self._offset_db)

    def accept(self, batch: Batch, interval_s: float = 0.0) -> list[Row]:
        """Take the next frames, and return the rows that they complete.

        JSON rows cannot share a message, so they come no oftener than `interval_s`.
        """
        rate = self._rows_per_frame
        if interval_s and self._view.format == "json":
            rate = min(rate, 1 / math.ceil(interval_s / self._hop_s))
        rows = self.flush() if batch.gap else []
        self._gap |= batch.gap
        power, frame, stop = batch.power[self._spectrum], batch.frame, batch.frame + batch.frames
        while frame < stop:
            if not self._merged:
                self._frame = frame
            row_end = _row_end(frame, rate)
            end = min(stop, row_end, frame + self._frames_at_once) if len(power) == batch.frames else stop
            self._hold(batch, slice(frame - batch.frame, end - batch.frame))
            self._merged += end - frame
            self._time = batch.time - (stop - end) * batch.layout.hop_s
            if end >= row_end:
                rows += self.flush()
            frame = end
        return rows

    def _hold(self, batch: Batch, frames: slice) -> None:
        part = batch.power[self._spectrum, frames]
        highest = part[0] if len(part) == 1 else part.max(axis=0)
        zoomed = batch.extras.get(self.zoom) if self.zoom else None
        zoomed = None if zoomed is None else zoomed[frames].max(axis=0)
        if self._combiner is not None and self._view_stft is not None:
            highest = self._combiner.combine(
                self._levels_db(highest, zoomed), batch.extras.get(self._view_stft), frames
            )
        elif zoomed is None or (self._merged and self._highest_zoomed is None):
            self._highest_zoomed = None
        else:
            self._highest_zoomed = zoomed if self._highest_zoomed is None else np.maximum(self._highest_zoomed, zoomed)
        self._highest = highest if self._highest is None else np.maximum(self._highest, highest)

    def _levels_db(self, power: Floats, zoomed: Floats | None) -> Floats:
        if self.zoom is not None and zoomed is not None:
            return self.zoom.levels_db(zoomed)
        levels_db: Floats = self._grid.redraw(to_decibels(power[None]))[0]
        return levels_db

    def partial(self) -> list[Row]:
        """Return the frames held, if any, as a row, and go on holding them."""
        if self._highest is None:
            return []
        levels_db = self._highest if self._combiner else self._levels_db(self._highest, self._highest_zoomed)
        return [Row(self._frame, self._time, self._merged, self._gap, levels_db, self._view.format, self._offset_db)]

    def flush(self) -> list[Row]:
        rows = self.partial()
        self._highest, self._highest_zoomed, self._merged, self._gap = None, None, 0, False
        return rows


def _row_end(frame: int, rows_per_frame: float) -> int:
    rate = rows_per_frame * (1 + 1e-12)  # so that round-off cannot push an exact end to the next frame
    return frame + 1 if rate >= 1 else max(frame + 1, math.ceil((math.floor(frame * rate) + 1) / rate))
