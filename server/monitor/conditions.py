"""Logs what a reader of a source's levels must know: when it was overloaded, and when its sound was filtered."""

from ..model.event import Condition, ConditionEvent
from ..model.settings import Setup
from ..pipeline.block import AudioBlock
from .event_log import EventLog

_JOINED_S = 10.0  # a condition that returns sooner is the same event, so that a clipping source makes no flood
_REFRESH_S = 2.0  # what is stored of an event is at most this old, should the process be killed


class ConditionLog:
    """These events go to the history alone, and to no stream or target."""

    def __init__(self, source: str, events: EventLog) -> None:
        self._source, self._events = source, events
        self._open: dict[Condition, tuple[ConditionEvent, float]] = {}  # each with when it last held
        self._setup: Setup | None = None
        self._filters: dict[Condition, str] = {}

    def process(self, block: AudioBlock) -> None:
        if block.stream.setup is not self._setup:
            self._setup, self._filters = block.stream.setup, _filters(block.stream.setup, block.stream.channels)
        holding = dict(self._filters)
        if block.clipped:
            holding["overload"] = "the input reached full scale"
        start = block.time - len(block.samples) / block.stream.sample_rate
        for condition, (event, seen) in list(self._open.items()):
            if start - seen > _JOINED_S or holding.get(condition, event.detail) != event.detail:
                self._end(condition)
            elif condition not in holding and seen > event.seen:
                self._store(event, seen)
        for condition, detail in holding.items():
            if condition not in self._open:
                head = {"source": self._source, "condition": condition, "detail": detail}
                self._store(ConditionEvent(kind="condition", start=start, seen=start, **head), block.time)
            elif block.time - (event := self._open[condition][0]).seen >= _REFRESH_S:
                self._store(event, block.time)
            else:
                self._open[condition] = event, block.time

    def close(self) -> None:
        for condition in list(self._open):
            self._end(condition)

    def _store(self, event: ConditionEvent, seen: float) -> None:
        event = event.model_copy(update={"seen": seen})
        self._open[event.condition] = event, seen
        self._events.refresh(event)

    def _end(self, condition: Condition) -> None:
        event, seen = self._open.pop(condition)
        self._events.refresh(event.model_copy(update={"seen": seen, "end": seen}))


def log_calibrator(events: EventLog, source: str, level_db: float, listened_s: float, until: float) -> None:
    """A calibrator was heard for so long, up to a Unix time. The report finds from this when it was on."""
    now = until - events.clock.steps().total_s
    figures = {"start": now - listened_s, "seen": now, "end": now, "level_db": level_db, "unit": "dB SPL"}
    events.refresh(ConditionEvent(kind="condition", condition="calibrator", source=source, **figures))


def _filters(setup: Setup, channels: int) -> dict[Condition, str]:
    responses = (setup.corrections.of(channel).response for channel in range(1, channels + 1))
    details: dict[Condition, str] = {
        "prefilter": "" if setup.settings.prefilter == "none" else setup.settings.prefilter,
        "response": ", ".join(dict.fromkeys(response.name for response in responses if response)),
    }
    return {condition: detail for condition, detail in details.items() if detail}
