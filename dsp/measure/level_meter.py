"""A sound level meter in the time domain: A, C and Z; Fast and Slow; Leq, extremes and percentiles."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import TINY, Doubles, Floats
from ..core.compiler import compiled, inlined
from ..core.decibels import FLOOR_DB, FLOOR_POWER, level_db
from ..filters.dc_blocker import MEMORY_S
from ..filters.prediction import FITTED_S, offset_of, predict_before
from ..filters.weighting import FIR_TAPS, weighting_filters
from .feed_forward import LINE, RUN, feed_forward
from .true_peak import TruePeak

MAX_WINDOW_S = 3600
TIME_CONSTANTS_S = (0.125, 1.0)
MAX_FAST_ROWS = 1024  # that wait to be taken: at least 13 s

# Energy is gathered in ticks of about 1 ms, within which Fast moves by under 0.04 dB.
_TICKS_A_SLOT = 100  # for the moving window
_TICKS_A_COUNT = 10  # for the percentiles
_TICKS_A_ROW = 20  # for the Fast levels that are handed on
_SILENT_POWER = 1e-16  # of full scale: under the last bit of 24
_CLASSES_A_DB, _CLASSES = 10, 4000
_SETTLING = 7  # time constants, after which a start from silence is within 0.004 dB
_RUN_IN_S = 0.1  # thirteen time constants of the slowest pole
_IN_TICK, _TICKS, _AVERAGED_TICKS, _DELAYED = range(4)
# The columns kept for each channel, after its six poles': the zeros' past, the offset, three sums each of A, C and Z,
# and C's peak.
_PAST, _OFFSET, _PART, _DRAINED, _TOTAL, _C_PEAK, _COLUMNS = 6, 14, 15, 18, 21, 24, 25
_P4, _P1, _P2, _P3, _A_GAIN = range(FIR_TAPS, FIR_TAPS + 5)  # the coefficients after the taps
_NOW, _MAX, _MIN, _DRAINED_MAX = range(4)
LAF, LCF, LAFMAX, LCFMAX, IS_SILENT = range(5)  # the columns of `FastLevels.rows`


class FastLevels(NamedTuple):
    """The mix's Fast levels in dB, about every 20 ms.

    A row has LAF and LCF, the highest of each since the row before, and 1 if the input is digital silence.
    """

    rows: Doubles
    age_s: float  # of the last row, at the last sample that the meter was given


@inlined
def _feed_back(
    block: Floats, channel: int, line: Doubles, k: Doubles, follow: float, counts: bool, own: Doubles
) -> None:
    """Take a channel through the poles, one after the other. `line` holds it as it has come through the zeros."""
    s, t, b, c, e, a = own[0], own[1], own[2], own[3], own[4], own[5]
    a_sum = c_sum = z_sum = 0.0
    offset, c_peak = own[_OFFSET], own[_C_PEAK]
    for i in range(block.shape[0]):
        c1, e1 = c, e
        s = line[np.uintp(i)] + k[_P4] * s
        t = s + k[_P4] * t
        b = t + k[_P1] * b
        c = b + k[_P1] * c
        e = (c - c1 + TINY) + k[_P2] * e
        a = (e - e1 + TINY) + k[_P3] * a
        x = np.float64(block[np.uintp(i), np.uintp(channel)])
        z, offset = x - offset, (1 - follow) * offset + (follow * x + TINY)
        a_sum, c_sum, z_sum = a_sum + a * a, c_sum + c * c, z_sum + z * z
        c_peak = max(c_peak, c * c)
    own[0], own[1], own[2], own[3], own[4], own[5] = s, t, b, c, e, a
    own[_OFFSET], own[_C_PEAK] = offset, c_peak
    for w, energy in enumerate((a_sum * k[_A_GAIN] * k[_A_GAIN] * counts, c_sum * counts, z_sum * (1 - follow))):
        own[_PART + w] += energy
        own[_DRAINED + w] += energy
        own[_TOTAL + w] += energy


@inlined
def _advance(timed: Doubles, power: float, speeds: Doubles, ticks: int) -> None:
    for speed in range(2):
        now = timed[speed, _NOW] + speeds[speed, 0] * (power + TINY - timed[speed, _NOW])
        timed[speed, _NOW] = now
        timed[speed, _MAX] = max(timed[speed, _MAX], now)
        timed[speed, _DRAINED_MAX] = max(timed[speed, _DRAINED_MAX], now)
        if ticks >= speeds[speed, 1]:
            timed[speed, _MIN] = min(timed[speed, _MIN], now)


@inlined
def _note_fast(row: Doubles, weighting: int, power: float, in_row: int) -> None:
    """A row holds powers until its last tick."""
    if in_row == 0 or power > row[LAFMAX + weighting]:
        row[LAFMAX + weighting] = power
    if in_row == _TICKS_A_ROW - 1:
        row[LAF + weighting] = 10 * math.log10(max(power, FLOOR_POWER))
        row[LAFMAX + weighting] = 10 * math.log10(max(row[LAFMAX + weighting], FLOOR_POWER))


@compiled
def _measure(
    block: Floats,
    tick: int,
    coefficients: Doubles,
    speeds: Doubles,
    mix: Doubles,
    counters: NDArray[np.int64],
    channels: Doubles,
    lines: Doubles,
    timed: Doubles,
    slots: Floats,
    classes: NDArray[np.int64],
    fast_rows: Doubles,
) -> None:
    start, count = 0, block.shape[1]
    while start < block.shape[0]:
        in_run = start % RUN
        for channel in range(count if in_run == 0 else 0):
            own = channels[channel]
            feed_forward(block[start : start + RUN], channel, coefficients[:FIR_TAPS], own[_PAST:], lines[channel])
        delayed = counters[_DELAYED]  # so many results of A and C still stand for what the filters were run in on
        stop = min(block.shape[0], start + min(tick - counters[_IN_TICK], delayed or tick, RUN - in_run))
        follow = 1 / (tick * min(counters[_AVERAGED_TICKS], 1000 * MEMORY_S))  # at first, the mean of all so far
        for channel in range(count):
            line = lines[channel][in_run:]
            _feed_back(block[start:stop], channel, line, coefficients, follow, delayed == 0, channels[channel])
        counters[_DELAYED] = max(0, delayed - (stop - start))
        counters[_IN_TICK] = (counters[_IN_TICK] + stop - start) % tick
        start = stop
        if counters[_IN_TICK]:
            continue
        ticks = counters[_TICKS]
        slot = ticks // _TICKS_A_SLOT % slots.shape[0]
        fast_row = fast_rows[ticks // _TICKS_A_ROW % MAX_FAST_ROWS]
        for w in range(3):
            mixed = 0.0
            for channel in range(count):
                power = 2 * channels[channel, _PART + w] / tick
                channels[channel, _PART + w] = 0
                slots[slot, channel, w] = power + (slots[slot, channel, w] if ticks % _TICKS_A_SLOT else 0.0)
                mixed += mix[channel] * power
                _advance(timed[channel, w], power, speeds, ticks)
            if count > 1:
                _advance(timed[count, w], mixed, speeds, ticks)
            if w == 0:
                fast_row[IS_SILENT] = mixed < _SILENT_POWER * mix[0]
            if w < 2:
                fast = timed[count, w, 0, _NOW] if count > 1 else mix[0] * timed[0, w, 0, _NOW]
                _note_fast(fast_row, w, fast, ticks % _TICKS_A_ROW)
        if ticks % _TICKS_A_COUNT == 0 and ticks >= speeds[0, 1]:
            for row in range(timed.shape[0]):
                above_floor_db = 10 * math.log10(max(timed[row, 0, 0, _NOW], FLOOR_POWER)) - FLOOR_DB
                classes[row, min(_CLASSES - 1, int(above_floor_db * _CLASSES_A_DB + 0.5))] += 1
        counters[_TICKS] = ticks + 1
        counters[_AVERAGED_TICKS] += 1


@compiled
def _run_in(block: Floats, coefficients: Doubles, channels: Doubles, line: Doubles) -> None:
    """Take the filters from rest at the block's first value through the block."""
    for channel in range(block.shape[1]):
        own = channels[channel]
        own[_PAST] = own[_PAST + 1] = block[0, channel]
        for start in range(0, block.shape[0], RUN):
            feed_forward(block[start : start + RUN], channel, coefficients[:FIR_TAPS], own[_PAST:], line)
            _feed_back(block[start : start + RUN], channel, line, coefficients, 0.0, False, own)


