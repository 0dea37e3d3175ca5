"""One source's recorder, tone tracker and rules, each kept from the others' faults."""

import functools
import threading
import time
from collections.abc import Callable, Sequence
from typing import Protocol

from ..common.supervision import Supervisor
from ..history.writer import HistoryWriter
from ..model.rule import Rule
from ..model.status import LOST
from ..pipeline.batch import Batch
from ..pipeline.pipeline import Pipeline
from .baselines import Baselines
from .event_log import EventLog
from .judge import RuleJudge
from .recorder import Recorder, Second
from .tones import MOST_TONES, ToneTracker

_QUIET_S = 0.5


class Monitor:
    """The worker feeds it. Another thread calls `tick`, which deals with a source that has stopped."""

    def __init__(
        self, pipeline: Pipeline, rules: Sequence[Rule], baselines: Baselines, events: EventLog, history: HistoryWriter
    ) -> None:
        name, faults = pipeline.name, pipeline.faults
        self.judges = [RuleJudge(rule, name, events, faults) for rule in rules]
        self.baselines = baselines
        self._pipeline = pipeline
        self._seconds: list[Second] = []
        keep = functools.partial(history.add_rows, name) if history.is_on else None
        self._recorder, self._recording = Recorder(keep, self._seconds.append), Supervisor(faults, "the recorder")
        self._tones = ToneTracker(name, events.publish, events.refresh)
        self._tracking = Supervisor(faults, "the tone tracker")
        self._lock = threading.Lock()
        self._clipped = 0
        self._heard_at = 0.0
        pipeline.subscribe(self._accept)

    def tick(self) -> None:
        is_lost, clipped = self._pipeline.condition.state in LOST, self._pipeline.health.clipped_samples
        if not self._lock.acquire(blocking=False):
            return
        try:
            for judge in self.judges:
                if not judge.reads_frames:
                    judge.see_state(is_lost if judge.rule.kind == "lost" else clipped > self._clipped)
            self._clipped = clipped
            if time.monotonic() - self._heard_at > _QUIET_S:
                self._record(self._recorder.flush)
                if is_lost:
                    self._end([judge for judge in self.judges if judge.reads_frames])
        finally:
            self._lock.release()

    def finish(self) -> None:
        """Record what is held, and end every event."""
        with self._lock:
            self._record(self._recorder.flush)
            self._end(self.judges)

    def _accept(self, batch: Batch) -> None:
        with self._lock:
            self._heard_at = time.monotonic()
            self._record(self._recorder.accept, batch)
            for judge in self.judges:
                if batch.frames and judge.reads_frames:
                    judge.see_frames(batch, self.baselines.saved)

    def _record(self, step: Callable[..., None], *arguments: Batch) -> None:
        if not self._recording.attempt(step, *arguments):
            self._recorder.reset()
        while self._seconds:
            second = self._seconds.pop(0)
            self.baselines.add_second(second)
            self._tracking.attempt(self._track, second)

    def _track(self, second: Second) -> None:
        layout, size = second.layout, second.layout.settings.fft_size
        averages = max(1.0, second.frames * layout.hop / size)
        peaks = layout.plain_finder.find(second.mean, 2 * MOST_TONES, averages=averages)
        self._tones.add(second.start, second.end, peaks, layout.sample_rate / size, layout.scale.unit("mix"))

    def _end(self, judges: Sequence[RuleJudge]) -> None:
        self._tracking.attempt(self._tones.close_all)
        for judge in judges:
            judge.end()


class MonitoredSource(Protocol):
    pipeline: Pipeline
    monitor: Monitor
