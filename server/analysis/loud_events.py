"""The loud events of a whole input, timed from its start."""

import heapq
from collections.abc import Callable

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.loud.detector import LoudDetector
from hertzfall.dsp.loud.event import Loud

from ..model.event import LoudEvent, loud_event
from ..monitor.loud_cap import MAX_AN_HOUR, LoudCap, rank
from ..pipeline.meters import Meters

MAX_LOUD_EVENTS = 2000
_PIECE_S = 10  # of which the meters can hold the Fast levels

Levels = list[tuple[Doubles, float]]  # rows of Fast levels, with the time of the last


class FileLoudEvents:
    """Hours count from the first sample. `take_changes` gives the search's `changes_s` since it was last called."""

    def __init__(self, sample_rate: int, meters: Meters, take_changes: Callable[[], list[float]]) -> None:
        self._take_changes = take_changes
        self._sample_rate, self._meters, self._unit = sample_rate, meters, meters.scale.unit("mix")
        self._detector, self._samples = LoudDetector(meters.fast_step_s), 0
        self._hour, self._cap = 0, LoudCap(MAX_AN_HOUR)
        self._earlier: list[LoudEvent] = []  # of the hours before
        self._found = 0  # with those that were dropped

    def meter(self, samples: Floats) -> Levels:
        """Feed the meters, and return their Fast levels. This alone may run on another thread."""
        levels = []
        for start in range(0, len(samples), _PIECE_S * self._sample_rate):
            piece = samples[start : start + _PIECE_S * self._sample_rate]
            self._meters.add(piece)
            self._samples += len(piece)
            rows, age_s = self._meters.take_fast_levels()
            levels.append((rows, self._samples / self._sample_rate - age_s))
        return levels

    def add(self, levels: Levels) -> None:
        """Take what `meter` gave, once the search for sounds has had those samples too."""
        self._detector.note_changes(self._take_changes())
        for rows, last_s in levels:
            self._keep(self._detector.push(rows, last_s))

    def finish(self) -> list[LoudEvent]:
        """Return them, oldest first."""
        self._keep(self._detector.finish())
        self._close_hour()
        events = sorted(self._earlier, key=lambda event: event.start)
        if uncounted := self._found - sum(1 + event.dropped for event in events):
            events[-1] = events[-1].model_copy(update={"dropped": events[-1].dropped + uncounted})
        numbered = enumerate(events, 1)
        return [event.model_copy(update={"id": f"loud-{number}", "end": event.seen}) for number, event in numbered]

    def _keep(self, ended: list[Loud]) -> None:
        for loud in ended:
            if (hour := int(loud.start_s // 3600)) != self._hour:
                self._hour = hour
                self._close_hour()
            self._cap.add(loud_event(loud, "", "file", self._unit))
            self._found += 1

    def _close_hour(self) -> None:
        self._earlier = heapq.nlargest(MAX_LOUD_EVENTS, self._earlier + self._cap.kept, key=rank)
        self._cap = LoudCap(MAX_AN_HOUR)
