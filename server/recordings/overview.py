"""A recording's spectrogram on disk at five time scales, so that the work for a span does not grow with its length.

Each tier has a file of maxima and, but for the finest, one of means. A row is packed as the history's are.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.spectrum import history_rows
from hertzfall.dsp.spectrum.columns import Columns

from ..common.errors import UserError
from .frames import column_layout, transform
from .samples import Extent, Samples

_FANOUT, _TIERS, _MEAN_TIER = 4, 5, 1
_FRAMES_A_ROW = 2  # the finest row's length, in frames end to end: 0.17 s at 48 kHz
_MIN_ROWS_READ = 500  # so that the rows at a span's ends reach little beyond it
_READ_AT_ONCE = 1024


class Trace(NamedTuple):
    """One statistic of some columns, in linear power."""

    spectra: Floats  # (columns, values)
    a_weighted: Floats
    peak: Floats


class Overview:
    """One thread may `extend` it while others read what is `covered`."""

    def __init__(self, folder: Path, extent: Extent) -> None:
        self.layout, self._folder = column_layout(extent), folder
        self.covered = extent.length  # samples
        self._finest_samples = _FRAMES_A_ROW * self.layout.resolutions.sizes[0]
        self._chunk_samples = self._row_samples(_TIERS - 1)
        self._row = np.dtype(
            [("top_db", "<f4"), ("a_weighted", "<f4"), ("peak", "<f4"), ("cells", "u1", self.layout.values)]
        )

    @property
    def samples_wanted(self) -> int:
        """How many there must be for the next chunk, whose frames reach beyond it."""
        return self.covered + self._chunk_samples + 2 * self.layout.resolutions.sizes[-1]

    def extend(self, samples: Samples, take_space: Callable[[int], None]) -> None:
        """Add one row of the coarsest tier, with all the rows under it. Only the last chunk may be short."""
        stop = min(samples.extent.length, self.covered + self._chunk_samples)
        edges = np.append(np.arange(self.covered, stop, self._finest_samples, dtype=np.float64), stop)
        columns, lengths = transform(samples, self.layout, edges), np.diff(edges)
        for tier in range(_TIERS):
            for is_mean in (False, True) if tier >= _MEAN_TIER else (False,):
                rows = self._packed(columns, is_mean)
                take_space(rows.nbytes)
                with self._path(tier, is_mean).open("ab") as file:
                    file.write(rows.tobytes())
            columns, lengths = _coarser(columns, lengths)
        self.covered = stop

    def resolution_samples(self, edges: Doubles, is_mean: bool) -> int:
        """Return the length of the rows that `read` would use."""
        return self._row_samples(self._tier(edges, is_mean))

    def read(self, edges: Doubles, is_mean: bool) -> Trace:
        """`edges` are those of equal columns, in samples. Each column must begin within what is covered."""
        tier, count, width = self._tier(edges, is_mean), edges.size - 1, edges[1] - edges[0]
        length, covered = self._row_samples(tier), self.covered
        spectra, (energy, peak, totals) = np.zeros((count, self.layout.values), np.float32), np.zeros((3, count))
        stop = math.ceil(min(edges[-1], covered) / length)
        for first in range(int(edges[0] // length), stop, _READ_AT_ONCE):
            rows = self._rows(tier, is_mean, first, min(stop, first + _READ_AT_ONCE))
            begins = (first + np.arange(len(rows))) * float(length)
            weights = np.minimum(length, covered - begins) / length
            spans = _columns_reached((begins - edges[0]) / width, length / width, count)
            if first + len(rows) == stop:
                spans[-1, 1] = count  # a last row that is short must not leave the last column empty
            cells, tops_db = np.ascontiguousarray(rows["cells"]), rows["top_db"].astype(np.float64)
            history_rows.merge(cells, tops_db, weights if is_mean else None, spans, spectra)
            sources = np.repeat(np.arange(len(rows)), spans[:, 1] - spans[:, 0])
            targets = spans[sources, 0] + np.arange(sources.size) - np.searchsorted(sources, sources)
            totals += np.bincount(targets, weights[sources], count)
            energy += np.bincount(targets, (weights * rows["a_weighted"])[sources], count)
            np.maximum.at(peak, targets, rows["peak"][sources])
        if is_mean:
            spectra /= totals[:, None].astype(np.float32)
        return Trace(spectra, (energy / totals).astype(np.float32), peak.astype(np.float32))

    def _tier(self, edges: Doubles, is_mean: bool) -> int:
        wanted = min(edges[1] - edges[0], (edges[-1] - edges[0]) / _MIN_ROWS_READ)
        finest = _MEAN_TIER if is_mean else 0
        return max((tier for tier in range(finest, _TIERS) if self._row_samples(tier) <= wanted), default=finest)

    def _row_samples(self, tier: int) -> int:
        return int(self._finest_samples * _FANOUT**tier)

    def _path(self, tier: int, is_mean: bool) -> Path:
        return self._folder / f"{'mean' if is_mean else 'max'}-{tier}.rows"

    def _rows(self, tier: int, is_mean: bool, first: int, stop: int) -> NDArray[Any]:
        try:
            rows = np.fromfile(self._path(tier, is_mean), self._row, stop - first, offset=first * self._row.itemsize)
        except (OSError, ValueError):
            rows = np.zeros(0, self._row)
        if len(rows) < stop - first:
            raise UserError(
                "its stored spectrogram is damaged; delete the recording and open it again", "storage-failed"
            )
        return rows

    def _packed(self, columns: Columns, is_mean: bool) -> NDArray[Any]:
        rows = np.zeros(len(columns.peak), self._row)
        tops_db, cells = zip(
            *map(history_rows.pack, to_decibels(columns.mean if is_mean else columns.highest)), strict=True
        )
        rows["top_db"], rows["a_weighted"], rows["peak"] = tops_db, columns.a_weighted, columns.peak
        rows["cells"] = np.frombuffer(b"".join(cells), np.uint8).reshape(len(rows), -1)
        return rows


def _columns_reached(begins: Doubles, length: float, count: int) -> NDArray[np.int32]:
    """Return each row's first column and the one after its last. Places and lengths are in columns.

    A short row goes where its middle is. A long one goes wherever it reaches.
    """
    if length < 0.999:  # round-off must not make two middles skip a column
        middles = np.floor(begins + length / 2).clip(0, count - 1)
        return np.column_stack([middles, middles + 1]).astype(np.int32)
    return np.column_stack([np.floor(begins), np.ceil(begins + length)]).clip(0, count).astype(np.int32)


def _coarser(columns: Columns, lengths: Doubles) -> tuple[Columns, Doubles]:
    """Merge each four columns into one."""

    def grouped(values: NDArray[Any]) -> NDArray[Any]:
        padded = np.concatenate([values, np.zeros((-len(values) % _FANOUT, *values.shape[1:]), values.dtype)])
        return padded.reshape(-1, _FANOUT, *values.shape[1:])

    totals = grouped(lengths).sum(axis=1)
    shares = (grouped(lengths) / totals[:, None]).astype(np.float32)
    merged = Columns(
        grouped(columns.highest).max(axis=1),
        (grouped(columns.mean) * shares[:, :, None]).sum(axis=1),
        (grouped(columns.a_weighted) * shares).sum(axis=1),
        grouped(columns.peak).max(axis=1),
    )
    return merged, totals
