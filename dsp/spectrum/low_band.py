"""The lows of a stream at a lower sample rate, where a long frame costs a fraction of what it would."""

import math

import numpy as np

from ..buffers.tape import Tape, capacity_for
from ..core.arrays import Doubles, Floats
from ..core.compiler import compiled
from ..core.vector import LANES, load, store
from ..transforms.stft import MIN_FFT_SIZE, Stft, mix_channels
from ..transforms.windows import make_window
from .resolutions import Resolutions

_STOP_DB = 135  # more than the history's range, so that a loud whine leaves no ghost among the lows
_RATE_OVER_TOP = 3


@compiled
def _decimate(lines: Floats, taps: Floats, factor: int, scratch: Floats, out: Floats) -> None:
    for channel in range(lines.shape[0]):
        line = lines[channel]
        for i in range(out.shape[0]):
            sums = load(line, i * factor) * load(taps, 0)
            for tap in range(LANES, taps.size, LANES):
                sums = sums + load(line, i * factor + tap) * load(taps, tap)
            store(scratch, 0, sums)
            total = np.float32(0)
            for lane in range(LANES):
                total += scratch[lane]
            out[i, channel] = total


def _low_pass(factor: int, top: float) -> Floats:
    """`top` is a share of the sample rate. Only what would fold to below it need be stopped."""
    if factor == 1:
        return np.asarray(np.arange(LANES) == LANES // 2, np.float32)
    length = (_STOP_DB - 7.95) / (2.285 * 2 * math.pi * (1 / factor - 2 * top))  # by Kaiser's formulas
    count = LANES * math.ceil(length / LANES)
    window = make_window("kaiser", count, symmetric=True, kaiser_beta=0.1102 * (_STOP_DB - 8.7))
    taps = np.sinc((np.arange(count) - (count - 1) / 2) / factor) * window
    return np.asarray(taps / taps.sum(), np.float32)


class LowBand:
    """It holds what the longer sizes need, and `spare` samples more. Counts are at the stream's own rate."""

    def __init__(self, resolutions: Resolutions, channels: int, spare: int) -> None:
        shortest, longest = resolutions.sizes[1], resolutions.sizes[-1]
        top = resolutions.low_bins(1) / shortest
        self.factor = 1
        while 2 * self.factor * top * _RATE_OVER_TOP <= 1 and shortest >= 2 * self.factor * MIN_FFT_SIZE:
            self.factor *= 2
        self.sample_rate = resolutions.sample_rate / self.factor
        self._taps, self._scratch = _low_pass(self.factor, top), np.zeros(LANES, np.float32)
        self.run_in = self._taps.size + self.factor  # so many samples give nothing after a break
        self.tape = Tape(capacity_for((longest + spare + self.run_in) // self.factor), channels)
        self._held = np.zeros((channels, 0), np.float32)

    @property
    def delay(self) -> float:
        """By how much the tape's last sample lies before the stream's."""
        return self._held.shape[1] + self.factor - self._taps.size / 2

    def add(self, samples: Floats) -> None:
        """Take finite (samples, channels)."""
        held = self._held.shape[1]
        lines = np.empty((samples.shape[1], held + len(samples)), np.float32)
        lines[:, :held], lines[:, held:] = self._held, samples.T
        out = np.empty((max(0, (lines.shape[1] - self._taps.size) // self.factor + 1), len(lines)), np.float32)
        _decimate(lines, self._taps, self.factor, self._scratch, out)
        self.tape.write(out)
        self._held = lines[:, len(out) * self.factor :].copy()

    def break_stream(self) -> None:
        self._held = self._held[:, :0]
        self.tape.mark_gap()


def mixed_power(stft: Stft, samples: Floats, weights: Doubles, bins: int) -> Floats:
    """Return the first bins of each frame of (samples, channels), with the channels' powers added by weight."""
    spectra = np.empty((1 + weights.size, stft.frame_count(len(samples)), stft.bins), np.float32)
    if len(samples) == stft.fft_size:
        stft.fill_each(samples.T, spectra[1:, 0])
    else:
        for channel, signal in enumerate(np.ascontiguousarray(samples.T), 1):
            stft.fill(signal, spectra[channel])
    mix_channels(spectra, weights.astype(np.float32))
    return spectra[0, :, :bins].copy()
