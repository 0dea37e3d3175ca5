"""The detector of loud events in a stream of Fast levels, in a fixed amount of memory."""

from collections import deque
from collections.abc import Iterable

from ..core.arrays import Doubles
from ..measure.level_meter import LAF, LAFMAX, LCFMAX
from .background import WEIGHTINGS, A, Background, C, Second, l10_and_l90
from .event import Loud, Rise
from .parameters import DEFAULTS, Parameters

_MAX_CHANGES = 10_000  # that wait for their levels: an hour's
_ONSET_CHANGES_S = 2  # for which any start changes the spectrum


class LoudDetector:
    """Takes the rows of a meter's `FastLevels`, which are `step_s` apart, in blocks of any length.

    An event begins when a level passes its threshold. It ends when, for the hold time, the levels have stayed under
    that, or the sound has been steady. That is then the background, and a rise that only led up to it is no event.
    """

    def __init__(self, step_s: float, parameters: Parameters = DEFAULTS) -> None:
        self._step_s, self._parameters = step_s, parameters
        self._rows_a_second = round(1 / step_s)
        self._background = Background(parameters)
        self._rows: list[list[float]] = []  # of the second that is filling
        self._rows_before: list[list[float]] = []
        self._rise: Rise | None = None
        self._hold_s = parameters.min_hold_s
        self._changes_s = deque[float](maxlen=_MAX_CHANGES)
        self._seconds = deque[tuple[Second, Loud]](maxlen=parameters.max_hold_s + 1)  # with the rise as it then was

    @property
    def current(self) -> Loud | None:
        """The event that is going on. Once there is one, `push` or `finish` will return it."""
        return self._rise.as_loud() if self._rise and self._rise.is_confirmed else None

    def note_changes(self, times_s: Iterable[float]) -> None:
        """Take the times at which the spectrum changed, before the levels of those times. They tell dense music,
        whose level hardly moves, from a machine.
        """
        self._changes_s.extend(times_s)

    def push(self, rows: Doubles, last_s: float) -> list[Loud]:
        """Return the events that have ended. `last_s` is the time of the last row, on any clock."""
        ended, background = [], self._background
        for index, row in enumerate(rows.tolist(), 1 - len(rows)):
            time_s = last_s + index * self._step_s
            self._rows.append(row)
            if self._rise is not None:
                self._rise.add(time_s, row)
                if time_s - self._rise.end_s >= self._hold_s:
                    ended += self._expire(self._rise)
            elif row[LAFMAX] > background.thresholds_db[A] or row[LCFMAX] > background.thresholds_db[C]:
                self._begin(time_s)
            if len(self._rows) == self._rows_a_second:
                second, self._rows_before, self._rows = Second.of(self._rows), self._rows, []
                while self._changes_s and self._changes_s[0] < time_s - self._parameters.max_hold_s:
                    self._changes_s.popleft()
                if self._rise is None:
                    background.add(second)
                else:
                    ended += self._follow(self._rise, second, time_s)
        return ended

    def finish(self) -> list[Loud]:
        """End the event that is going on. The next rows start afresh."""
        if self._rise is not None:
            self._rise.finish()
        last, self._rise, self._rows, self._rows_before = self.current, None, [], []
        self._background.forget()
        return [last] if last else []

    def _begin(self, time_s: float) -> None:
        parameters, background, lead_in = self._parameters, self._background, self._rows_before + self._rows
        now, before = lead_in[-1], lead_in[-1 - round(parameters.sudden_s / self._step_s)]
        over = [w for w in WEIGHTINGS if now[LAFMAX + w] > background.thresholds_db[w]]
        if not background.is_learning or any(now[LAF + w] - before[LAF + w] >= parameters.sudden_db for w in over):
            self._rise = Rise(lead_in, time_s, self._step_s, background, parameters)
            self._hold_s = parameters.min_hold_s
            self._seconds.clear()

    def _follow(self, rise: Rise, second: Second, time_s: float) -> list[Loud]:
        """Return the event if this second shows that its level is the background now."""
        parameters = self._parameters
        self._seconds.append((second, rise.as_loud()))
        earned_s = int(parameters.hold_share * (rise.end_s - rise.start_s))
        self._hold_s = hold_s = min(max(parameters.min_hold_s, earned_s), parameters.max_hold_s)
        seconds = [each for each, _ in self._seconds]
        if len(seconds) >= hold_s and not self._is_changing(time_s) and self._is_steady(rise, seconds[-hold_s:]):
            self._background.forget()
            self._learn(seconds[-hold_s:])
            return self._end(rise, self._before_steady(hold_s))
        if len(seconds) == parameters.learning_s and self._is_background(rise, seconds):
            self._learn(seconds)
            return self._end(rise, rise.as_loud())
        return []

    def _expire(self, rise: Rise) -> list[Loud]:
        """The hold time has passed with no level over the threshold."""
        seconds = [each for each, _ in self._seconds]
        self._learn(seconds if rise.is_swell else seconds[1 - self._hold_s :])
        return self._end(rise, rise.as_loud())

    def _end(self, rise: Rise, loud: Loud) -> list[Loud]:
        self._rise = None
        return [loud] if rise.is_confirmed else []

    def _is_changing(self, time_s: float) -> bool:
        span_s = self._hold_s - _ONSET_CHANGES_S
        count = len([each for each in self._changes_s if time_s - span_s < each <= time_s])
        return count >= self._parameters.changes_per_s * span_s

    def _is_steady(self, rise: Rise, held: list[Second]) -> bool:
        """Judge the weightings that keep it going."""
        levels_db = [l10_and_l90(held, w) for w in WEIGHTINGS]
        spreads_db = [l10 - l90 for (l10, l90), db in zip(levels_db, rise.releases_db, strict=True) if l10 > db]
        return bool(spreads_db) and max(spreads_db) <= self._parameters.steady_db

    def _is_background(self, rise: Rise, seconds: list[Second]) -> bool:
        """Waves keep falling back to where they began. Music does not."""
        has_lulls = all(l10_and_l90(seconds, w)[1] < rise.releases_db[w] for w in WEIGHTINGS)
        return rise.is_doubtful or (rise.may_be_background and has_lulls)

    def _before_steady(self, hold_s: int) -> Loud:
        """Return the event as it was before the steady seconds, or after the last bang among them."""
        seconds, thresholds_db = list(self._seconds), self._background.thresholds_db
        loud = seconds[max(0, len(seconds) - hold_s - 1)][1]
        for second, then in seconds[-hold_s:]:
            if any(second.maxima_db[w] > thresholds_db[w] for w in WEIGHTINGS):
                loud = then
        return loud

    def _learn(self, seconds: list[Second]) -> None:
        for second in seconds:
            self._background.add(second)
