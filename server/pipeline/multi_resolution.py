"""A live view's several resolutions and reassignment.

The worker makes the long frames from the tape, once for all who watch that channel, and only while someone does.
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
from hertzfall.dsp.spectrum.multi_resolution import MultiResolutionStft
from hertzfall.dsp.spectrum.reassignment import BACKDROP_DB, LOW_HZ, POWER, Reassigner, paint
from hertzfall.dsp.spectrum.resolutions import MAX_POINTS, Crossfade, Resolutions

from ..common.errors import UserError
from ..model.selection import Channel
from ..model.view import MAX_BINS, Shape
from .layout import Layout

_PADDING = 2  # so that no tone falls far between the long frames' bins
_UPDATES = 12  # in a long frame's length
_MAX_VALUES = 1 << 20  # in the longest frame of all the channels
_MAX_AVERAGED = 256  # frames for which one long frame is held
_MAX_RECALLED = 128  # frames that a single spectrum averages
_MAX_REASSIGNED_POINTS_PER_S = 4e6
_FRAME_POINTS = 4000  # the fixed cost of a reassigned frame, counted as points


class HeldFrame(NamedTuple):
    """A long frame, held for some of a batch's frames. Both parts are None while the first is filling."""

    frames: range
    power: Floats | None  # in its low bins; if it is averaged, (frames, low bins), whose last row serves for any more
    marks: Doubles | None

    def highest(self, wanted: range) -> Floats | None:
        """Return its maximum over the wanted frames, some of which it must be held for."""
        if self.power is None or self.power.ndim == 1:
            return self.power
        first = min(max(0, wanted.start - self.frames.start), len(self.power) - 1)
        power: Floats = self.power[first : wanted.stop - self.frames.start].max(axis=0)
        return power


class LongSpectra(NamedTuple):
    """Of one batch."""

    frames: int
    lows: list[list[HeldFrame]]  # for each longer size
    marks: list[Doubles | None] | None  # for each frame, if they are reassigned


def _scaled(marks: Doubles, layout: Layout) -> Doubles:
    marks[:, POWER] *= weighting_gain(layout.settings.weighting, marks[:, LOW_HZ]) / layout.to_power
    return marks


