"""The highest value of the band-limited signal, between the samples too."""

import numpy as np

from .arrays import Doubles, Floats
from .compiler import compiled
from .vector import LANES, count_below, load, negative, scaled, store
from .windows import make_window

OVERSAMPLING = 8
TAPS = 24
_RUN = 4096


def _phases() -> Floats:
    half = TAPS // 2 * OVERSAMPLING
    window = make_window("kaiser", 2 * half + 1, symmetric=True, kaiser_beta=5.0)
    taps = (np.sinc(np.arange(-half, half + 1) / OVERSAMPLING) * window)[:-1]
    return np.ascontiguousarray(taps.reshape(TAPS, OVERSAMPLING).T[1:], np.float32)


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
                line[np.uintp(TAPS - 1 + i)] = sample = block[np.uintp(start + i), channel]
                peak = max(peak, abs(sample))
            for at in range(max(0, skip - start), count, LANES):
                for phase in range(OVERSAMPLING - 1):
                    total = scaled(load(line, at), phases[phase, 0])
                    for tap in range(1, TAPS):
                        total = total + scaled(load(line, at + tap), phases[phase, tap])
                    if count_below(total, -peak) + count_below(negative(total), -peak):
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
