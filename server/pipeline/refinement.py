"""What sharpens a view beyond the display's bins: longer frames for the lows, and reassignment.

The worker makes them from the tape, once for all who watch that channel, and only while someone does.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.core.decibels import FLOOR_DB
from hertzfall.dsp.filters.weighting import weighting_gain
from hertzfall.dsp.spectrum.averaging import Averager
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.spectrum.reassignment import BACKDROP_DB, LOW_HZ, POWER, Reassigner, paint
from hertzfall.dsp.spectrum.resolutions import MOST_POINTS, Blend, Resolutions
from hertzfall.dsp.transforms.stft import Stft

from ..common.errors import UserError
from ..model.selection import Channel
from ..model.view import MAX_BINS, Shape
from .layout import Layout

_PADDING = 2  # so that no tone falls far between the long frames' bins
_UPDATES = 12  # in a long frame's length
_MOST_VALUES = 1 << 20  # in the longest frame of all the channels
_MOST_AVERAGED = 256  # frames for which one long frame stands
_MOST_RECALLED = 128
_MOST_REASSIGNED_A_S = 4e6  # points, and below so many for each frame's own cost
_FRAME_POINTS = 4000


class Stand(NamedTuple):
    """A long frame, which stands for some of a batch's frames. Both parts are None while it is filling."""

    frames: range
    power: Floats | None  # in its low bins
    marks: Doubles | None


class Refined(NamedTuple):
    """Of one batch."""

    frames: int
    lows: list[list[Stand]]  # for each longer size
    marks: list[Doubles | None] | None  # for each frame, if they are reassigned


def _scaled(marks: Doubles, layout: Layout) -> Doubles:
    marks[:, POWER] *= weighting_gain(layout.settings.weighting, marks[:, LOW_HZ]) / layout.to_power
    return marks


