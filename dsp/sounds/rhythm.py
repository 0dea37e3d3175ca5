"""The pattern of an envelope: from the times of its beeps or, where a room has filled the gaps, its autocorrelation."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles
from ..core.compiler import compiled, inlined
from .envelope import FLOOR, LENGTH, LEVEL, PITCH, START, STEP_S
from .parameters import Parameters
from .peaks import NOISE, POSITION, POWER
from .sound import Pattern

MAX_GROUP = 8  # beeps
MAX_PERIOD_S = 75.0
QUICK_FRAMES = 128  # 2.7 s
_MAX_STEP_S = 2.5  # from one beep of a group to the next
_MIN_LAG, _MAX_LAG = 4, QUICK_FRAMES // 5  # a quicker pulse is a roughness, and a slower one has clear gaps


class Rhythm(NamedTuple):
    pattern: Pattern
    beeps: Doubles  # the latest, which keep to it, with their times in frames
    jitter_s: float  # the mean error of their times


class Tolerances(NamedTuple):
    """The parameters that compiled code needs."""

    pitch_shift: float
    level_shift: float  # a ratio of powers
    timing: float  # in frames
    timing_share: float

    @classmethod
    def of(cls, each: Parameters) -> "Tolerances":
        return cls(each.pitch_shift, 10 ** (each.level_shift_db / 10), each.timing_s / STEP_S, each.timing_share)


@inlined
def _keeps_time(interval: float, wanted: float, within: Tolerances) -> bool:
    return abs(interval - wanted) <= within.timing + within.timing_share * wanted


@inlined
def _is_alike(beep: Doubles, other: Doubles, within: Tolerances) -> bool:
    return bool(
        abs(beep[PITCH] / other[PITCH] - 1) < within.pitch_shift
        and 1 / within.level_shift < beep[LEVEL] / other[LEVEL] < within.level_shift
        and max(beep[LENGTH], other[LENGTH]) < 2 * min(beep[LENGTH], other[LENGTH]) + within.timing
    )


@inlined
def _interval(newest_first: Doubles, ago: int) -> float:
    return float(newest_first[ago, START] - newest_first[ago + 1, START])


@inlined
def _is_group(newest_first: Doubles, size: int, within: Tolerances) -> bool:
    """Whether so many of the last intervals are even steps and one pause."""
    shortest, longest, pause = math.inf, 0.0, 0.0
    for ago in range(size):
        interval = _interval(newest_first, ago)
        shortest, longest, pause = min(shortest, interval), max(longest, min(pause, interval)), max(pause, interval)
    is_even = _keeps_time(shortest, longest, within) and longest < min(_MAX_STEP_S / STEP_S, pause / 1.3)
    return (size == 1 or is_even) and pause < MAX_PERIOD_S / STEP_S


@compiled
def _longest_run(beeps: Doubles, within: Tolerances, alike: Doubles) -> tuple[int, int]:
    """Put the last beep and those like it in `alike`, the newest first.

    Return the size of the group that most of them repeat, and how many do. It needs three even beeps, or five in pairs.
    """
    count = 0
    for i in range(len(beeps) - 1, -1, -1):
        if not count or _is_alike(beeps[i], alike[count - 1], within):
            for column in range(beeps.shape[1]):
                alike[count, column] = beeps[i, column]
            count += 1
    best_size = best = 0
    for size in range(1, min(MAX_GROUP, count - 1) + 1):
        if _is_group(alike, size, within):
            kept = size
            while kept < count - 1 and _keeps_time(_interval(alike, kept), _interval(alike, kept % size), within):
                kept += 1
            if kept >= (2 * size if size < 3 else size) and kept + 1 > best:
                best_size, best = size, kept + 1
    return best_size, best


def rhythm_of_beeps(beeps: Doubles, frame_s: float, within: Tolerances) -> Rhythm | None:
    """Return the pattern that the last beep, and most of those like it before, keep to. Frames are `frame_s` apart."""
    alike = np.empty_like(beeps)
    size, count = _longest_run(beeps, within, alike)
    if not size:
        return None
    kept = alike[count - 1 :: -1]
    starts_s, lengths_s = (frame_s * kept[:, [START, LENGTH]].T).tolist()
    periods_s = [later - earlier for earlier, later in zip(starts_s, starts_s[size:], strict=False)]
    steps_s = sorted(later - earlier for earlier, later in itertools.pairwise(starts_s))
    period_s, on_s = sum(periods_s) / len(periods_s), sorted(lengths_s)[count // 2]
    step_s = period_s if size == 1 else steps_s[len(steps_s) // 3]
    jitter_s = sum(abs(each - period_s) for each in periods_s) / len(periods_s)
    return Rhythm(Pattern(on_s, max(0.0, step_s - on_s), period_s, size), kept, jitter_s)


@compiled
def _period(envelope: Doubles, needed: float, changes: Doubles, correlation: Doubles) -> float:
    """Return the period of the envelope's changes of level, in frames, or 0. Fading and footsteps are slower."""
    count, quarter, quietest, noise = len(envelope) - 2, len(envelope) // 4, math.inf, 0.0
    for first in range(0, 4 * quarter, quarter):
        power = 0.0
        for seen in envelope[first : first + quarter]:
            power, noise = power + seen[POWER] / quarter, noise + seen[NOISE] / len(envelope)
        quietest = min(quietest, power)
    if quietest < 2 * noise:  # it does not sound throughout
        return 0.0
    for i in range(count):
        changes[i] = math.log((envelope[i + 2, POWER] + quietest / 30) / (envelope[i, POWER] + quietest / 30))
    best = 0.0
    for lag in range(correlation.size):
        total = 0.0
        for i in range(count - lag):
            total += changes[i] * changes[i + lag]
        correlation[lag] = total / (count - lag)
        best = max(best, correlation[lag]) if _MIN_LAG <= lag <= _MAX_LAG else best
    if best <= needed * correlation[0]:
        return 0.0
    lag = _MIN_LAG
    while lag < _MAX_LAG and (correlation[lag] < 0.7 * best or correlation[lag] < correlation[lag + 1]):
        lag += 1
    period = float(lag)
    for multiple in (2, 3):  # a timer's peak comes again, and places the period more finely
        centre, weight, moment, top = int(multiple * period + 0.5), 0.0, 0.0, 0.0
        for lag in range(centre - 2, centre + 3):
            square = max(0.0, correlation[lag]) ** 2
            weight, moment, top = weight + square, moment + square * lag, max(top, correlation[lag])
        if top < 0.7 * needed * correlation[0]:
            return 0.0
        period = moment / weight / multiple
    return period


