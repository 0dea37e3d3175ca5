"""Longer frames for lower frequencies, cross-faded in power so that there is no seam."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Doubles, Floats
from ..core.decibels import to_decibels
from .grid import FrequencyGrid

LEAST_LONGEST_S = 1.25  # then 47.3 and 50 Hz are over three bins apart
MOST_POINTS = 1 << 19
_LONGEST_BELOW_HZ = 52.5
_RATIO = 1.757  # from one size's frequency to the next, which leaves 4096 points at 48 kHz all above 500 Hz
_HIGHEST_START_HZ = 1550.0
_SPARE_BINS = 6


class Resolutions:
    """`sizes` double from the shortest, which serves for the highs. There may be just that one."""

    def __init__(self, sample_rate: float, shortest: int, most_points: int = MOST_POINTS) -> None:
        self.sample_rate = sample_rate
        self.sizes = [shortest]
        while self.sizes[-1] < LEAST_LONGEST_S * sample_rate and 2 * self.sizes[-1] <= most_points:
            self.sizes.append(2 * self.sizes[-1])
        steps = len(self.sizes) - 1
        top_hz = min(_LONGEST_BELOW_HZ * _RATIO**steps, _HIGHEST_START_HZ, 0.4 * sample_rate)
        self._pure_hz = np.geomspace(top_hz, _LONGEST_BELOW_HZ, steps + 1)  # where each size has all the share

    def share(self, index: int, frequencies_hz: Doubles) -> Doubles:
        alone = np.arange(len(self.sizes)) == index
        return np.asarray(np.interp(-np.log(np.maximum(frequencies_hz, 1e-9)), -np.log(self._pure_hz), alone))

    def reach_hz(self, index: int) -> float:
        """Return the highest frequency at which a longer size has a share."""
        return float(self._pure_hz[index - 1])

    def own_band_hz(self, index: int) -> tuple[float, float]:
        """Return where a size has the largest share."""
        seams_hz = [self.sample_rate, *np.sqrt(self._pure_hz[1:] * self._pure_hz[:-1]).tolist(), 0.0]
        return seams_hz[index + 1], seams_hz[index]

    def low_bins(self, index: int, padding: int = 1) -> int:
        """Return how many of a longer size's bins are of use."""
        points = self.sizes[index] * padding
        return min(points // 2 + 1, math.ceil(1.5 * self.reach_hz(index) / self.sample_rate * points) + _SPARE_BINS)


class LowCells:
    """One longer size on the cells of a grid in which it has a share."""

    def __init__(self, resolutions: Resolutions, index: int, grid: FrequencyGrid, padding: int) -> None:
        rate, points, bins = (
            resolutions.sample_rate,
            resolutions.sizes[index] * padding,
            resolutions.low_bins(index, padding),
        )
        shares = resolutions.share(index, grid.frequencies_hz)
        shares[grid.edges_hz[1:] > (bins - 2) * rate / points] = 0  # a wide cell may reach past its bins
        used = np.flatnonzero(shares)
        self.cells = slice(int(used[0]), int(used[-1]) + 1) if used.size else slice(0, 0)
        self.shares = shares[self.cells].astype(np.float32)
        self.grid = None
        if used.size:
            low_hz, high_hz = grid.edges_hz[[self.cells.start, self.cells.stop]].tolist()
            self.grid = FrequencyGrid(rate, points, used.size, low_hz, high_hz, grid.axis, range(bins))


class Blend:
    """Mixes the longer sizes into rows of the shortest. The grid must have cells."""

    def __init__(self, resolutions: Resolutions, grid: FrequencyGrid, padding: int = 1) -> None:
        self.parts = [LowCells(resolutions, index, grid, padding) for index in range(1, len(resolutions.sizes))]
        self.count = max((part.cells.stop for part in self.parts), default=0)  # of the cells that it changes

    def cells_db(self, index: int, low_power: Floats) -> Floats | None:
        """Turn a longer size's (frames, low bins) into its cells, if it has any. The first longer size is 0."""
        grid = self.parts[index].grid
        return None if grid is None else grid.redraw(to_decibels(np.ascontiguousarray(low_power)))

    def mix(self, levels_db: Floats, parts_db: Sequence[Floats | None]) -> None:
        """Change (…, cells) in place. The shortest size stands in for one that is None."""
        if not self.count:
            return
        low_db = levels_db[..., : self.count]
        power, rest = np.zeros_like(low_db), np.ones(self.count, np.float32)
        for part, part_db in zip(self.parts, parts_db, strict=True):
            if part_db is not None:
                power[..., part.cells] += part.shares * 10 ** (part_db / 10)
                rest[part.cells] -= part.shares
        rest[rest < 1e-5] = 0  # round-off would let a short frame's wide lobe through
        low_db[...] = to_decibels(power + rest * 10 ** (low_db / 10))