class _LongFrames:
    """One longer size, which is transformed again only when it has moved on by a part of its length."""

    def __init__(self, layout: Layout, resolutions: Resolutions, index: int, reassign: bool) -> None:
        settings, rate, size = layout.settings, layout.sample_rate, resolutions.sizes[index]
        self.size, self.step = size, max(layout.hop, size // _UPDATES)
        density_rate = rate if settings.scale == "density" else None
        self._stft = Stft(
            size,
            size,
            settings.window,
            kaiser_beta=settings.kaiser_beta,
            detrend=settings.detrend,
            density_rate=density_rate,
            zero_padding=_PADDING,
        )
        bins = resolutions.low_bins(index, _PADDING)
        self._gains = weighting_gain(settings.weighting, np.arange(bins) * rate / size / _PADDING).astype(np.float32)
        is_smoothed = settings.averaging != "none" or settings.max_hold
        length = (
            min(settings.average_frames, _MOST_VALUES // bins)
            if settings.averaging == "linear"
            else settings.average_frames
        )
        self._averager = Averager(bins, settings.averaging, length, settings.max_hold) if is_smoothed else None
        self._reassigner = Reassigner(rate, size, size // 4, resolutions.own_band_hz(index)) if reassign else None
        self._spectrum = np.empty((1, self._stft.bins), np.float32)
        self._end = -self.step
        self._power: Floats | None = None
        self._marks: Doubles | None = None

    def advance(self, layout: Layout, weights: Doubles, end: int, frames: int) -> list[Stand]:
        """Return its spectra for the display's frames up to `end`."""
        stands, first = [], 0
        while first < frames:
            at = end - (frames - 1 - first) * layout.hop
            if at - self._end >= self.step:
                self._end = at
                self._update(layout, layout.tape.last(self.size, at), weights)
            stop = min(frames, first + math.ceil((self._end + self.step - at) / layout.hop))
            stands.append(Stand(range(first, stop), self._smoothed(stop - first), self._marks))
            first = stop
        return stands

    def _smoothed(self, frames: int) -> Floats | None:
        if self._power is None or self._averager is None:
            return self._power
        self._averager.apply(repeated := np.tile(self._power, (min(frames, _MOST_AVERAGED), 1)))
        return np.asarray(repeated.max(axis=0))

    def _update(self, layout: Layout, samples: Floats, weights: Doubles) -> None:
        self._power = self._marks = None
        if len(samples) < self.size:
            return
        power = np.zeros(self._gains.size, np.float32)
        for channel in np.flatnonzero(weights):
            self._stft.fill(np.ascontiguousarray(samples[:, channel]), self._spectrum)
            power += np.float32(weights[channel]) * self._spectrum[0, : power.size]
        self._power = power * self._gains
        if self._reassigner is not None:
            self._marks = _scaled(self._reassigner.marks(samples[:, weights > 0], weights[weights > 0]), layout)


class Refiner:
    """It serves one thread at a time."""

    def __init__(self, layout: Layout, channel: Channel, is_multi: bool, reassign: bool) -> None:
        self.layout, self._weights = layout, layout.scale.weights(channel)
        rate, size = layout.sample_rate, layout.settings.fft_size
        self.resolutions = Resolutions(
            rate, size, min(MOST_POINTS, _MOST_VALUES // layout.channels) if is_multi else size
        )
        sizes = range(len(self.resolutions.sizes))
        if reassign and (np.count_nonzero(self._weights) * size + _FRAME_POINTS) / layout.hop_s > _MOST_REASSIGNED_A_S:
            raise UserError(
                "reassign: these settings give too many frames; raise fft_size, lower overlap or choose one channel"
            )
        self._longs = [_LongFrames(layout, self.resolutions, index, reassign) for index in sizes[1:]]
        self._reassigner = Reassigner(rate, size, layout.hop, self.resolutions.own_band_hz(0)) if reassign else None

    @classmethod
    def shared(cls, layout: Layout, channel: Channel, is_multi: bool, reassign: bool) -> "Refiner":
        """Return the one that the worker runs for other views, if there is one."""
        key = "mix" if layout.channels == 1 else channel, is_multi, reassign
        found = layout.refiners.get(key) or layout.refiners.setdefault(key, cls(layout, channel, is_multi, reassign))
        assert isinstance(found, cls)
        return found

    def power(self, end: int, frames: int) -> Refined:
        """For the display's frames up to `end` on the tape."""
        lows = [each.advance(self.layout, self._weights, end, frames) for each in self._longs]
        ends = range(end - (frames - 1) * self.layout.hop, end + 1, self.layout.hop)
        marks = None if self._reassigner is None else [self._marks(self._reassigner, at) for at in ends]
        return Refined(frames, lows, marks)

    def latest(self, end: int) -> Refined:
        """For one frame, with no batches before it. An average is of no more than the last frames."""
        settings, hop = self.layout.settings, self.layout.hop
        frames = 1 if settings.averaging == "none" else min(settings.average_frames, _MOST_RECALLED)
        for each in self._longs:
            for ago in range(frames - 1, 0, -1):
                each.advance(self.layout, self._weights, end - ago * hop, 1)
        return self.power(end, 1)

    def _marks(self, reassigner: Reassigner, end: int) -> Doubles | None:
        layout, used = self.layout, self._weights > 0
        samples = layout.tape.last(layout.settings.fft_size, end)
        if len(samples) < layout.settings.fft_size:
            return None
        return _scaled(reassigner.marks(samples[:, used], self._weights[used]), layout)


def refined_grid(shape: Shape, layout: Layout, refiner: Refiner) -> FrequencyGrid:
    """With no number of cells asked for, a linear axis has one for each bin of the longest frame."""
    grid = shape.grid(layout.sample_rate, layout.settings.points)
    if grid.edges_hz.size:
        return grid
    points = max(refiner.resolutions.sizes[-1], layout.settings.points * (4 if shape.reassign else 1))
    cells = min(MAX_BINS, math.ceil((grid.fmax - grid.fmin) / layout.sample_rate * points))
    return shape.model_copy(update={"bins": cells}).grid(layout.sample_rate, layout.settings.points)


class Sharpener:
    """Works a batch's refinements into the rows of one grid."""

    def __init__(self, refiner: Refiner, grid: FrequencyGrid) -> None:
        self._grid, self._blend = grid, Blend(refiner.resolutions, grid, _PADDING)
        self._lows: list[Floats | None] = [None] * len(self._blend.parts)
        self._lows_db = list(self._lows)

    def sharpen(self, levels_db: Floats, refined: Refined | None, frames: slice) -> Floats:
        """Take the ordinary row of some of the batch's frames. Without refinements, the last long frames serve."""
        wanted = range(*frames.indices(refined.frames)) if refined else range(0)
        long_marks: list[Doubles] = []
        for index, stands in enumerate(refined.lows if refined else ()):
            met = [each for each in stands if each.frames.start < wanted.stop and wanted.start < each.frames.stop]
            self._keep(index, [each.power for each in met if each.power is not None])
            long_marks += [each.marks for each in met if each.marks is not None]
        self._blend.mix(levels_db, self._lows_db)
        marks = [each for each in refined.marks[frames] if each is not None] if refined and refined.marks else []
        if not marks:
            return levels_db
        row = np.zeros_like(levels_db)
        paint(np.concatenate(marks + long_marks), self._grid.edges_hz, row)
        return np.maximum(to_decibels(row), np.maximum(levels_db - BACKDROP_DB, FLOOR_DB))

    def _keep(self, index: int, powers: list[Floats]) -> None:
        low = functools.reduce(np.maximum, powers) if powers else None
        if low is not self._lows[index]:
            cells_db = None if low is None else self._blend.cells_db(index, low[None])
            self._lows[index], self._lows_db[index] = low, None if cells_db is None else cells_db[0]
