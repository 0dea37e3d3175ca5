"""Follows a live source's loud events, and logs them."""

import math
import uuid
from collections.abc import Callable, Sequence

from hertzfall.dsp.loud.detector import LoudDetector
from hertzfall.dsp.loud.event import Loud

from ..model.event import LoudEvent, loud_event
from ..pipeline.block import AudioBlock
from ..pipeline.meters import Meters
from .event_log import EventLog
from .loud_cap import MAX_AN_HOUR, LoudCap
from .sound_events import REFRESH_S
from .tones import MAX_GAP_S

_MAX_RECENT = 32


class LoudTracker:
    """The worker calls it. Any thread may read `current` and `recent`."""

    def __init__(self, source: str, events: EventLog) -> None:
        self.current: LoudEvent | None = None  # the one that is going on, in steady time, as it was last logged
        self.recent: tuple[LoudEvent, ...] = ()  # the latest beginnings and ends, in Unix time
        self.of_interval: list[Loud] = []  # those that ended in the last interval, then any that goes on
        self.with_clip: Callable[[LoudEvent], LoudEvent] = lambda event: event
        self._source, self._events = source, events
        self._detector: LoudDetector | None = None
        self._meters: Meters | None = None
        self._unit = ""
        self._heard = self._logged = -math.inf  # when it last had audio, and last logged `current`
        self._logged_as: Loud | None = None
        self._cap, self._cap_for = LoudCap(MAX_AN_HOUR), (0, "")  # an hour, and a unit in which levels compare

    def process(self, block: AudioBlock, meters: Meters, changes: Sequence[float]) -> None:
        """Take an interval that the meters and the search have had. An event goes on across a short gap."""
        rows, age_s = meters.take_fast_levels()
        is_long_gap = block.gap and block.time - _seconds(block) - self._heard > MAX_GAP_S
        if self._detector is None or meters is not self._meters or block.refiltered or is_long_gap:
            self.close()
            self._detector, self._meters = LoudDetector(meters.fast_step_s), meters
            self._unit = meters.scale.unit("mix")
            rows = rows[-math.ceil(_seconds(block) / meters.fast_step_s) :]  # any more are from before a fault
        self._heard = block.time
        if changes:
            self._detector.note_changes(changes)
        ended, going_on = self._detector.push(rows, block.time - age_s), self._detector.current
        self.of_interval = [*ended, going_on] if going_on else ended
        for loud in ended:
            self._end(self._event(loud))
        is_due = self.current is None or block.time - self._logged >= REFRESH_S
        if is_due and going_on and going_on != self._logged_as:
            self._logged_as = going_on
            tell = self._events.refresh if self.current else self._publish
            self.current, self._logged = self.with_clip(self._event(going_on)), block.time
            tell(self.current)

    def close(self) -> None:
        """End the event. The next interval starts afresh."""
        detector, self._detector = self._detector, None
        for loud in detector.finish() if detector else ():
            self._end(self._event(loud))

    def abandon(self) -> None:
        """As `close`, but without calling on a detector that has raised."""
        self._detector, self.of_interval = None, []
        if self.current is not None:
            self._end(self.current)

    def _event(self, loud: Loud) -> LoudEvent:
        return loud_event(loud, self.current.id if self.current else uuid.uuid4().hex, self._source, self._unit)

    def _publish(self, event: LoudEvent) -> None:
        self._events.publish(event)
        self.recent = (*self.recent, event.moved(self._events.clock.steps().total_s))[-_MAX_RECENT:]

    def _end(self, event: LoudEvent) -> None:
        was_told, self.current = self.current is not None, None
        if not was_told:
            self._publish(self.with_clip(event))
        event = self.with_clip(event.model_copy(update={"end": event.seen}))
        self._publish(event)
        hour = _hour_of(event.start + self._events.clock.steps().total_s)
        if (hour, event.unit) != self._cap_for:
            self._cap, self._cap_for = LoudCap(MAX_AN_HOUR), (hour, event.unit)
        if displaced := self._cap.add(event):
            self._events.withdraw(displaced.dropped)
            self._events.refresh(self.with_clip(displaced.counter))


def _seconds(block: AudioBlock) -> float:
    return len(block.samples) / block.stream.sample_rate


def _hour_of(time: float) -> int:
    return int(time // 3600)
