"""The alerts of one rule on one source: its main one, and one for each sound that begins beside another."""

import functools
from collections.abc import Callable, Sequence

from ..model.event import Event
from ..model.rule import Rule
from .alerts import AlertTracker, Unit
from .detector import NOTHING_DB, Reading
from .newcomers import is_same_pitch

MAX_NEWCOMERS = 16  # whose cooldowns and counts are remembered


class RuleAlerts:
    """The worker calls it. Any thread may read `events`."""

    def __init__(
        self, rule: Rule, source: str, publish: Callable[[Event], None], refresh: Callable[[Event], None]
    ) -> None:
        self._new_tracker = functools.partial(AlertTracker, rule, source, publish, refresh)
        self._main = self._new_tracker()
        self._newcomers: dict[float, AlertTracker] = {}  # by frequency, oldest first; replaced whole
        self._judging_since_s: float | None = None

    @property
    def events(self) -> list[Event]:
        """Those that are going on, oldest first."""
        going_on = [event for each in self._trackers() if (event := each.event) is not None]
        return sorted(going_on, key=lambda event: event.start)

    @property
    def is_holding(self) -> bool:
        return any(each.is_holding for each in self._trackers())

    def see(self, readings: Sequence[Reading], now_s: float, origin: float, unit: Unit) -> None:
        """Take an interval's readings. `origin` is what turns their times into steady time."""
        if not readings:
            return
        if self._judging_since_s is None:
            self._judging_since_s = now_s
        unread = self._trackers()
        for reading in readings:
            tracker = self._tracker_for(reading.newcomer_hz, self._judging_since_s)
            tracker.see(reading, origin, unit)
            if tracker in unread:
                unread.remove(tracker)
        for tracker in unread:
            tracker.see(Reading(now_s, NOTHING_DB), origin, unit)

    def end(self) -> None:
        for tracker in self._trackers():
            tracker.end()

    def pause(self) -> None:
        """End the alerts, and date no later one back beyond the next reading."""
        self._judging_since_s = None
        for tracker in self._trackers():
            tracker.pause()

    def _trackers(self) -> list[AlertTracker]:
        return [self._main, *self._newcomers.values()]

    def _tracker_for(self, frequency_hz: float | None, judging_since_s: float) -> AlertTracker:
        if frequency_hz is None:
            return self._main
        for known_hz, tracker in self._newcomers.items():
            if is_same_pitch(frequency_hz, known_hz):
                return tracker
        kept = dict(self._newcomers)
        if len(kept) >= MAX_NEWCOMERS:
            spare_hz = next((hz for hz, tracker in kept.items() if not tracker.is_holding), None)
            if spare_hz is None:
                return self._main
            del kept[spare_hz]
        self._newcomers = {**kept, frequency_hz: self._new_tracker(earliest_s=judging_since_s)}
        return self._newcomers[frequency_hz]
