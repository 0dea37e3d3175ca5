"""A spectrogram of any span of a signal, in columns of any width: each the maximum and the mean of its frames."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..buffers.frame_cutter import FrameCutter
from ..core.arrays import Doubles, Floats, Indices
from ..core.compiler import compiled
from ..core.decibels import to_decibels
from ..filters.weighting import Weighting, weighting_gain
from ..transforms.stft import Stft
from .grid import FrequencyGrid
from .multi_resolution import FrameOptions, MultiResolutionStft, decimator_for, mixed_spectra
from .reassignment import Reassigner, paint
from .resolutions import Crossfade, Resolutions

_HANN_BINS = 1.5  # its noise bandwidth
_MIN_HOPS_A_FRAME, _MAX_HOPS_A_FRAME = 4, 32  # with four, a click between two frames reads at most 1.4 dB low
_MAX_MARK_HOPS_A_FRAME = 8


@compiled
def _gather(frames: Floats, first_number: int, bounds: Indices, highest: Floats, total: Floats) -> None:
    for column in range(bounds.shape[0]):
        top, summed = highest[column], total[column]
        first, stop = bounds[column, 0] - first_number, bounds[column, 1] - first_number
        for index in range(max(0, first), min(frames.shape[0], stop)):
            frame = frames[index]
            for k in range(top.size):
                top[k] = frame[k] if frame[k] > top[k] else top[k]
                summed[k] += frame[k]


class _Gatherer:
    """Takes frames that are `hop` apart. A column gets those centred in it, or if there is none, the nearest."""

    def __init__(self, edges: Doubles, first_centre: float, hop: int, values: int) -> None:
        middles = (edges[:-1] + edges[1:]) / 2
        spans = np.column_stack([np.minimum(edges[:-1], middles - hop / 2), np.maximum(edges[1:], middles + hop / 2)])
        self._bounds = np.ceil((spans - first_centre) / hop).astype(np.int32)
        self.highest, self._total = np.zeros((2, middles.size, values), np.float32)
        self._count = 0

    def add(self, frames: Floats) -> None:
        _gather(frames, self._count, self._bounds, self.highest, self._total)
        self._count += len(frames)

    def finish_mean(self) -> Floats:
        """Call this once, after the last frames."""
        self._total /= np.maximum(1, np.diff(self._bounds)).astype(np.float32)
        return np.asarray(self._total)


class ColumnLayout:
    """A column holds the power in every bin of the shortest frames, and then in the low bins of each longer size."""

    def __init__(self, resolutions: Resolutions) -> None:
        self.resolutions = resolutions
        counts = [resolutions.sizes[0] // 2 + 1, *map(resolutions.low_bins, range(1, len(resolutions.sizes)))]
        self.parts = [slice(*ends) for ends in itertools.pairwise(itertools.accumulate(counts, initial=0))]
        self.values = sum(counts)

    def redraw_db(self, power: Floats, grid: FrequencyGrid, is_multi: bool) -> Floats:
        """Turn (columns, values) into levels on a grid, which must have cells if `is_multi`."""
        levels_db = grid.redraw(to_decibels(power[:, self.parts[0]]))
        if is_multi and len(self.parts) > 1:
            crossfade = Crossfade(self.resolutions, grid, rows=len(power))
            for index, part in enumerate(self.parts[1:]):
                crossfade.set_power(index, power[:, part])
            crossfade.mix(levels_db)
        return levels_db

    def band_gains(self, weighting: Weighting, fmin: float = 0.0, fmax: float = math.inf) -> Doubles:
        """Return what each value counts towards a band's power. Each size has the share that it has in the picture."""
        gains = []
        for index, part in enumerate(self.parts):
            bin_hz = self.resolutions.sample_rate / self.resolutions.sizes[index]
            frequencies_hz = np.arange(part.stop - part.start, dtype=np.float64) * bin_hz
            inside_hz = np.minimum(fmax, frequencies_hz + bin_hz / 2) - np.maximum(fmin, frequencies_hz - bin_hz / 2)
            shares = self.resolutions.share(index, frequencies_hz) * np.clip(inside_hz / bin_hz, 0, 1)
            gains.append(shares * weighting_gain(weighting, frequencies_hz) / _HANN_BINS)
        return np.concatenate(gains)


