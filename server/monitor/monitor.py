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
from ..pipeline.batch import Batch, Heard
from ..pipeline.pipeline import Pipeline
from .baselines import Baselines
from .event_log import EventLog
from .judge import RuleJudge
from .recorder import Recorder
from .tones import ToneTracker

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
        keep = functools.partial(history.add_rows, name) if history.is_on else None
        self._recorder, self._recording = Recorder(keep, baselines.add_second), Supervisor(faults, "the recorder")
        self.tones = ToneTracker(name, events)
        self._tracking = Supervisor(faults, "the tone tracker")
        self._lock = threading.Lock()
        self._clipped = 0
        self._heard_at = 0.0
        pipeline.subscribe(self._accept)
        pipeline.listen(self._hear)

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

    def _hear(self, heard: Heard) -> None:
        with self._lock:
            self._track(self.tones.hear, heard)
            self._pipeline.set_pasts(self.tones.pasts)

    def _track(self, step: Callable[..., None], *arguments: Heard) -> None:
        if not self._tracking.attempt(step, *arguments):
            try:
                self.tones.abandon()
            except Exception as error:
                self._tracking.failed(error)

    def _end(self, judges: Sequence[RuleJudge]) -> None:
        self._track(self.tones.finish)
        for judge in judges:
            judge.end()


class MonitoredSource(Protocol):
    pipeline: Pipeline
    monitor: Monitor
