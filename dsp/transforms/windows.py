"""Analysis windows, by name."""

import numpy as np

from ..core.arrays import Doubles

DEFAULT_KAISER_BETA = 12.0  # side lobes 90 dB down
MAX_KAISER_BETA = 40.0

# w[k] = a0 - a1 cos(2πk/N) + a2 cos(4πk/N) - …
_COSINE_SUMS = {
    "hann": (0.5, 0.5),
    "rectangular": (1.0,),
    "hamming": (0.54, 0.46),
    "blackman-harris": (0.35875, 0.48829, 0.14128, 0.01168),
    "flat-top": (0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368),
}
WINDOWS = (*_COSINE_SUMS, "kaiser")
_SPELLINGS = {name.replace("-", ""): name for name in WINDOWS} | {
    "hanning": "hann",
    "rect": "rectangular",
    "boxcar": "rectangular",
}


def window_name(name: str) -> str:
    """Return the member of `WINDOWS` that `name` means, whatever its case, hyphens and underscores."""
    letters = "".join(letter for letter in str(name).lower() if letter not in "-_ ")
    if letters not in _SPELLINGS:
        raise ValueError(f"unknown window {name!r}: choose from {', '.join(WINDOWS)}")
    return _SPELLINGS[letters]


def make_window(name: str, size: int, *, symmetric: bool = False, kaiser_beta: float = DEFAULT_KAISER_BETA) -> Doubles:
    """Return `size` weights: periodic, as spectra need, or symmetric, as filters do."""
    name = window_name(name)
    if size < 1:
        raise ValueError(f"a window needs at least one point, not {size}")
    if not 0 <= kaiser_beta <= MAX_KAISER_BETA:
        raise ValueError(f"kaiser_beta must be from 0 to {MAX_KAISER_BETA:g}, not {kaiser_beta}")
    if size == 1:
        return np.ones(1)
    turns = np.arange(size) / (size - symmetric)
    if name == "kaiser":
        return np.i0(kaiser_beta * np.sqrt(1 - (2 * turns - 1) ** 2)) / np.i0(kaiser_beta)
    weights = np.zeros(size)
    for order, coefficient in enumerate(_COSINE_SUMS[name]):
        weights += (-1) ** order * coefficient * np.cos(2 * np.pi * order * turns)
    return weights


def noise_bandwidth_bins(window: Doubles) -> float:
    """Return the width of the ideal filter that passes as much white noise as one bin does."""
    return float(window.size * np.sum(window**2) / np.sum(window) ** 2)