class _SampleAndHold:
    """Repeats one size's latest frame for each of the display's, and averages it as the display does."""

    def __init__(self, layout: Layout, bins: int) -> None:
        settings, length = layout.settings, layout.settings.average_frames
        length = min(length, _MAX_VALUES // bins) if settings.averaging == "linear" else length
        self._averager = Averager(bins, settings.averaging, length, settings.max_hold) if settings.is_smoothed else None
        self.power: Floats | None = None
        self.marks: Doubles | None = None

    def held_for(self, frames: range) -> HeldFrame:
        if self.power is None or self._averager is None:
            return HeldFrame(frames, self.power, self.marks)
        self._averager.apply(repeated := np.tile(self.power, (min(len(frames), _MAX_AVERAGED), 1)))
        return HeldFrame(frames, repeated, self.marks)


class ViewStft:
    """It serves one thread at a time."""

    def __init__(self, layout: Layout, channel: Channel, is_multi: bool, reassign: bool) -> None:
        self.layout, self._channels = layout, slice(None) if channel == "mix" else slice(channel - 1, channel)
        self._weights = layout.scale.weights(channel)[self._channels]
        rate, size, hop = layout.sample_rate, layout.settings.fft_size, layout.hop
        longest = min(MAX_POINTS, _MAX_VALUES // layout.channels) if is_multi else size
        self.resolutions = resolutions = Resolutions(rate, size, longest)
        if reassign and (self._weights.size * size + _FRAME_POINTS) / layout.hop_s > _MAX_REASSIGNED_POINTS_PER_S:
            raise UserError(
                "reassign: these settings give too many frames; raise fft_size, lower overlap or choose one channel",
                "reassign-overload",
            )
        hops = [hop * math.ceil(each / _UPDATES / hop) for each in resolutions.sizes[1:]]
        options = layout.settings.frame_options(_PADDING)
        mark_hops = [each // 4 for each in resolutions.sizes[1:] if reassign]
        self._stft = MultiResolutionStft(resolutions, self._weights.size, hops, options, mark_hops) if hops else None
        self._holds = [_SampleAndHold(layout, resolutions.low_bins(1 + i, _PADDING)) for i in range(len(hops))]
        self._reassigner = Reassigner(rate, size, hop, resolutions.own_band_hz(0)) if reassign else None
        self._fed_until = 0  # on the tape

    @classmethod
    def shared(cls, layout: Layout, channel: Channel, is_multi: bool, reassign: bool) -> "ViewStft":
        """Return the one that the worker runs for other views, if there is one."""
        key, in_use = ("mix" if layout.channels == 1 else channel, is_multi, reassign), layout.view_stfts
        found = in_use.get(key) or in_use.setdefault(key, cls(layout, channel, is_multi, reassign))
        assert isinstance(found, cls)
        return found

    def power(self, end: int, frames: int) -> LongSpectra:
        """For the display's frames up to `end` on the tape."""
        ends = range(end - (frames - 1) * self.layout.hop, end + 1, self.layout.hop)
        marks = None if self._reassigner is None else [self._marks(self._reassigner, at) for at in ends]
        return LongSpectra(frames, self._lows(end, frames), marks)

    def latest(self, end: int) -> LongSpectra:
        """For one frame, with no batches before it. An average is of no more than the last frames."""
        settings = self.layout.settings
        if settings.averaging != "none" and settings.average_frames > 1:
            self._lows(end - self.layout.hop, min(settings.average_frames, _MAX_RECALLED) - 1)
        return self.power(end, 1)

    def _lows(self, end: int, frames: int) -> list[list[HeldFrame]]:
        """Each long frame is held from the first of the display's frames that ends no earlier than it does."""
        if (stft := self._stft) is None:
            return []
        lows, news = [], stft.push(self._new_samples(stft, end, frames), self._weights)
        for hold, new, size in zip(self._holds, news, self.resolutions.sizes[1:], strict=True):
            held, first = [], 0
            for index, centre in enumerate(new.centres):
                stop = frames - 1 - (stft.position - centre - size // 2) // self.layout.hop
                if stop > first:
                    held.append(hold.held_for(range(first, stop)))
                    first = stop
                hold.power, hold.marks = new.power[index], _scaled(new.marks[index], self.layout) if new.marks else None
            lows.append([*held, hold.held_for(range(first, frames))])
        return lows

    def _new_samples(self, stft: MultiResolutionStft, end: int, frames: int) -> Floats:
        """Return those up to `end`. If they do not follow on from the last, start afresh, from far enough back."""
        count = max(0, end - self._fed_until)
        samples = self.layout.tape.last(min(count + 1, stft.run_in + frames * self.layout.hop), end)
        self._fed_until += count
        if len(samples) <= count:  # the sample before them is not there
            stft.break_stream()
            for hold in self._holds:
                hold.power = hold.marks = None
        return samples[max(0, len(samples) - count) :, self._channels]

    def _marks(self, reassigner: Reassigner, end: int) -> Doubles | None:
        layout = self.layout
        samples = layout.tape.last(layout.settings.fft_size, end)
        if len(samples) < layout.settings.fft_size:
            return None
        return _scaled(reassigner.marks(samples[:, self._channels], self._weights), layout)


def multi_resolution_grid(shape: Shape, layout: Layout, view_stft: ViewStft) -> FrequencyGrid:
    """With no number of cells asked for, a linear axis has one for each bin of the longest frame."""
    grid = shape.grid(layout.sample_rate, layout.settings.points)
    if grid.edges_hz.size:
        return grid
    points = max(view_stft.resolutions.sizes[-1], layout.settings.points * (4 if shape.reassign else 1))
    cells = min(MAX_BINS, math.ceil((grid.fmax - grid.fmin) / layout.sample_rate * points))
    return shape.model_copy(update={"bins": cells}).grid(layout.sample_rate, layout.settings.points)


class RowCombiner:
    """Works a batch's long spectra and marks into the rows of one grid."""

    def __init__(self, view_stft: ViewStft, grid: FrequencyGrid) -> None:
        self._grid, self._crossfade = grid, Crossfade(view_stft.resolutions, grid, _PADDING)
        self._lows: list[Floats | None] = [None] * len(self._crossfade.parts)

    def combine(self, levels_db: Floats, spectra: LongSpectra | None, frames: slice) -> Floats:
        """Take the ordinary row of some of the batch's frames. Without new long spectra, the last ones serve."""
        wanted = range(*frames.indices(spectra.frames)) if spectra else range(0)
        long_marks: list[Doubles] = []
        for index, held in enumerate(spectra.lows if spectra else ()):
            met = [each for each in held if each.frames.start < wanted.stop and wanted.start < each.frames.stop]
            self._keep(index, [power for each in met if (power := each.highest(wanted)) is not None])
            long_marks += [each.marks for each in met if each.marks is not None]
        self._crossfade.mix(levels_db[None])
        marks = [each for each in spectra.marks[frames] if each is not None] if spectra and spectra.marks else []
        if not marks:
            return levels_db
        row = np.zeros_like(levels_db)
        paint(np.concatenate(marks + long_marks), self._grid.edges_hz, row)
        return np.maximum(to_decibels(row), np.maximum(levels_db - BACKDROP_DB, FLOOR_DB))

    def _keep(self, index: int, powers: list[Floats]) -> None:
        low = functools.reduce(np.maximum, powers) if powers else None
        if low is not self._lows[index]:
            self._lows[index] = low
            self._crossfade.set_power(index, None if low is None else low[None])
