"""When a rule's readings make an alert begin and end. Durations count the readings' own seconds, of audio heard."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from hertzfall.dsp.sounds.cause import Cause, Guess

from ..model.event import AlarmEvent, Event
from ..model.rule import Rule
from .detector import Reading

_RELEASE_S = 0.5  # an alert outlasts a dip this short
_FLICKER_S = {"clipping": 0.35, "tone": 0.35}  # clipping comes in bursts, and a faint tone is missed now and then
_REFRESH_S = 2.0


class Unit(NamedTuple):
    """Of a rule's threshold. It has no name if the rule has no level."""

    name: str = ""
    offset_db: float = 0.0  # what turns a reading into it


class AlertTracker:
    """One rule on one source."""

    def __init__(
        self,
        rule: Rule,
        source: str,
        publish: Callable[[Event], None],
        refresh: Callable[[Event], None],
        earliest_s: float | None = None,
    ) -> None:
        self.rule = rule
        self.event: Event | None = None
        self._source, self._publish, self._refresh = source, publish, refresh
        self._sign = 1 if rule.below is None else -1
        self._occurrence: _Occurrence | None = None
        self._onsets_s: deque[float] = deque(maxlen=rule.count)
        self._earliest_s = earliest_s  # no occurrence is dated back beyond this; by default, the first reading
        self._ended_s = self._ended_at = -math.inf
        self._refreshed_s = 0.0

    @property
    def is_holding(self) -> bool:
        return self._occurrence is not None

    def see(self, reading: Reading, origin: float, unit: Unit) -> None:
        """`origin` is what turns the reading's time into steady time."""
        rule, occurrence, now_s = self.rule, self._occurrence, reading.at_s
        if self._earliest_s is None:
            self._earliest_s = now_s
        if reading.is_masked:
            if occurrence:
                occurrence.masked_s, occurrence.held_s = occurrence.masked_s + now_s - occurrence.held_s, now_s
            return
        excess_db = self._sign * (reading.value_db + unit.offset_db - rule.threshold) + reading.allowance_db
        if reading.value_db == -math.inf or excess_db <= (-rule.hysteresis_db if occurrence else 0):
            patience_s = (
                max(_RELEASE_S, occurrence.patience_s) if occurrence and self.event else _FLICKER_S.get(rule.kind, 0.0)
            )
            if occurrence and now_s - occurrence.held_s > patience_s:
                self.end()
            return
        occurrence = self._occurrence = occurrence or _Occurrence()
        occurrence.extend(reading, excess_db, origin, self._earliest_s, may_move_start=self.event is None)
        if self.event is None:
            if (
                self._is_due(occurrence)
                and max(now_s - self._ended_s, now_s + origin - self._ended_at) >= rule.effective_cooldown_s
            ):
                head = {"rule": rule.name, "source": self._source, "channel": rule.channel, "unit": unit.name}
                self.event = self._updated(
                    Event(kind="alert", start=occurrence.start, seen=occurrence.seen, **head), occurrence
                )
                self._refreshed_s = now_s
                self._publish(self.event)
        elif occurrence.alarm and occurrence.alarm.cause != getattr(self.event, "cause", None):
            self.event = self._updated(self.event, occurrence, is_sent=True)
            self._publish(self.event)
        elif now_s - self._refreshed_s > _REFRESH_S:
            self.event, self._refreshed_s = self._updated(self.event, occurrence), now_s
            self._refresh(self.event)

    def end(self) -> None:
        event, occurrence, self.event, self._occurrence = self.event, self._occurrence, None, None
        if occurrence is not None and occurrence.is_counted:
            self._earliest_s = occurrence.until_s
        if event is not None and occurrence is not None:
            self._ended_s, self._ended_at = occurrence.until_s, occurrence.seen
            self._onsets_s.clear()
            ended = self._updated(event, occurrence)
            self._publish(ended.model_copy(update={"end": ended.seen}))

    def pause(self) -> None:
        """End the alert, and date no later one back beyond the next reading."""
        self.end()
        self._earliest_s = None

    def _is_due(self, occurrence: "_Occurrence") -> bool:
        """Once it is due it stays so, however long the cooldown makes it wait."""
        if (
            not occurrence.is_counted
            and occurrence.until_s - occurrence.since_s - occurrence.masked_s >= self.rule.for_s
        ):
            occurrence.is_counted = True
            self._onsets_s.append(occurrence.since_s)
            is_often = occurrence.since_s - self._onsets_s[0] <= (self.rule.within_s or 0.0)
            occurrence.is_due = len(self._onsets_s) == self.rule.count and is_often
        return occurrence.is_due

    def _updated(self, event: Event, occurrence: "_Occurrence", is_sent: bool = False) -> Event:
        """`is_sent` means that the targets already have the alert, and are now told its cause."""
        worst = occurrence.worst
        if occurrence.alarm:
            revision = getattr(event, "revision", 0) + is_sent
            event = AlarmEvent(**{**event.model_dump(), "cause": occurrence.alarm.cause, "revision": revision})
        return event.model_copy(
            update={
                "seen": max(event.start, occurrence.seen),
                "level_db": round(self.rule.threshold + self._sign * (occurrence.worst_db - worst.allowance_db), 2)
                if event.unit
                else None,
                "frequency_hz": worst.frequency_hz and round(worst.frequency_hz, 3),
                "detail": self._detail(occurrence),
            }
        )

    def _detail(self, occurrence: "_Occurrence") -> str:
        rule, remark = self.rule, occurrence.worst.remark
        if occurrence.alarm:
            return occurrence.alarm.hint if rule.kind == "alarm" else f"{rule.describe()} ({occurrence.alarm.hint})"
        if remark and rule.kind == "baseline":
            return f"{remark}, by the baseline {rule.baseline!r}"
        return remark or rule.describe()


class _Occurrence:
    """A time during which the condition holds."""

    def __init__(self) -> None:
        self.since_s, self.until_s = math.inf, -math.inf
        self.start = self.seen = 0.0  # the same in steady time, taken when each was news
        self.held_s = self.patience_s = 0.0  # when a reading last said so
        self.masked_s = 0.0
        self.worst, self.worst_db = Reading(0.0, -math.inf), -math.inf
        self.is_counted = self.is_due = False
        self.alarm: Guess | None = None  # the latest news of which alarm it is
        self._causes: set[Cause | None] = set()

    def extend(
        self, reading: Reading, excess_db: float, origin: float, earliest_s: float, may_move_start: bool
    ) -> None:
        since_s, until_s = (max(earliest_s, each) for each in reading.span_s or (reading.at_s, reading.at_s))
        if since_s < self.since_s and may_move_start:
            self.since_s, self.start = since_s, since_s + origin
        if until_s >= self.until_s:
            self.until_s, self.seen, self.patience_s = until_s, until_s + origin, reading.patience_s
        self.held_s = reading.at_s
        if excess_db > self.worst_db:
            self.worst, self.worst_db = reading, excess_db
        if reading.alarm and reading.alarm.cause not in self._causes:
            self.alarm = reading.alarm
            self._causes |= {reading.alarm.cause, "alarm"}  # that is no news once a cadence is known
