"""The monitor's own frames. They are defined in seconds, so they mean the same at any sample rate."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from ..buffers.frame_cutter import FrameCutter
from ..core.arrays import Doubles, Floats
from ..transforms.stft import MIN_FFT_SIZE, mix_channels, power_kernel
from ..transforms.windows import make_window

LONG_S = 65_536 / 48_000  # 47.3 and 50 Hz lie nearly four bins apart
HOP_S = LONG_S / 4
SHORT_S = LONG_S / 32  # under half of the shortest beep
SHORTS_A_HOP = 16
_MAX_BATCH_VALUES = 1 << 18  # a long block's hops are transformed together, up to so many samples of all channels

# By length. Streams borrow them, so that a hundred need no more memory or cache than those that run at once.
_IDLE_KERNELS = WeakValueDictionary[int, deque[Callable[[Floats, int, Floats], None]]]()


class FrameKind:
    """A Hann window, padded to a power of two. The bins of a tone's lobe add up to its power."""

    def __init__(self, sample_rate: float, length: int) -> None:
        self.length = length
        self.points = max(MIN_FFT_SIZE, 1 << (length - 1).bit_length())
        self.bins = self.points // 2 + 1
        self.length_s = length / sample_rate
        self.bin_hz = sample_rate / self.points
        self.padding = self.points / length  # so many bins make one that is independent of the next
        self._idle = _IDLE_KERNELS.setdefault(length, deque())

    def transform(self, signal: Floats, hop: int, out: Floats) -> None:
        try:
            kernel = self._idle.pop()
        except IndexError:
            window = make_window("hann", self.length)
            window *= 2 / math.sqrt(self.points * np.sum(window**2))
            kernel = power_kernel(np.pad(window, (0, self.points - self.length)))
        kernel(signal, hop, out)
        self._idle.append(kernel)


class Hop(NamedTuple):
    """The frames that one hop of samples completes."""

    end_s: float  # of the last sample, counted in audio heard
    long: Floats | None  # (spectra, bins): the mix, then each channel if there are several. None while filling.
    shorts: Floats  # (frames, bins) of the mix, half a frame apart, the last ending at `end_s`


class Framer:
    """Takes blocks of finite samples, of any length. `mix_weights` turn the channels' powers into the mix's."""

    def __init__(self, sample_rate: float, mix_weights: Doubles) -> None:
        self._sample_rate = sample_rate
        self._short_hop = round(SHORT_S / 2 * sample_rate)
        self.hop = SHORTS_A_HOP * self._short_hop
        self.long, self.short = FrameKind(sample_rate, 4 * self.hop), FrameKind(sample_rate, 2 * self._short_hop)
        self._weights = mix_weights.astype(np.float32)
        overrun = max(kind.points - kind.length for kind in (self.long, self.short))
        self._cutter = FrameCutter(self.long.length, self.hop, len(mix_weights), overrun)
        self._samples = 0
        self.break_stream()

    @property
    def heard_s(self) -> float:
        return self._samples / self._sample_rate

    def set_weights(self, mix_weights: Doubles) -> None:
        self._weights = mix_weights.astype(np.float32)

    def break_stream(self) -> None:
        """Silence leads the stream in, so that short frames come before the first long one is full."""
        self._cutter.reset()
        self._cutter.cut(np.zeros((self.long.length - self.hop, self._weights.size), np.float32))
        self._full_at = self._samples + self.long.length

    def hold(self, samples: Floats) -> bool:
        """Take (samples, channels) if they complete no hop, and return whether so."""
        return len(samples) < self._cutter.samples_wanted and not list(self.push(samples))

    def push(self, samples: Floats) -> Iterator[Hop]:
        """Take (samples, channels)."""
        samples = np.asarray(samples, np.float32)
        batch = max(1, _MAX_BATCH_VALUES // (self.hop * self._weights.size))
        while len(samples):
            count = min(len(samples), self._cutter.samples_wanted + batch * self.hop - 1)
            hops, signals = self._cutter.cut(samples[:count])
            samples, self._samples = samples[count:], self._samples + count
            if hops:
                yield from self._hops(signals, hops)

    def _hops(self, signals: Floats, count: int) -> Iterator[Hop]:
        last_end = self._samples - (self.hop - self._cutter.samples_wanted)
        ends = range(last_end - (count - 1) * self.hop, last_end + 1, self.hop)
        filling = sum(end < self._full_at for end in ends)
        longs = self._spectra(self.long, signals[:, filling * self.hop :], self.hop, count - filling)
        first = self.long.length - self.hop - self._short_hop
        shorts = self._spectra(self.short, signals[:, first:], self._short_hop, count * SHORTS_A_HOP)
        mixes = (shorts[0].copy() if len(shorts) > 1 else shorts).reshape(count, SHORTS_A_HOP, -1)
        for index, end in enumerate(ends):
            yield Hop(end / self._sample_rate, longs[:, index - filling] if index >= filling else None, mixes[index])

    def _spectra(self, kind: FrameKind, signals: Floats, hop: int, frames: int) -> Floats:
        """Return (spectra, frames, bins): the mix, then each channel if there are several."""
        channels = len(signals)
        spectra = np.empty((channels + 1 if channels > 1 else 1, frames, kind.bins), np.float32)
        for signal, out in zip(signals, spectra[-channels:], strict=True) if frames else ():
            kind.transform(signal, hop, out)
        self._mix(spectra)
        return spectra

    def _mix(self, spectra: Floats) -> None:
        """Fill the first of (spectra, frames, bins), which for one channel is that channel's."""
        if len(spectra) > 1:
            mix_channels(spectra, self._weights)
        elif self._weights[0] != 1:
            spectra *= self._weights[0]
