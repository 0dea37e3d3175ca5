"""The further layers of a whole input's picture: longer frames for the lows, and reassigned marks."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.filters.prediction import predict_after, predict_before
from hertzfall.dsp.filters.weighting import weighting_gain
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.spectrum.low_band import mixed_power
from hertzfall.dsp.spectrum.reassignment import BACKDROP_DB, Reassigner, paint
from hertzfall.dsp.spectrum.resolutions import MOST_POINTS, Blend, LowCells, Resolutions
from hertzfall.dsp.spectrum.summary import Summary
from hertzfall.dsp.transforms.stft import Stft

from ..model.settings import Settings

_MOST_VALUES = 1 << 21  # in the longest frame of all the channels
_MOST_WAITING = 16


class Columns(NamedTuple):
    levels_db: Floats  # (columns, cells)
    centres: Doubles  # in samples


class Style(NamedTuple):
    is_multi: bool
    reassign: bool
    samples: int  # the least length that the input is known to have, or 0


class _Layer:
    """Frames of one size, centred from the first sample to the last."""

    def __init__(self, size: int, hop: int, summary: Summary, rows_of: Callable[[Floats], Floats]) -> None:
        self._size, self._hop, self._summary, self._rows_of = size, hop, summary, rows_of
        self._held: Floats | None = None

    def add(self, samples: Floats) -> None:
        if self._held is None:
            self._held = predict_before(samples, self._size // 2)
        held = np.concatenate([self._held, samples])
        frames = max(0, (len(held) - self._size) // self._hop + 1)
        if frames:
            self._summary.add(self._rows_of(held[: self._size + (frames - 1) * self._hop]), to_mean=False)
        self._held = held[frames * self._hop :]

    def finish(self) -> Columns:
        assert self._held is not None
        self.add(predict_after(self._held, self._size // 2 + self._hop))
        levels_db, merged = self._summary.picture_db(), self._summary.frames_per_column
        return Columns(levels_db, (np.arange(len(levels_db)) * merged + (merged - 1) / 2) * self._hop)


class Layers:
    """`weights` turn the channels' powers into the mix's. The work goes on beside the caller's."""

    def __init__(
        self, settings: Settings, grid: FrequencyGrid, sample_rate: int, weights: Doubles, style: Style, columns: int
    ) -> None:
        self._settings, self._grid, self._rate, self._weights, self._columns = (
            settings,
            grid,
            sample_rate,
            weights,
            columns,
        )
        most = min(MOST_POINTS, _MOST_VALUES // weights.size) if style.is_multi else settings.fft_size
        self._resolutions = Resolutions(sample_rate, settings.fft_size, most)
        self._column_samples = style.samples // columns
        self._lows = [self._low_layer(index) for index in range(1, len(self._resolutions.sizes))]
        self._marks = [
            self._mark_layer(index) for index in range(len(self._resolutions.sizes) if style.reassign else 0)
        ]
        self.longest = self._resolutions.sizes[-1]
        self.floor_lift_db = BACKDROP_DB if style.reassign else 0  # the backdrop is not what a range should fit
        self._thread, self._jobs = ThreadPoolExecutor(1), deque[Future[None]]()

    def add(self, samples: Floats) -> None:
        if not np.isfinite(samples).all():
            samples = np.nan_to_num(samples, posinf=0, neginf=0)
        self._jobs.extend(self._thread.submit(layer.add, samples) for layer in (*self._lows, *self._marks) if layer)
        while len(self._jobs) > _MOST_WAITING:
            self._jobs.popleft().result()

    def sharpen(self, levels_db: Floats, fit: Callable[[Columns], Floats]) -> Floats:
        """Work them into the ordinary picture, (pixels, cells). `fit` turns columns into pixels."""
        for job in self._jobs:
            job.result()
        self._thread.shutdown()
        levels_db = np.ascontiguousarray(levels_db, np.float32)
        blend = Blend(self._resolutions, self._grid, rows=len(levels_db))
        for index, layer in enumerate(self._lows):
            if layer is not None:
                blend.set_cells(index, fit(layer.finish()))
        blend.mix(levels_db)
        if not self._marks:
            return levels_db
        return np.asarray(np.max([levels_db - BACKDROP_DB, *(fit(layer.finish()) for layer in self._marks)], axis=0))

    def _low_layer(self, index: int) -> _Layer | None:
        settings, size = self._settings, self._resolutions.sizes[index]
        grid = LowCells(self._resolutions, index, self._grid, 1).grid
        if grid is None:
            return None
        hop, bins = size // 2 if self._column_samples > size else size // 8, self._resolutions.low_bins(index)
        density_rate = self._rate if settings.scale == "density" else None
        stft = Stft(
            size,
            hop,
            settings.window,
            kaiser_beta=settings.kaiser_beta,
            detrend=settings.detrend,
            density_rate=density_rate,
        )
        gains = weighting_gain(settings.weighting, np.arange(bins) * self._rate / size)

        def rows_of(samples: Floats) -> Floats:
            return np.asarray(mixed_power(stft, samples, self._weights, bins) * gains, np.float32)

        return _Layer(size, hop, Summary(bins, grid, self._columns), rows_of)

    def _mark_layer(self, index: int) -> _Layer:
        settings, size, grid = self._settings, self._resolutions.sizes[index], self._grid
        hop, cells = size // 4 if self._column_samples > size else size // 8, grid.frequencies_hz.size
        reassigner = Reassigner(self._rate, size, hop, self._resolutions.own_band_hz(index))
        gains = weighting_gain(settings.weighting, grid.frequencies_hz)
        gains /= 1.5 * self._rate / settings.fft_size if settings.scale == "density" else 1

        def rows_of(samples: Floats) -> Floats:
            rows = np.zeros(((len(samples) - size) // hop + 1, cells), np.float32)
            for frame, row in enumerate(rows):
                paint(reassigner.marks(samples[frame * hop :][:size], self._weights), grid.edges_hz, row)
            return np.asarray(rows * gains, np.float32)

        as_they_are = FrequencyGrid(2 * (cells - 1), 2 * (cells - 1))
        return _Layer(size, hop, Summary(cells, as_they_are, self._columns), rows_of)
