"""The events of one live sound: its own, and one for each of its lines."""

import math
import uuid

from hertzfall.dsp.sounds.sound import Line, Sound

from ..model.event import Event, SoundEvent
from ..model.sound import line_fields
from .event_log import EventLog
from .sounds import Sounds

REFRESH_S = 2.0  # what is stored of an event is at most this old, should the process be killed
_LINES_A_REFRESH = 8  # with more, each line's turn comes less often


class SoundEvents:
    """Times are taken when they are news, since the audio's own clock skips the gaps."""

    def __init__(self, sound: Sound, source: str, sounds: Sounds, events: EventLog, origin: float) -> None:
        self.id, self.sound = uuid.uuid4().hex, sound
        self.start, self._seen = origin + sound.start_s, origin + sound.seen_s
        self._source, self._sounds, self._events = source, sounds, events
        self._lines: dict[int, Event] = {}
        self._refreshes, self._refreshed = 0, self._seen
        events.publish(self._event())
        self._update_lines(sound)

    def update(self, sound: Sound, origin: float) -> None:
        if sound.seen_s != self.sound.seen_s:
            self._seen = max(self.start, origin + sound.seen_s)
        self._update_lines(sound)
        if abs(self._seen - self._refreshed) >= REFRESH_S:
            self._refreshes, self._refreshed = self._refreshes + 1, self._seen
            self._events.refresh(self._event())
            turns = math.ceil(len(self._lines) / _LINES_A_REFRESH)
            for line in sound.lines:
                if line.number in self._lines and (line.number + self._refreshes) % turns == 0:
                    self._events.refresh(self._line_event(line))

    def end(self) -> None:
        for line in self.sound.lines:
            self._end_line(line)
        self._events.publish(self._event().model_copy(update={"end": self._seen}))

    def _update_lines(self, sound: Sound) -> None:
        before, self.sound = self.sound, sound
        going_on = {line.number for line in sound.lines if line.state != "stopped"}
        if going_on == self._lines.keys():
            return
        for line in (*sound.lines, *before.lines):
            if line.number not in going_on:
                self._end_line(line)
            elif line.number not in self._lines:
                start = max(self.start, self._time(line.start_s))
                head = {"source": self._source, "unit": self._sounds.unit, "sound_id": self.id}
                self._lines[line.number] = Event(kind="tone", start=start, seen=start, **head)
                self._events.publish(self._line_event(line))

    def _end_line(self, line: Line) -> None:
        if line.number in self._lines:
            event = self._line_event(line)
            del self._lines[line.number]
            self._events.publish(event.model_copy(update={"end": event.seen}))

    def _time(self, audio_s: float) -> float:
        return self._seen + min(0.0, audio_s - self.sound.seen_s)

    def _event(self) -> SoundEvent:
        return self._sounds.event(self.sound, self._source, self.id, self.start, self._seen)

    def _line_event(self, line: Line) -> Event:
        begun, figures = (
            self._lines[line.number],
            line_fields(line, self._sounds.offset_db, overall=True),
        )
        return begun.model_copy(
            update={"seen": max(begun.start, self._time(line.seen_s)), "unit": self._sounds.unit, **figures}
        )
