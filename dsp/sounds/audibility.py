"""How far a tone stands above what the noise in its critical band would mask, after ISO/PAS 20065.

    ΔL = LT − LS − 10 lg(Δfc / Δf) + 2 + lg(1 + (f / 502)^2.5)

LT is the tone's level, and LS the mean level of the noise in a line of width Δf. Above 0 dB the tone can be heard.
The standard begins at 50 Hz; below that, the same formula is carried on.
"""

import functools
import math
from typing import Any

import numpy as np

from ..core.arrays import Doubles, Floats, Indices
from ..core.compiler import compiled
from ..filters.weighting import weighting_gain
from .cells import Cells, cell_of

MAX_DB = 99.0

# In a free field: ISO 226 from 20 Hz to 12.5 kHz, ISO 389-7 above, and DIN 45680 below.
_HEARING_HZ = (
    *(10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000),
    *(1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10_000, 12_500, 14_000, 16_000, 18_000),
)
_HEARING_DB = (
    *(95, 87, 79, 78.1, 68.7, 59.5, 51.1, 44.0, 37.5, 31.5, 26.5, 22.1, 17.9, 14.4, 11.4, 8.6, 6.2, 4.4, 3.0, 2.2, 2.4),
    *(3.5, 1.7, -1.3, -4.2, -6.0, -5.4, -1.5, 6.0, 12.6, 13.9, 12.3, 18.4, 40.2, 73.2),
)
_LOG_HEARING_HZ = np.log(_HEARING_HZ)


def hearing_threshold_db(frequency_hz: float) -> float:
    """Return the faintest tone that a young person hears in silence, in dB SPL. Beyond the table, its ends hold."""
    return float(np.interp(math.log(frequency_hz), _LOG_HEARING_HZ, _HEARING_DB))


def critical_band(frequency_hz: Any) -> tuple[Any, Any]:
    """Return its edges, whose geometric mean is the frequency."""
    width_hz = 25 + 75 * (1 + 1.4 * (frequency_hz / 1000) ** 2) ** 0.69
    low_hz = (width_hz**2 / 4 + frequency_hz**2) ** 0.5 - width_hz / 2
    return low_hz, low_hz + width_hz


def _masking_index_db(frequency_hz: Any) -> Any:
    return 2 + np.log10(1 + (frequency_hz / 502) ** 2.5)


def audibility_db(frequency_hz: float, tone_power: float, noise_density: float) -> float:
    """`noise_density` is power in one hertz, weighted as the tone's power is."""
    low_hz, high_hz = critical_band(frequency_hz)
    ratio = tone_power / max(noise_density * (high_hz - low_hz), 1e-30)
    return min(MAX_DB, 10 * math.log10(ratio) + float(_masking_index_db(frequency_hz)))


@functools.lru_cache(maxsize=8)
def _tables(cells: Cells) -> tuple[Floats, Indices, Doubles]:
    """Return each cell's A-weight, the cells that bound its critical band, and its audibility at a ratio of 1."""
    edges_hz = np.array(critical_band(cells.frequencies_hz))
    bounds = np.minimum(cell_of(edges_hz).round(), cells.count - 1).astype(np.int32)
    widths_hz = np.diff(np.cumsum(cells.widths_hz)[bounds], axis=0)[0]  # the band may reach beyond the last cell
    offsets_db = 10 * np.log10(widths_hz / (edges_hz[1] - edges_hz[0])) + _masking_index_db(cells.frequencies_hz)
    return np.asarray(weighting_gain("A", cells.frequencies_hz), np.float32), bounds, offsets_db


@compiled
def _rate(
    noise: Floats, weights: Floats, bounds: Indices, offsets_db: Doubles, at: Doubles, powers: Doubles, out: Doubles
) -> None:
    for i in range(at.size):
        own, total = int(min(at[i] + 0.5, noise.size - 1)), 0.0
        for cell in range(np.uintp(bounds[0, own] + 1), np.uintp(bounds[1, own] + 1)):
            total += noise[cell] * weights[cell]
        out[i] = min(MAX_DB, 10 * math.log10((powers[i] * weights[own] + 1e-30) / (total + 1e-30)) + offsets_db[own])


class Masking:
    """Rates lines against `noise`, the mean noise in each cell. Both are A-weighted first."""

    def __init__(self, cells: Cells) -> None:
        self.weights, self._bounds, self._offsets_db = _tables(cells)
        self.noise = np.zeros(cells.count, np.float32)

    def audibility_db(self, frequencies_hz: Doubles, powers: Doubles) -> Doubles:
        at, powers, out = cell_of(frequencies_hz), np.ascontiguousarray(powers, np.float64), np.empty(len(powers))
        _rate(self.noise, self.weights, self._bounds, self._offsets_db, at, powers, out)
        return out
