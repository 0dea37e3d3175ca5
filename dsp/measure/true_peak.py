"""The highest value of the band-limited signal, between the samples too."""

import numpy as np

from ..core.arrays import Doubles, Floats
from ..core.compiler import compiled
from ..core.vector import LANES, count_below, float_bits, float_from_bits, load, negative, scaled, store
from ..transforms.windows import make_window

OVERSAMPLING = 8
TAPS = 24
_RUN = 512


def _phases() -> Floats:
    half = TAPS // 2 * OVERSAMPLING
    window = make_window("kaiser", 2 * half + 1, symmetric=True, kaiser_beta=5.0)
    taps = (np.sinc(np.arange(-half, half + 1) / OVERSAMPLING) * window)[:-1]
    return np.ascontiguousarray(taps.reshape(TAPS, OVERSAMPLING)[:, 1:], np.float32)


# No value between samples is more than so many times the largest near it, so quiet runs need no search.
_MAX_GAIN = 1.001 * float(np.abs(_phases()).sum(axis=0).max())


@compiled
def _raise_peaks(block: Floats, skip: int, phases: Floats, history: Floats, scratch: Floats, peaks: Doubles) -> None:
    line, values = scratch[LANES:], scratch[:LANES]
    for channel in range(block.shape[1]):
        peak = peaks[channel]
        for start in range(0, block.shape[0], _RUN):
            count = min(_RUN, block.shape[0] - start)
            for i in range(TAPS - 1):
                line[i] = history[channel, i]
            for i in range(count):
                line[np.uintp(TAPS - 1 + i)] = block[np.uintp(start + i), channel]
            bits = float_bits(0.0)
            for i in range(count):
                bits = max(bits, float_bits(abs(line[np.uintp(TAPS - 1 + i)])))
            peak = max(peak, float_from_bits(bits))
            for i in range(TAPS - 1):
                bits = max(bits, float_bits(abs(line[i])))
            may_exceed = _MAX_GAIN * float_from_bits(bits) > peak
            for at in range(max(0, skip - start), count if may_exceed else 0, LANES):
                # One load serves all seven phases, and their sums do not wait for each other.
                a = b = c = d = e = f = g = scaled(load(line, at), 0.0)
                for tap in range(TAPS):
                    x, k = load(line, at + tap), phases[np.uintp(tap)]
                    a, b, c, d = a + scaled(x, k[0]), b + scaled(x, k[1]), c + scaled(x, k[2]), d + scaled(x, k[3])
                    e, f, g = e + scaled(x, k[4]), f + scaled(x, k[5]), g + scaled(x, k[6])
                for total in (a, b, c, d, e, f, g):
                    if count_below(negative(total * total), -peak * peak):
                        store(values, 0, total)
                        for lane in range(min(LANES, count - at)):
                            peak = max(peak, abs(values[lane]))
            for i in range(TAPS - 1):
                history[channel, i] = line[count + i]
        peaks[channel] = peak


class TruePeak:
    """`peaks` holds each channel's highest magnitude so far. Zero it to start again."""

    def __init__(self, channels: int) -> None:
        self.peaks = np.zeros(channels)
        self._phases = _phases()
        self._history = np.zeros((channels, TAPS - 1), np.float32)
        self._scratch = np.zeros(_RUN + TAPS + 2 * LANES, np.float32)
        self._unfilled = TAPS - 1

    def break_stream(self) -> None:
        """The step at a start or a gap is not in the signal, and must not be measured as an overshoot."""
        self._unfilled = TAPS - 1

    def add(self, block: Floats) -> None:
        _raise_peaks(block, self._unfilled, self._phases, self._history, self._scratch, self.peaks)
        if self._unfilled:
            self._unfilled = max(0, self._unfilled - len(block))
