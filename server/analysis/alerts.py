"""The alerts that a whole input would raise, by the service's own monitor."""

import datetime
import zoneinfo
from collections.abc import Sequence
from typing import NamedTuple

from hertzfall.dsp.loud.detector import LoudDetector
from hertzfall.dsp.loud.event import Loud

from ..audio.decoder import Report
from ..audio.start_time import StartTime
from ..common.data_folder import DataFolder
from ..common.supervision import Faults
from ..config import Config
from ..model.event import Event
from ..model.rule import Rule
from ..monitor.baselines import Saved, baseline_file
from ..monitor.monitor import Monitor
from ..monitor.rule_evaluator import LocalTime, RuleEvaluator
from ..pipeline.block import AudioBlock
from ..pipeline.meters import Meters
from .sounds import FileSounds

MAX_ALERTS = 10_000


class FileRule(NamedTuple):
    rule: Rule
    baselines: Saved
    zone: str = ""  # of its hours; by default the machine's


def file_rules(config: Config) -> list[FileRule]:
    """Every rule applies, whatever source it names. Its baseline is that source's, or else the first of that name."""
    rules = [rule for rule in config.rules if rule.kind != "lost"]
    stored = (
        baseline_file(DataFolder(config.data_folder)).load() if any(rule.kind == "baseline" for rule in rules) else {}
    )
    return [
        FileRule(
            rule,
            next(
                (saved for name, saved in stored.items() if rule.source in (None, name) and rule.baseline in saved), {}
            ),
            config.report_zone,
        )
        for rule in rules
    ]


class _FileMonitor(Monitor):
    def __init__(self, sounds: FileSounds, evaluators: Sequence[RuleEvaluator], faults: Faults) -> None:
        super().__init__(sounds, evaluators, faults)
        self._search, self._wants_loud = sounds.search, any(each.rule.kind == "loud" for each in evaluators)
        self._loud: LoudDetector | None = None

    def _find_loud(self, block: AudioBlock, meters: Meters) -> Sequence[Loud]:
        if not self._wants_loud:
            return ()
        detector = self._loud = self._loud or LoudDetector(meters.fast_step_s)
        rows, age_s = meters.take_fast_levels()
        detector.note_changes(self._search.changes_s)
        ended = detector.push(rows, block.time - age_s)
        return [*ended, detector.current] if detector.current else ended


class FileAlerts:
    """Its `monitor` also feeds the search for sounds, which the rules must see in step with the audio."""

    def __init__(
        self, rules: Sequence[FileRule], sounds: FileSounds, report: Report, start: StartTime | None, skipped_s: float
    ) -> None:
        """`start` is when the input was recorded. The analysis begins `skipped_s` after that."""
        self._start, self._skipped_s = start, skipped_s
        self._report, self._faults = report, Faults("The analysis")
        self._ended: list[Event] = []
        self.monitor = _FileMonitor(sounds, [self._evaluator(each) for each in rules], self._faults)

    def events(self) -> list[Event]:
        """Return them, once the monitor has been closed."""
        for evaluator in self.monitor.evaluators:
            if evaluator.rule.hours and self._start is None:
                name = evaluator.rule.name
                self._report.warn(
                    f"it does not say when it was recorded, so the hours of the rule {name!r} are ignored"
                )
            if evaluator.problem:
                self._report.warn(f"the rule {evaluator.rule.name!r} could not be judged: {evaluator.problem}")
        for fault in self._faults.current():
            self._report.warn(fault)
        return self._ended

    def _evaluator(self, each: FileRule) -> RuleEvaluator:
        local_time = self._local_time(each.zone)
        return RuleEvaluator(
            each.rule, "file", self._keep, lambda _: None, self._faults, lambda: each.baselines, local_time
        )

    def _local_time(self, zone_name: str) -> LocalTime | None:
        """A start that states no offset from UTC is taken to be in the zone."""
        if self._start is None:
            return None
        zone, moment = zoneinfo.ZoneInfo(zone_name) if zone_name else None, self._start.moment
        origin = moment.replace(tzinfo=moment.tzinfo or zone).timestamp() + self._skipped_s
        return lambda at_s: datetime.datetime.fromtimestamp(origin + at_s, zone)

    def _keep(self, event: Event) -> None:
        if event.end is None:
            return
        if len(self._ended) >= MAX_ALERTS:
            self._report.warn(f"it raises over {MAX_ALERTS} alerts, so only the first are given")
            return
        times = {name: round(getattr(event, name), 3) + 0.0 for name in ("start", "end", "seen")}
        self._ended.append(event.model_copy(update={"id": f"alert-{len(self._ended) + 1}", **times}))