def rhythm_of_envelope(envelope: Doubles, first_frame: int, frame_s: float, parameters: Parameters) -> Rhythm | None:
    """Return the quick, even pulses that fill `QUICK_FRAMES` of an envelope, as beeps of its mean cycle."""
    period = _period(envelope, parameters.periodicity, np.empty(len(envelope)), np.empty(3 * _MAX_LAG + 8))
    if not period:
        return None
    phases, amplitudes = (np.arange(len(envelope)) % period).astype(int), np.sqrt(envelope[:, POWER])
    cycle = np.bincount(phases, amplitudes) / np.bincount(phases)
    lowest, highest = min(levels := cycle.tolist()), max(levels)
    if highest < lowest * 10 ** (parameters.quick_depth_db / 20):
        return None
    middle = (highest + lowest) / 2
    while_on = envelope[(cycle > middle)[phases]]
    length = int(np.count_nonzero(amplitudes > middle)) / len(envelope) * period
    rises = [level - before for before, level in itertools.pairwise(levels[-1:] + levels)]
    starts = np.arange(rises.index(max(rises)), len(envelope) - length, period)
    beeps = np.empty((starts.size, FLOOR + 1))
    beeps[:, START], beeps[:, LENGTH] = first_frame + starts - 0.5, length
    usual = np.sort(while_on, axis=0)[len(while_on) // 2].tolist()
    beeps[:, PITCH], beeps[:, LEVEL], beeps[:, FLOOR] = usual[POSITION], usual[POWER], usual[NOISE]
    middles = envelope[(starts + length / 2).astype(int)]
    is_in_tune = abs(middles[:, POSITION] / usual[POSITION] - 1) < parameters.pitch_shift  # a melody's notes are not
    is_there = is_in_tune & (middles[:, POWER] > usual[POWER] / 30)
    pattern = Pattern(length * frame_s, (period - length) * frame_s, period * frame_s, 1)
    has_pauses = 4 * np.count_nonzero(is_there) <= 3 * starts.size  # then they are groups, which the beeps' times show
    return None if has_pauses else Rhythm(pattern, beeps[is_there], 0.0)