class LevelMeter:
    """Takes blocks of finite samples. `mix_weights` turn the channels' powers into the mix's. One thread at a time.

    A DC offset is in none of the levels but the true peak.
    """

    def __init__(self, sample_rate: float, mix_weights: Doubles) -> None:
        count = len(mix_weights)
        self._sample_rate, self._mix = sample_rate, mix_weights
        self._mono_gain = mix_weights[0] if count == 1 else 1.0  # a single channel has no row for its mix
        self._tick = round(sample_rate / 1000)
        self._tick_s = self._tick / sample_rate
        half, rest = np.split(weighting_filters(sample_rate), [FIR_TAPS // 2 + 1])
        self._coefficients = np.concatenate([half, half[-2::-1], rest])
        self._speeds = np.array(
            [(-math.expm1(-self._tick_s / s), _SETTLING * s / self._tick_s) for s in TIME_CONSTANTS_S]
        )
        self._counters = np.zeros(4, np.int64)
        self._channels, self._lines = np.zeros((count, _COLUMNS)), np.zeros((count, LINE))
        self._timed = np.zeros((count + (count > 1), 3, 2, 4))  # the mix is last
        self._slots = np.zeros((math.ceil(MAX_WINDOW_S / self._tick_s / _TICKS_A_SLOT) + 2, count, 3), np.float32)
        self._classes = np.zeros((len(self._timed), _CLASSES), np.int64)
        self._fast_rows, self._taken_rows, self._given = np.zeros((MAX_FAST_ROWS, 5)), 0, 0
        self.fast_step_s = _TICKS_A_ROW * self._tick_s
        self.true_peak = TruePeak(count)
        self._undrained = 0
        self._opening: list[Floats] | None = []  # the first blocks of a stream, until the filters are run in
        self.reset()

    def reset(self) -> None:
        """Start Leq, the extremes and the percentiles again. The filters and the moving window run on."""
        self._open()
        self._samples = 0
        self._channels[:, _TOTAL:] = 0
        self._timed[..., _MAX], self._timed[..., _MIN] = 0, math.inf
        self._classes.fill(0)
        self.true_peak.peaks.fill(0)

    def add(self, block: Floats) -> None:
        self.true_peak.add(block)
        self._samples += len(block)
        self._undrained += len(block)
        self._given += len(block)
        if self._opening is None:
            self._measure(block)
        elif len(block):
            self._opening.append(block.copy())
            if sum(map(len, self._opening)) >= FITTED_S * self._sample_rate:
                self._open()

    def break_stream(self) -> None:
        """The next block does not follow the last. The step between them is no sound, and is not measured."""
        self._open()
        self._opening = []
        self.true_peak.break_stream()

    def _open(self) -> None:
        """Start the filters as if what the stream begins with had been going on."""
        if not self._opening:
            return
        samples, self._opening = np.concatenate(self._opening), None
        first, state = samples[: math.ceil(FITTED_S * self._sample_rate)], np.zeros_like(self._channels)
        _run_in(predict_before(first, round(_RUN_IN_S * self._sample_rate)), self._coefficients, state, self._lines[0])
        self._channels[:, :_OFFSET], self._channels[:, _OFFSET] = state[:, :_OFFSET], offset_of(first)
        self._counters[_AVERAGED_TICKS], self._counters[_DELAYED] = max(2, len(first) // self._tick), FIR_TAPS // 2
        self._measure(samples)

    def _measure(self, block: Floats) -> None:
        constants = self._tick, self._coefficients, self._speeds, self._mix
        filters = self._counters, self._channels, self._lines
        _measure(block, *constants, *filters, self._timed, self._slots, self._classes, self._fast_rows)

    def take_fast_levels(self) -> FastLevels:
        """Return those since the last call, or the latest of them if there are too many."""
        stop = int(self._counters[_TICKS]) // _TICKS_A_ROW
        first, self._taken_rows = max(self._taken_rows, stop - MAX_FAST_ROWS + 1), stop
        at, count = first % MAX_FAST_ROWS, stop - first
        rows = self._fast_rows[at : at + count].copy()
        if len(rows) < count:
            rows = np.concatenate([rows, self._fast_rows[: count - len(rows)]])
        return FastLevels(rows, self._given / self._sample_rate - stop * self.fast_step_s)

    def slow_power(self) -> float:
        """Return the mix's A-weighted Slow power, at less cost than `read`."""
        return float(self._timed[-1, 0, 1, _NOW] * self._mono_gain)

    def drain(self) -> list[float]:
        """Return the mix's A, C and Z mean power and A Fast's highest since the last call, if there was audio."""
        self._open()
        count, fast = self._undrained, self._timed[-1, 0, 0]
        if not count:
            return []
        means = self._mix @ self._channels[:, _DRAINED:_TOTAL] * (2 / count)
        highest = max(fast[_NOW], fast[_DRAINED_MAX]) * self._mono_gain
        self._undrained = self._channels[:, _DRAINED:_TOTAL] = fast[_DRAINED_MAX] = 0
        return [*means.tolist(), float(highest)]

    def read(self, channel: int | None, gain: float = 1.0, window_s: float = 60.0) -> dict[str, float | None]:
        """Return the levels of a channel (from 0) times `gain`, or of the mix. What has not settled is None."""
        self._open()
        count = len(self._mix)
        if channel is None and count == 1:
            channel, gain = 0, self._mix[0]
        weights = self._mix if channel is None else gain * (np.arange(count) == channel)
        row, gain = (count, 1.0) if channel is None else (channel, gain)
        moving, moving_s = self._moving(window_s)
        levels: dict[str, float | None] = {"duration_s": self._samples / self._sample_rate, "window_s": moving_s}
        for w, letter in enumerate("acz"):
            levels[f"l{letter}eq"] = level_db(
                float(weights @ self._channels[:, _TOTAL + w]) * 2 / max(1, self._samples)
            )
            levels[f"l{letter}eq_window"] = level_db(float(weights @ moving[:, w]))
            for speed, (now, most, least, _) in zip("fs", (gain * self._timed[row, w]).tolist(), strict=True):
                name = f"l{letter}{speed}"
                levels |= {name: level_db(now), name + "max": level_db(max(now, most))}
                levels[name + "min"] = level_db(least) if least < math.inf else None
        levels["lcpeak"] = level_db(
            2 * np.max(weights * self._channels[:, _C_PEAK]) * (count if channel is None else 1)
        )
        below = np.cumsum(self._classes[row])
        for percent in (10, 50, 90):
            exceeded = np.searchsorted(below, below[-1] * (1 - percent / 100))
            level = level_db(gain * 10 ** ((exceeded / _CLASSES_A_DB + FLOOR_DB) / 10)) if exceeded else FLOOR_DB
            levels[f"l{percent}"] = level if below[-1] else None
        return levels

    def _moving(self, window_s: float) -> tuple[Doubles, float]:
        ticks = int(self._counters[_TICKS])
        first = max(0, min(round((ticks - window_s / self._tick_s) / _TICKS_A_SLOT), (ticks - 1) // _TICKS_A_SLOT))
        slots = np.take(self._slots, np.arange(first, -(-ticks // _TICKS_A_SLOT)), axis=0, mode="wrap")
        held = ticks - first * _TICKS_A_SLOT
        return slots.sum(axis=0, dtype=np.float64) / max(1, held), held * self._tick_s
