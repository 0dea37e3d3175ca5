"""Power spectra of overlapping, windowed frames."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Doubles, Floats, aligned_zeros
from ..core.compiler import compiled
from . import kernel
from .checks import check_choice
from .radix2 import PlainPower
from .windows import DEFAULT_KAISER_BETA, make_window, noise_bandwidth_bins, window_name

MIN_FFT_SIZE = 32
MAX_FFT_SIZE = 1_048_576
MAX_PADDED_SIZE = 4 * MAX_FFT_SIZE
ZERO_PADDINGS = (1, 2, 4, 8, 16)
MAX_OVERLAP = 0.97

_FLOAT32 = np.dtype(np.float32)

Detrend = Literal["none", "mean", "linear"]


def check_fft_size(fft_size: int) -> int:
    """Return `fft_size` as an int, or raise ValueError."""
    whole = isinstance(fft_size, int | np.integer)
    if not whole or not MIN_FFT_SIZE <= fft_size <= MAX_FFT_SIZE or fft_size & (fft_size - 1):
        raise ValueError(f"fft_size must be a power of two from {MIN_FFT_SIZE} to {MAX_FFT_SIZE}, not {fft_size!r}")
    return int(fft_size)


def padded_size(fft_size: int, zero_padding: int) -> int:
    if not isinstance(zero_padding, int | np.integer) or zero_padding not in ZERO_PADDINGS:
        raise ValueError(f"zero_padding must be 1, 2, 4, 8 or 16, not {zero_padding!r}")
    if fft_size * zero_padding > MAX_PADDED_SIZE:
        raise ValueError(f"fft_size × zero_padding must be at most {MAX_PADDED_SIZE}, not {fft_size * zero_padding}")
    return fft_size * int(zero_padding)


def hop_samples(fft_size: int, overlap: float) -> int:
    """Return the whole number of samples between frames that comes nearest to `overlap`."""
    if not 0 <= overlap <= MAX_OVERLAP:
        raise ValueError(f"overlap must be from 0 to {MAX_OVERLAP}, not {overlap!r}")
    return max(1, round(fft_size * (1 - overlap)))


def real_samples(samples: ArrayLike) -> Floats:
    """Return `samples` as contiguous float32, refusing what is not real numbers."""
    array = np.asarray(samples, order="C")
    if array.dtype is _FLOAT32:
        return array
    if array.dtype.kind not in "fiub":
        raise ValueError(f"samples must be real numbers, not {array.dtype}")
    return np.asarray(array, np.float32, order="C")


@compiled
def _remove_trend(frame: Floats, sloped: bool, out: Floats) -> None:
    n = out.size
    middle = (n - 1) / 2
    total = moment = 0.0
    for i in range(n):
        total += frame[i]
        moment += frame[i] * (i - middle)
    slope = 12 * moment / (n * (n * n - 1.0)) if sloped else 0.0
    for i in range(n):
        out[i] = frame[i] - (total / n + slope * (i - middle))


@compiled
def mix_channels(spectra: Floats, weights: Floats) -> None:
    """Fill the first of (spectra, frames, bins) with the weighted sum of the others."""
    for frame in range(spectra.shape[1]):
        mix, first, weight = spectra[0, frame], spectra[1, frame], weights[0]
        for k in range(mix.size):
            mix[k] = first[k] * weight
        for channel in range(1, weights.size):
            power, weight = spectra[channel + 1, frame], weights[channel]
            for k in range(mix.size):
                mix[k] += power[k] * weight


def power_kernel(window: Doubles) -> kernel.VectorPower | PlainPower:
    """Return the fastest kernel for a window whose length is a power of two."""
    return kernel.VectorPower(window) if window.size >= kernel.MIN_SIZE else PlainPower(window)


class Stft:
    """Turns samples into linear power, in which a full-scale sine on a bin reads 1.0.

    With `density_rate`, the sample rate, the result is per hertz: divided by the window's noise bandwidth.
    `zero_padding` gives that many times the bins, and leaves the levels as they are.
    An instance holds its work buffers, so it serves one thread at a time.
    """

    def __init__(
        self,
        fft_size: int,
        hop: int,
        window: str = "hann",
        *,
        kaiser_beta: float = DEFAULT_KAISER_BETA,
        detrend: Detrend = "none",
        density_rate: float | None = None,
        zero_padding: int = 1,
    ) -> None:
        self.fft_size = check_fft_size(fft_size)
        if not isinstance(hop, int | np.integer) or hop < 1:
            raise ValueError(f"hop must be a whole number of samples, at least 1, not {hop!r}")
        check_choice("detrend", detrend, Detrend)
        self.hop = int(hop)
        self.window = window_name(window)
        points = padded_size(self.fft_size, zero_padding)
        self.bins = points // 2 + 1
        weights = make_window(window, self.fft_size, kaiser_beta=kaiser_beta)
        self.noise_bandwidth_bins = noise_bandwidth_bins(weights)
        weights *= 2 / weights.sum()
        if density_rate is not None:
            weights /= math.sqrt(self.noise_bandwidth_bins * density_rate / self.fft_size)
        self.weights = weights
        weights = np.concatenate([weights, np.zeros(points - self.fft_size)])
        self._transform = power_kernel(weights)
        self._detrend = detrend
        self._frame = None if detrend == "none" and zero_padding == 1 else aligned_zeros(points)

    def frame_count(self, sample_count: int) -> int:
        """Return how many whole frames `sample_count` samples hold."""
        return max(0, (sample_count - self.fft_size) // self.hop + 1)

    def power(self, samples: ArrayLike, out: Floats | None = None) -> Floats:
        """Return float32 (frames, N/2 + 1). Given `out` and contiguous float32 samples, allocate nothing."""
        signal = real_samples(samples)
        if signal.ndim != 1:
            raise ValueError(f"samples must be one-dimensional, not of shape {signal.shape}")
        shape = (self.frame_count(signal.size), self.bins)
        if out is None:
            out = np.empty(shape, np.float32)
        elif out.shape != shape or out.dtype != _FLOAT32 or not out.flags.carray:
            raise ValueError(f"out must be writable, contiguous float32 of shape {shape}, not {out.dtype} {out.shape}")
        self.fill(signal, out)
        return out

    def fill(self, signal: Floats, out: Floats) -> None:
        """`power` without its checks, which cost a third as much as a frame. Only for buffers known to fit."""
        if self._frame is None:
            self._transform(signal, self.hop, out)
            return
        for frame in range(len(out)):
            self.prepare(signal[frame * self.hop :], self._frame[: self.fft_size])
            self._transform(self._frame, self.hop, out[frame : frame + 1])

    def fill_each(self, frames: Floats, out: Floats) -> None:
        """As `fill`, for (frames, N) that need not be contiguous, such as one frame of several channels."""
        padded = np.zeros((len(frames), 2 * (self.bins - 1)), np.float32)
        padded[:, : self.fft_size] = frames
        for frame in padded[:, : self.fft_size] if self._detrend != "none" else ():
            self.prepare(frame, frame)
        self._transform(padded.ravel(), padded.shape[1], out)

    def prepare(self, signal: Floats, out: Floats) -> None:
        """Copy the frame at the start of `signal` to `out`, less its mean or trend. Any thread may call this."""
        if self._detrend == "none":
            out[:] = signal[: self.fft_size]
        else:
            _remove_trend(signal, self._detrend == "linear", out)
