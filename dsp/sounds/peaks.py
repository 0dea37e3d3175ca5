"""Peak picking and peak estimation, on any spectrum of powers. Positions and half-widths count its values.

A line's power is the sum of its band less the noise, and its position is the band's centroid. That holds for a line
that wavers or glides as it does for a steady one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles, Floats, Indices
from ..core.compiler import compiled, inlined
from ..core.vector import LANES
from ..tones.ranks import ranked_in_vector
from .floor import MIN_POWER
from .frames import FrameKind

LOBE = 2  # the half-width of a Hann lobe, in bins without padding
POSITION, POWER, NOISE, TOTAL = range(4)  # the columns of an estimate. NOISE and TOTAL are over the same band as POWER.
COLUMNS = 4
MAX_PEAKS = 512

_NULL = 4.0  # two tones whose lobes touch are parted by a dip of at least this ratio
_LOBE_LEAKAGE = 0.02  # of its power, just beyond its lobe, is more than a line puts there itself


class Peaks(NamedTuple):
    """Rising in position."""

    positions: Doubles
    half_widths: Indices


NO_PEAKS = Peaks(np.zeros(0), np.zeros(0, np.int32))


def lobe_bins(kind: FrameKind) -> int:
    """Return the half-width of a steady tone in such frames."""
    return round(LOBE * kind.padding)


@inlined
def _extent(power: Floats, top: int, step: int, limit: float) -> int:
    """Return how many values on one side of a maximum stay over `limit`, or -1 if a higher one is among them."""
    k = top + step
    while 0 < k < power.size and power[k] > limit:
        if (
            abs(k - top) == LOBE
            and _NULL * power[k] < power[top]
            and 0 < k + step < power.size
            and power[k + step] > power[k]
        ):
            break  # a clean lobe ends here, and a close neighbour's begins
        if power[k] > power[top]:
            return -1
        k += step
    return abs(k - top) - 1


@compiled
def _pick(
    power: Floats, floor: Floats, first: int, over: float, within: float, positions: Doubles, half_widths: Indices
) -> int:
    count = 0
    for top in range(first, power.size - 1):
        at = np.uintp(top)
        if power[at] > over * floor[at] and power[top - 1] < power[at] >= power[top + 1] and count < positions.size:
            limit = max(power[at] / within, math.sqrt(over) * floor[at])
            below, above = _extent(power, top, -1, limit), _extent(power, top, 1, limit)
            if min(below, above) >= 0:
                positions[count], half_widths[count] = top + (above - below) / 2, max(LOBE, (below + above + 2) // 2)
                count += 1
    return count


def pick_peaks(power: Floats, floor: Floats, first: int, over_floor_db: float, extent_db: float) -> Peaks:
    """Return the maxima from `first` on that are so far over the floor, each with the values within `extent_db`."""
    positions, half_widths = np.empty(MAX_PEAKS), np.empty(MAX_PEAKS, np.int32)
    count = _pick(power, floor, first, 10 ** (over_floor_db / 10), 10 ** (extent_db / 10), positions, half_widths)
    return Peaks(positions[:count], half_widths[:count])


@inlined
def _noise_beside(power: Floats, start: int, step: int, scratch: Floats) -> float:
    """Return the mean noise in one value, from the median of sixteen."""
    for i in range(LANES):
        scratch[i] = power[min(max(1, start + i * step), power.size - 1)]
    return ranked_in_vector(scratch, LANES // 2, 11) / math.log(2)


@inlined
def _top_of_lobe(power: Floats, centre: int, otherwise: float) -> float:
    """Fit a parabola to the top three levels. That is less exact than the centroid, but a neighbour pulls it less."""
    k = centre + (power[centre + 1] > power[centre]) - (power[centre - 1] > power[centre])
    if not power[k] > max(power[k - 1], power[k + 1]) >= min(power[k - 1], power[k + 1]) > 0:
        return otherwise
    below, above = math.log(power[k] / power[k - 1]), math.log(power[k] / power[k + 1])
    return float(k + (below - above) / (below + above) / 2)


@inlined
def estimate_into(power: Floats, position: float, half_width: int, scratch: Floats, out: Doubles) -> None:
    """Estimate the line in a band. NOISE is that of the louder side, so that the edge of a noise is no line."""
    centre, width = min(max(half_width + 1, int(position + 0.5)), power.size - half_width - 2), 2 * half_width + 1
    step = max(1, half_width // 2)
    below = _noise_beside(power, centre - half_width - 1, -step, scratch)
    above = _noise_beside(power, centre + half_width + 1, step, scratch)
    total = moment = 0.0
    for k in range(-half_width, half_width + 1):
        total += power[np.uintp(centre + k)]
        moment += power[np.uintp(centre + k)] * k
    excess = max(total - min(below, above) * width, MIN_POWER)
    out[POSITION] = centre + min(max(moment / excess, -half_width), half_width)
    beyond = max(power[centre - half_width - 1], power[centre + half_width + 1])
    if half_width <= 2 * LOBE and beyond > max(_LOBE_LEAKAGE * excess, 30 * min(below, above)):
        out[POSITION] = _top_of_lobe(power, centre, out[POSITION])
    out[POWER], out[NOISE], out[TOTAL] = excess, max(max(below, above) * width, MIN_POWER), total


@compiled
def _estimate(power: Floats, positions: Doubles, half_widths: Indices, scratch: Floats, out: Doubles) -> None:
    for peak in range(positions.size):
        estimate_into(power, positions[peak], half_widths[peak], scratch, out[peak])


def estimate(power: Floats, peaks: Peaks) -> Doubles:
    """Return (peaks, COLUMNS): what each peak's band holds."""
    out = np.empty((peaks.positions.size, COLUMNS))
    _estimate(power, *peaks, np.empty(LANES, np.float32), out)
    return out
