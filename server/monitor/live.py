"""A live source's monitor, which also has events, a history, baselines to learn, and rules that change."""

import datetime
import functools
import logging
import math
import zoneinfo
from collections.abc import Callable, Sequence
from typing import Protocol

from hertzfall.dsp import Peak
from hertzfall.dsp.loud.event import Loud

from ..common.supervision import Faults, Supervisor
from ..history.sink import HistorySink
from ..model.event import Event
from ..model.rule import Rule
from ..model.selection import Channel
from ..pipeline.batch import Batch
from ..pipeline.block import AudioBlock
from ..pipeline.meters import Meters
from ..pipeline.pipeline import Pipeline
from .baselines import Baselines
from .conditions import ConditionLog
from .detector import RuleInput
from .event_log import EventLog
from .loud_events import LoudTracker
from .monitor import Monitor
from .peaks import frame_peaks
from .recorder import Recorder
from .rule_evaluator import RuleEvaluator
from .tones import ToneTracker

_log = logging.getLogger(__name__)


class LiveMonitor(Monitor):
    """Only the worker changes it. Any thread may call `peaks`, and read `tones`, `loud`, `baselines`, `evaluators`."""

    def __init__(
        self, name: str, faults: Faults, baselines: Baselines, events: EventLog, history: HistorySink, zone: str = ""
    ) -> None:
        """`zone` is that of the rules' hours. By default it is the machine's."""
        self._zone = zoneinfo.ZoneInfo(zone) if zone else None
        self.tones, self.baselines = ToneTracker(name, events), baselines
        super().__init__(self.tones, (), faults)
        self.with_clip: Callable[[Event], Event] | None = None  # for the alerts of rules that keep audio
        self._name, self._faults, self._events = name, faults, events
        self._recorder = Recorder(functools.partial(history.add_rows, name)) if history.is_on else None
        self._conditions = ConditionLog(name, events)
        self._recording = Supervisor(faults, "the recorder")
        self.loud, self._finding_loud = LoudTracker(name, events), Supervisor(faults, "the detector of loud events")

    def set_rules(self, rules: Sequence[Rule]) -> None:
        """A rule that stays the same goes on as it was. The alert of one that changes or goes is ended."""
        kept = {each.rule.name: each for each in self.evaluators if each.rule in rules}
        for evaluator in self.evaluators:
            if evaluator.rule.name not in kept:
                evaluator.end()
        self.evaluators = [kept.get(rule.name) or self._evaluator(rule) for rule in rules]

    def peaks(
        self, batch: Batch, channel: Channel, count: int, fmin: float = 0.0, fmax: float = math.inf
    ) -> list[Peak]:
        """Return the tones of a batch's last frame, loudest first."""
        spectra = self.tones.spectra(batch.layout.sample_rate, batch.layout.channels)
        return frame_peaks(batch, spectra, channel, count, fmin, fmax)

    def flush(self) -> None:
        if self._recorder and not self._recording.attempt(self._recorder.flush):
            self._recorder.reset()

    def close(self) -> None:
        self._track_loud(self.loud.close)
        super().close()
        self._conditions.close()

    def tick(self, is_lost: bool) -> None:
        for evaluator in self.evaluators:
            evaluator.tick(is_lost, self._events.clock.steady_time)

    def _find_loud(self, block: AudioBlock, meters: Meters) -> Sequence[Loud]:
        self._track_loud(self.loud.process, block, meters, self.tones.changes)
        return self.loud.of_interval

    def _record(self, given: RuleInput, meters: Meters) -> None:
        interval = given.interval
        if self._recorder and not self._recording.attempt(self._recorder.accept, interval, meters):
            self._recorder.reset()
        self._recording.attempt(self._conditions.process, interval.block)
        if given.profile is not None:
            self._profiling.attempt(self.baselines.remember, given.profile, interval.end_s, interval.block.time)

    def _track_loud(self, step: Callable[..., None], *arguments: object) -> None:
        if not self._finding_loud.attempt(step, *arguments):
            try:
                self.loud.abandon()
            except Exception as error:
                self._finding_loud.failed(error)

    def _evaluator(self, rule: Rule) -> RuleEvaluator:
        events, baselines, with_clip = self._events, self.baselines, self.with_clip if rule.clip else None
        zone = self._zone
        if rule.clip and with_clip is None:
            _log.warning("The rule %r keeps no clips: that needs --audio, and a data folder.", rule.name)
        complete = with_clip or (lambda event: event)
        return RuleEvaluator(
            rule,
            self._name,
            lambda event: events.publish(complete(event)),
            lambda event: events.refresh(complete(event)),
            self._faults,
            lambda: baselines.saved,
            lambda steady: datetime.datetime.fromtimestamp(steady + events.clock.steps().total_s, zone),
        )


class MonitoredSource(Protocol):
    pipeline: Pipeline
    monitor: LiveMonitor
