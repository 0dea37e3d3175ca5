"""Evaluates one rule on one source: its detector gives readings, and those make alerts."""

import datetime
import logging
import math
import time
from collections.abc import Callable, Sequence

from hertzfall.dsp.core.decibels import level_db

from ..common.supervision import Faults, Supervisor
from ..model.calibration import LevelScale
from ..model.event import Event
from ..model.rule import KINDS_WITH_LEVEL, Rule
from ..model.rule_hours import is_within
from ..pipeline.block import Stream
from .alarm_detector import AlarmDetector
from .alerts import Unit
from .baseline import Baseline
from .baseline_detector import BaselineDetector
from .baselines import Saved
from .detector import Detector, Idle, Reading, RuleInput
from .level_detector import ClippingDetector, LevelDetector
from .loud_detector import LoudEventDetector
from .mean_levels_detector import MeanLevelsDetector
from .rule_alerts import RuleAlerts
from .start_stop_detector import StartDetector, StopDetector
from .tone_detector import ToneDetector

_LOUDEST_DBFS = 10
_MIN_REAL_OFFSET_DB = 60  # no microphone reaches full scale below this
_LONGEST_TICK_S = 1.0  # a longer wait between two ticks was spent asleep
_SHOWN_S = 1.0
_log = logging.getLogger(__name__)

LocalTime = Callable[[float], datetime.datetime]  # gives the clock's reading at a block's time


def make_detector(rule: Rule, stream: Stream, baselines: Saved) -> Detector:
    rate, channels = stream.format
    if rule.channel != "mix" and rule.channel > channels:
        raise Idle(f"this source has {channels} channel(s), so no channel {rule.channel}")
    if rule.fmin >= rate / 2:
        raise Idle(f"fmin is above half the sample rate, {rate / 2:g} Hz")
    if rule.kind == "clipping":
        return ClippingDetector()
    if rule.kind == "alarm":
        return AlarmDetector()
    if rule.kind == "loud":
        return LoudEventDetector()
    if rule.kind in ("starts", "stops"):
        return StartDetector(rule) if rule.kind == "starts" else StopDetector(rule)
    if rule.kind != "baseline":
        spectrum = 0 if rule.channel == "mix" or channels == 1 else rule.channel
        return (ToneDetector if rule.kind == "tone" else LevelDetector)(rule, rate, spectrum)
    if (baseline := baselines.get(rule.baseline)) is None:
        raise Idle(f"no baseline named {rule.baseline!r} has been saved", is_expected=rule.learn_s is not None)
    if isinstance(baseline, Baseline):
        return BaselineDetector(rule, rate, baseline)
    return MeanLevelsDetector(rule, rate, baseline, stream.scale.offset_db("mix"))


