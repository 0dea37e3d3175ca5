"""Tables of how a window spreads a tone over bins, derived from the window's own transform."""

import functools
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles
from ..transforms.windows import make_window, noise_bandwidth_bins

STEPS = 256  # table entries per bin of offset
REACH_BINS = 64  # farther out, leakage is smooth and counts as part of the floor
LEAKAGE_STEPS = 4
SKEW, GAIN, SHOULDERS, LEAKAGE = range(4)  # the rows of `Lobes.tables`

_SETTLED_SIZE = 1024  # measured in bins, the shape no longer changes above this size


class Lobes(NamedTuple):
    """For a tone d = 0 … 1 bins above a bin of magnitude b, with neighbours a and c, the rows of `tables` are:

    SKEW       (c - a)/(a + 2b + c), which rises with d (for Hann it is exactly d/2)
    GAIN       b over the tone's amplitude
    SHOULDERS  (a + c)/b, which tells a steady tone from other things
    LEAKAGE    by quarter bins of distance instead: the most that the tone puts there or beyond
    """

    tables: Doubles
    half_width_bins: int
    noise_bandwidth_bins: float


@functools.lru_cache(maxsize=32)
def window_lobes(name: str, fft_size: int, kaiser_beta: float) -> Lobes:
    size = min(fft_size, _SETTLED_SIZE)
    window = make_window(name, size, kaiser_beta=kaiser_beta)

    def response(offsets_bins: Doubles) -> Doubles:
        angles = np.outer(offsets_bins, 2 * np.pi / size * np.arange(size))
        parts = ((wave(angles) * window).sum(axis=1) for wave in (np.cos, np.sin))
        return np.asarray(np.hypot(*parts) / window.sum())

    near = response(np.arange(2 * STEPS + 1) / STEPS)
    a, b, c = near[STEPS:], near[: STEPS + 1], near[STEPS::-1]
    far = response(np.minimum(np.arange(REACH_BINS * LEAKAGE_STEPS + 1) / LEAKAGE_STEPS, size / 2))
    first_null = np.flatnonzero((far[:-1] < 0.5) & (far[1:] >= far[:-1]))[0] / LEAKAGE_STEPS
    tables = np.stack(
        [
            np.maximum.accumulate((c - a) / (a + 2 * b + c)),
            b,
            (a + c) / np.maximum(b, 1e-9),
            np.maximum.accumulate(far[::-1])[::-1],
        ]
    )
    return Lobes(tables, int(np.ceil(first_null)), noise_bandwidth_bins(window))
