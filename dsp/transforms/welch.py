"""Long spectra averaged over frames that overlap enough for every sample to weigh about the same."""

import functools
from collections.abc import Iterator

import numpy as np

from ..core.arrays import Complexes, Doubles, Reals
from ..core.compiler import compiled
from .fourier import rfft
from .windows import make_window


def largest_size(count: float, most: float) -> int:
    """Return the least power of two that is `most` or more, or failing that the largest within `count`."""
    return min(1 << (max(2, round(most)) - 1).bit_length(), 1 << max(2, int(count)).bit_length() - 1)


@functools.lru_cache(maxsize=8)
def energy_window(name: str, size: int, kaiser_beta: float = 0.0, dtype: str = "d") -> Reals:
    """Return a window under which the bins' powers add up to the signal's, with a full-scale sine as 1."""
    window = make_window(name, size, kaiser_beta=kaiser_beta)
    return np.asarray(window * 2 / np.sqrt(size * np.sum(window**2)), dtype)


def spectra(samples: Reals, window: Reals, hop: int) -> Iterator[Complexes]:
    """Yield (channels, bins) for each frame of (samples, channels), of which the last ends on the last sample."""
    signals = np.ascontiguousarray(samples.T)
    for start in range((len(samples) - window.size) % hop, len(samples) - window.size + 1, hop):
        yield rfft(signals[:, start : start + window.size] * window)


@compiled
def _add_power(parts: Reals, total: Doubles) -> None:
    for k in range(total.size):
        re, im = parts[np.uintp(2 * k)], parts[np.uintp(2 * k + 1)]
        total[k] += re * re + im * im


def power_sum(samples: Reals, window: Reals, hop: int) -> tuple[Doubles, int]:
    """Return the sum of the frames' power as (channels, bins), and their number."""
    total, count = np.zeros((samples.shape[1], window.size // 2 + 1)), 0
    for spectrum in spectra(samples, window, hop):
        _add_power(spectrum.view(window.dtype).ravel(), total.ravel())
        count += 1
    total[:, [0, -1]] /= 2  # these two have no mirror image
    return total, count
