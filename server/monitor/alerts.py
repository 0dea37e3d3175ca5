"""When a rule's readings make an alert begin and end."""

import math
from collections.abc import Callable

from ..model.event import Event
from ..model.rule import Rule

_RELEASE_S = 0.5  # an alert outlasts a dip this short
_FLICKER_S = 0.3  # a faint tone is missed in some frames, and clipping comes in bursts


class AlertTracker:
    """One rule on one source. A value of -inf is no reading: the condition does not hold."""

    def __init__(
        self, rule: Rule, source: str, publish: Callable[[Event], None], refresh: Callable[[Event], None]
    ) -> None:
        self.rule = rule
        self.event: Event | None = None
        self._source, self._publish, self._refresh = source, publish, refresh
        self._sign = 1 if rule.below is None else -1
        self._grace_s = _FLICKER_S if rule.kind in ("tone", "clipping") else 0.0
        self._since: float | None = None
        self._held_at = self._refreshed_at = 0.0
        self._ended_at = -math.inf
        self._worst: tuple[float, float | None] = (-math.inf, None)

    def see(self, time: float, value: float, frequency_hz: float | None = None, unit: str = "") -> None:
        rule = self.rule
        excess = self._sign * (value - rule.threshold) if value > -math.inf else value
        if time < self._held_at - 1:  # the clock was set back
            self.end()
            self._held_at, self._ended_at = time, -math.inf
        if excess <= (0 if self._since is None else -rule.hysteresis_db):
            if time - self._held_at > (_RELEASE_S if self.event else self._grace_s):
                self.end()
            return
        if self._since is None:
            self._since, self._worst = time, (-math.inf, None)
        self._held_at = time
        if excess > self._worst[0]:
            self._worst = (excess, frequency_hz)
        if self.event is None and time - self._since >= rule.for_s and time - self._ended_at >= rule.cooldown_s:
            fields = {"rule": rule.name, "source": self._source, "channel": rule.channel, "detail": rule.describe()}
            self.event = self._updated(Event(kind="alert", start=self._since, seen=time, unit=unit, **fields))
            self._refreshed_at = time
            self._publish(self.event)
        elif self.event is not None and time - self._refreshed_at > 2:
            self.event, self._refreshed_at = self._updated(self.event), time
            self._refresh(self.event)

    def end(self) -> None:
        event, self.event, self._since = self.event, None, None
        if event is not None:
            self._ended_at = self._held_at
            self._publish(self._updated(event).model_copy(update={"end": self._held_at}))

    def _updated(self, event: Event) -> Event:
        excess, hz = self._worst
        level_db = round(self.rule.threshold + self._sign * excess, 2) if event.unit else None
        return event.model_copy(
            update={"seen": self._held_at, "level_db": level_db, "frequency_hz": hz and round(hz, 3)}
        )