class Columns(NamedTuple):
    """All in linear power."""

    highest: Floats  # (columns, values)
    mean: Floats
    a_weighted: Floats  # (columns,)
    peak: Floats  # the largest sample of any channel, squared
    marks: Floats | None = None  # (columns, cells), if the frames were reassigned


class ColumnMaker:
    """Give `push` the samples from `first` to `stop`, which reach beyond the span by half of the longest frame.

    `edges` are those of the columns, in samples. With a `mark_grid` the frames are also reassigned onto its cells.
    """

    def __init__(
        self, layout: ColumnLayout, channels: int, edges: Doubles, mark_grid: FrequencyGrid | None = None
    ) -> None:
        resolutions, sizes = layout.resolutions, layout.resolutions.sizes
        self._layout, self._mark_grid, self._weights = layout, mark_grid, np.full(channels, 1 / channels)
        width = 1 << max(0, math.floor(math.log2(edges[1] - edges[0])))
        densest = _MAX_HOPS_A_FRAME if mark_grid is None else _MAX_MARK_HOPS_A_FRAME
        hops = [min(size // _MIN_HOPS_A_FRAME, max(size // densest, width)) for size in sizes]
        self._cutter, self._stft = FrameCutter(sizes[0], hops[0], channels), Stft(sizes[0], hops[0])
        self._reassigner = Reassigner(resolutions.sample_rate, sizes[0], hops[0], resolutions.own_band_hz(0))
        self._long_stft, lead = None, 0
        if len(sizes) > 1:
            mark_hops = hops[1:] if mark_grid else []
            self._long_stft = MultiResolutionStft(resolutions, channels, hops[1:], FrameOptions(), mark_hops)
            lead = decimator_for(resolutions, channels).lead
        margin = sizes[-1] // 2 + hops[-1] + 2 * lead
        # On whole hops, so that a pan moves the picture without changing it.
        self.first, self.stop = (math.floor(edges[0]) - margin) // hops[-1] * hops[-1], math.ceil(edges[-1]) + margin
        centres = [self.first + size // 2 + (lead if index else 0) for index, size in enumerate(sizes)]
        frames = list(zip(centres, hops, layout.parts, strict=True))
        self._spectra = [_Gatherer(edges, centre, hop, part.stop - part.start) for centre, hop, part in frames]
        cells = mark_grid.frequencies_hz.size if mark_grid else 0
        self._marks = [_Gatherer(edges, centre, hop, cells) for centre, hop, _ in frames] if mark_grid else []
        self._squares = _Gatherer(edges, self.first, 1, channels)

    def push(self, samples: Floats) -> None:
        """Take the next (samples, channels), which must be finite."""
        self._squares.add(np.square(samples))
        count, signals = self._cutter.cut(samples)
        if count:
            self._spectra[0].add(mixed_spectra(self._stft, signals, self._weights))
            if self._marks:
                self._paint(0, self._reassigner.marks_of_each(signals, self._cutter.hop, self._weights))
        for index, frames in enumerate(self._long_stft.push(samples, self._weights) if self._long_stft else (), 1):
            self._spectra[index].add(frames.power)
            self._paint(index, frames.marks)

    def finish(self) -> Columns:
        means = [each.finish_mean() for each in self._spectra]
        # From the shortest frames alone, or the level of a thump would begin before the thump does.
        resolutions = self._layout.resolutions
        gains = ColumnLayout(Resolutions(resolutions.sample_rate, resolutions.sizes[0], 0)).band_gains("A")
        return Columns(
            np.hstack([each.highest for each in self._spectra]),
            np.hstack(means),
            np.einsum("ij,j", means[0], gains.astype(np.float32)),
            self._squares.highest.max(axis=1),
            np.max([each.highest for each in self._marks], axis=0) if self._marks else None,
        )

    def _paint(self, index: int, marks: list[Doubles]) -> None:
        if self._mark_grid is not None:
            rows = np.zeros((len(marks), self._mark_grid.frequencies_hz.size), np.float32)
            for frame_marks, row in zip(marks, rows, strict=True):
                paint(frame_marks, self._mark_grid.edges_hz, row)
            self._marks[index].add(rows)