class RuleEvaluator:
    """`publish` is told when an alert begins or ends, and `refresh` now and then while it lasts.

    Without `local_time`, the rule's hours do not apply.
    """

    def __init__(
        self,
        rule: Rule,
        source: str,
        publish: Callable[[Event], None],
        refresh: Callable[[Event], None],
        faults: Faults,
        baselines: Callable[[], Saved] = dict,
        local_time: LocalTime | None = None,
    ) -> None:
        self.rule = rule
        self.problem = ""  # why the rule cannot be judged, if it cannot
        self.is_within_hours = True
        self.unit = Unit("dB" if rule.kind == "baseline" else "")
        self._source, self._baselines, self._local_time = source, baselines, local_time
        self._alert = RuleAlerts(rule, source, publish, refresh)
        self._supervisor = Supervisor(faults, f"the rule {rule.name!r}")
        self._detector: Detector | None = None
        self._made_for: object = None
        self._first_scale: LevelScale | None = None
        self._present: Reading | None = None
        self._ticked_at, self._awake_s = time.monotonic(), 0.0

    @property
    def is_active(self) -> bool:
        return bool(self.alerts)

    @property
    def alerts(self) -> list[Event]:
        """Those that are going on, oldest first."""
        return self._alert.events

    @property
    def value_db(self) -> float | None:
        """What it reads now, in its unit."""
        present = self._present
        if present is None or present.value_db == -math.inf or not self.unit.name:
            return None
        return round(present.value_db + self.unit.offset_db, 2)

    def process(self, given: RuleInput) -> None:
        if self.rule.kind != "lost" and not self._supervisor.attempt(self._evaluate, given):
            self._detector = None

    def tick(self, is_lost: bool, steady_time: Callable[[], float]) -> None:
        """A lost source gives no audio to count, so that rule counts the time for which the service is awake."""
        if self.rule.kind == "lost":
            before, self._ticked_at = self._ticked_at, time.monotonic()
            self._awake_s += min(self._ticked_at - before, _LONGEST_TICK_S)
            reading = Reading(self._awake_s, 1 if is_lost else -math.inf)
            self._supervisor.attempt(self._judge, [reading], self._awake_s, steady_time())

    def end(self) -> None:
        self._present = None
        try:
            self._alert.end()
        except Exception as error:
            self._supervisor.failed(error)

    def _evaluate(self, given: RuleInput) -> None:
        interval, stream, baselines = given.interval, given.interval.stream, self._baselines()
        wanted = stream.format, id(baselines.get(self.rule.baseline))
        try:
            if self._detector is None or wanted != self._made_for:
                self._detector, self._made_for = None, wanted
                self._detector = make_detector(self.rule, stream, baselines)
            # A calibration does not move the threshold under a condition that holds.
            if self.rule.kind in KINDS_WITH_LEVEL and not self._alert.is_holding:
                self.unit = self._unit(stream.scale)
            readings = list(self._detector.read(given))
        except Idle as reason:
            self._rest(reason)
            self._keep_hours(interval.block.time)
            return
        self.problem = ""
        self._judge(readings, interval.end_s, interval.block.time)
        if readings:
            self._show(readings, interval.seconds)

    def _judge(self, readings: Sequence[Reading], now_s: float, steady_time: float) -> None:
        """The detector also listens outside the rule's hours, so that it is ready when they begin."""
        if self._keep_hours(steady_time):
            self._alert.see(readings, now_s, steady_time - now_s, self.unit)

    def _keep_hours(self, steady_time: float) -> bool:
        """Return whether the rule is judged now. If not, end its alerts."""
        hours, local_time = self.rule.hours, self._local_time
        self.is_within_hours = hours is None or local_time is None or is_within(hours, local_time(steady_time))
        if not self.is_within_hours:
            self._alert.pause()
        return self.is_within_hours

    def _rest(self, reason: Idle) -> None:
        """An alert stays as it is while its detector only waits."""
        problem = str(reason)
        if self.problem != problem and not reason.is_expected:
            _log.warning("The rule %r is idle on %r: %s.", self.rule.name, self._source, problem)
        self.problem, self._present = problem, None
        if self._detector is None:
            self._alert.end()

    def _unit(self, scale: LevelScale) -> Unit:
        """A threshold below zero is dBFS, whatever the calibration, unless the source began with a made-up offset."""
        rule, offset_db = self.rule, scale.offset_db(self.rule.channel)
        self._first_scale = self._first_scale or scale
        first_db = (
            self._first_scale.offset_db(rule.channel)
            if len(self._first_scale.offsets_db) == len(scale.offsets_db)
            else None
        )
        is_made_up = first_db is not None and first_db < _MIN_REAL_OFFSET_DB
        is_stated = rule.above is not None or rule.below is not None
        if rule.unit == "dBFS" or (rule.unit is None and is_stated and rule.threshold < 0 and not is_made_up):
            return Unit("dBFS")
        if offset_db is None and (rule.unit == "dB SPL" or rule.threshold > _LOUDEST_DBFS):
            raise Idle("its threshold is in dB SPL, and the source is not calibrated")
        return Unit(scale.unit(rule.channel), offset_db or 0.0)

    def _show(self, readings: Sequence[Reading], seconds: float) -> None:
        """A level is shown as its mean power over about a second."""
        present = max(readings, key=lambda each: each.value_db)
        if self.rule.kind == "level":
            power = sum(10 ** (each.value_db / 10) for each in readings) / len(readings)
            if self._present is not None:
                power += math.exp(-2 * seconds / _SHOWN_S) * (10 ** (self._present.value_db / 10) - power)
            present = present._replace(value_db=level_db(power))
        self._present = present
