"""A line in the short frames that may be pulsing: its envelope, and the rhythms that this has lately had."""

import statistics
from collections import deque

import numpy as np

from ..core.arrays import Doubles
from .cadence import MONOXIDE_PAUSE_S, as_temporal_four, is_chirp, is_standard
from .envelope import BEEP_COLUMNS, FLOOR, LENGTH, LEVEL, START, STEP_S, find_beeps
from .parameters import Parameters
from .peaks import COLUMNS, POWER
from .rhythm import MAX_GROUP, QUICK_FRAMES, Rhythm, Tolerances, rhythm_of_beeps, rhythm_of_envelope

KEPT_FRAMES = 640  # 13.7 s: two periods of the slowest standard cadence
_SPARE_FRAMES = 256  # so that the envelope is seldom moved
_KEPT_BEEPS = 4 * MAX_GROUP
_CONTEXT_FRAMES = round(2 / STEP_S)  # around a few beeps, by which to tell them from a fluctuation
_QUICK = -1  # stands for the autocorrelation among the depths


def end_of(beep: Doubles) -> float:
    return float(beep[START] + beep[LENGTH])


class Carrier:
    """Its beeps are sought at two depths, since a room may fill the gaps between them, or put dips in them.

    Times count the short frames since the start.
    """

    def __init__(self, band: tuple[int, int], now: int, frame_s: float, parameters: Parameters) -> None:
        self.band = band  # its first bin and its last
        self.now = self.heard = now  # the frame after its last, and that when it last was a peak
        self.is_clear = False  # it has often stood well over the other peaks near it
        self._clearances_db: deque[float] = deque(maxlen=16)  # over those, each time that it was a peak
        self.envelope = self._buffer = np.zeros((0, COLUMNS))
        self._end = 0  # of the envelope in its buffer
        self.rhythms: dict[int, Rhythm] = {}  # by depth
        self._parameters, self._tolerances = parameters, Tolerances.of(parameters)
        self._frame_s, self._end_s = frame_s, 0.0
        self._beeps = [np.zeros((0, BEEP_COLUMNS)) for _ in parameters.beep_depths_db]
        self._searched = [now for _ in parameters.beep_depths_db]
        self._found = np.empty((_KEPT_BEEPS, BEEP_COLUMNS))

    def note_peak(self, now: int, clearance_db: float) -> None:
        self.heard = now
        self._clearances_db.append(clearance_db)
        self.is_clear = sorted(self._clearances_db)[2 * len(self._clearances_db) // 3] > self._parameters.clear_db

    def time_s(self, frame: float) -> float:
        return max(0.0, self._end_s - (self.now - frame) * self._frame_s)

    def add(self, envelope: Doubles, end_s: float) -> None:
        """Take the next frames."""
        count = len(envelope)
        if self._end + count > len(self._buffer):
            self._buffer = np.concatenate([self.envelope, np.empty((count + _SPARE_FRAMES, COLUMNS))])
            self._end = len(self.envelope)
        self._buffer[self._end : self._end + count] = envelope
        self._end, self.now, self._end_s = self._end + count, self.now + count, end_s
        self.envelope = self._buffer[max(0, self._end - KEPT_FRAMES) : self._end]

    def find_rhythms(self) -> list[Rhythm]:
        """Return those that the frames since the last call have made, or carried on."""
        found: dict[int, Rhythm | None] = {}
        for depth in range(len(self._beeps)):
            if count := self._find_beeps(depth):  # a faint one may be an echo of the one before
                beeps = self._beeps[depth]
                levels = beeps[-count:, LEVEL].tolist()
                while levels[-1] < max(levels) / self._tolerances.level_shift:
                    beeps, levels = beeps[:-1], levels[:-1]
                found[depth] = rhythm_of_beeps(beeps, self._frame_s, self._tolerances)
        if len(self.envelope) >= QUICK_FRAMES:
            latest, first = self.envelope[-QUICK_FRAMES:], self.now - QUICK_FRAMES
            found[_QUICK] = rhythm_of_envelope(latest, first, self._frame_s, self._parameters)
        new = {depth: rhythm for depth, rhythm in found.items() if rhythm}
        self.rhythms.update(new)
        return list(new.values())

    def convincing_rhythms(self, rival_power: float) -> list[Rhythm]:
        """Return those that are no chance, each once. `rival_power` is that of any speech or music, and else 0."""
        convincing = []
        for depth, rhythm in list(self.rhythms.items()):
            silent_s = (self.now - end_of(rhythm.beeps[-1])) * STEP_S
            if group := as_temporal_four(rhythm.pattern, len(rhythm.beeps), silent_s):
                rhythm = rhythm._replace(pattern=group)
            if self._is_convincing(rhythm, depth, is_loud=rhythm.beeps[-1, LEVEL] > rival_power):
                convincing.append(rhythm)
                if group or rhythm.pattern.period_s > 1 or depth == _QUICK:  # four quick ones may yet be a group
                    del self.rhythms[depth]
            elif silent_s > MONOXIDE_PAUSE_S:
                del self.rhythms[depth]
        return convincing

    def began(self, rhythm: Rhythm) -> float:
        """Return when the beeps began. One that was missed or out of time does not make that late."""
        first, (on_s, _, period_s, _) = rhythm.beeps[0], rhythm.pattern
        start = float(first[START])
        for earlier, length, _, level, _ in sorted(np.concatenate(self._beeps).tolist(), reverse=True):
            is_alike = level > first[LEVEL] / self._tolerances.level_shift and length * STEP_S > on_s / 2
            if is_alike and 0 < start - (earlier + length) < 1.1 * period_s / STEP_S:
                start = earlier
        return start

    def _find_beeps(self, depth: int) -> int:
        each, first = self._parameters, max(self._searched[depth], self.now - len(self.envelope))
        ratios = 10 ** (each.beep_depths_db[depth] / 10), 10 ** (each.beep_over_noise_db / 10)
        count, searched = find_beeps(self.envelope[first - self.now :], *ratios, each.attack_share, self._found)
        self._searched[depth] = first + searched
        if count:
            self._found[:count, START] += first
            self._beeps[depth] = np.concatenate([self._beeps[depth], self._found[:count]])[-_KEPT_BEEPS:]
        return count

    def _is_convincing(self, rhythm: Rhythm, depth: int, is_loud: bool) -> bool:
        """A machine's close lines beat, and its knocks ring, but they stay near its noise."""
        if not (is_loud if depth == _QUICK else self._is_enough(rhythm, is_loud)):
            return False
        over_noise = statistics.median((rhythm.beeps[:, LEVEL] / rhythm.beeps[:, FLOOR]).tolist())
        if over_noise < 10 ** (self._parameters.pulse_over_noise_db / 10) and not is_standard(rhythm.pattern):
            return False
        return depth == _QUICK or self._has_quiet_gaps(rhythm.beeps)

    def _is_enough(self, rhythm: Rhythm, is_loud: bool) -> bool:
        """Among many syllables or notes a few keep time by chance, so what does not stand out must repeat."""
        pattern, count = rhythm.pattern, len(rhythm.beeps)
        if self.now - rhythm.beeps[0, START] < _CONTEXT_FRAMES:
            return False
        if is_standard(pattern):
            return count >= 2 * pattern.beeps or (is_loud and self.is_clear)
        if is_chirp(pattern):
            return self.is_clear
        return is_loud and count > 2 * pattern.beeps and (self.is_clear or count >= 2 * pattern.beeps + 3)

    def _has_quiet_gaps(self, beeps: Doubles) -> bool:
        """Whether the envelope is seldom near the beeps' level between them and, if they are few, around them."""
        first = self.now - len(self.envelope)
        context = _CONTEXT_FRAMES if len(beeps) < MAX_GROUP else 0
        is_loud = self.envelope[:, POWER] > np.sort(beeps[:, LEVEL])[len(beeps) // 2] / 4
        is_loud[: max(0, round(beeps[0, START] - context - first))] = False
        is_loud[max(0, round(end_of(beeps[-1]) + context - first)) :] = False
        on = 0
        for start, length in beeps[:, [START, LENGTH]].tolist():
            begin, end = max(0, round(start - first) - 1), max(0, round(start + length - first) + 2)
            is_loud[begin:end], on = False, on + end - begin
        return bool(np.count_nonzero(is_loud) <= self._parameters.gap_share * on)
