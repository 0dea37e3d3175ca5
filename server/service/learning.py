"""Learns the baseline of each rule that has `learn_s`, so that the rule arms itself. It goes on after a restart."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..common.data_folder import DataFolder
from ..common.errors import UserError
from ..common.json_file import JsonFile
from ..common.wall_clock import WallClock
from ..monitor.baselines import Baselines, LearningProgress
from .unit import SourceUnit

PERIOD_S = 1.0
_RETRY_S = 60.0  # after a baseline could not be saved
_log = logging.getLogger(__name__)


class _Start(NamedTuple):
    """Where this run took up the learning of one baseline."""

    since: float  # the steady time at which the learning first began, perhaps in an earlier run
    earlier_s: float  # how much of it the history had
    baselines: Baselines
    heard_s: float  # their `heard_s` then


class Learning:
    """Only the time at which each learning began is stored. The audio before a restart comes from the history."""

    def __init__(self, folder: DataFolder, clock: WallClock) -> None:
        self._file: JsonFile[dict[str, float]] = JsonFile(folder, "learning.json", dict[str, float])
        self._clock = clock
        self._stored = self._file.load()  # Unix times, by source and baseline
        self._starts: dict[str, dict[str, _Start]] = {}  # likewise
        self._retry_at = 0.0

    async def run(self, units: Callable[[], Sequence[SourceUnit]]) -> None:
        while True:
            for unit in units():
                wanted_s = _wanted_s(unit)
                is_due = wanted_s or self._starts.get(unit.name) or self._stored.get(unit.name)
                if is_due and (unit.monitor.baselines.heard_s or not wanted_s):  # by then the history is open
                    await asyncio.to_thread(self.advance, unit.name, unit.monitor.baselines, wanted_s)
            await asyncio.sleep(PERIOD_S)

    def advance(self, source: str, baselines: Baselines, wanted_s: dict[str, float]) -> None:
        """`wanted_s` is how much audio each missing baseline needs. This reads and writes the disk."""
        before = {name: start for name, start in self._starts.get(source, {}).items() if start.baselines is baselines}
        starts = {name: before.get(name) or self._begin(source, name, baselines) for name in wanted_s}
        self._starts[source] = starts
        self._store(source, {name: start.since + self._clock.steps().total_s for name, start in starts.items()})
        baselines.learning = {name: self._progress(name, start, wanted_s[name]) for name, start in starts.items()}

    def _begin(self, source: str, name: str, baselines: Baselines) -> _Start:
        now, step_s = self._clock.steady_time(), self._clock.steps().total_s
        since = self._stored.get(source, {}).get(name)
        if since is None or since - step_s > now:
            return _Start(now, 0, baselines, baselines.heard_s)
        return _Start(since - step_s, baselines.stored_s(since), baselines, baselines.heard_s)

    def _store(self, source: str, times: dict[str, float]) -> None:
        if times != self._stored.get(source, {}):
            with contextlib.suppress(UserError):  # the disk is full; the next round tries again
                self._file.save(source, times or None)
                self._stored[source] = times

    def _progress(self, name: str, start: _Start, wanted_s: float) -> LearningProgress:
        """Save the baseline once there has been enough audio."""
        baselines = start.baselines
        new_s = baselines.heard_s - start.heard_s
        if not new_s or start.earlier_s + new_s < wanted_s:
            return LearningProgress(min(start.earlier_s + new_s, wanted_s), wanted_s)
        if (last := baselines.learning.get(name)) and last.problem and time.monotonic() < self._retry_at:
            return last
        try:
            baselines.save(name, new_s, start.since + self._clock.steps().total_s)
        except UserError as error:
            self._retry_at = time.monotonic() + _RETRY_S
            return LearningProgress(wanted_s, wanted_s, str(error))
        _log.info("The baseline %r has been learnt, so its rules are armed.", name)
        return LearningProgress(wanted_s, wanted_s)


def _wanted_s(unit: SourceUnit) -> dict[str, float]:
    """If several rules wait for one baseline, the longest time counts."""
    saved, wanted_s = unit.monitor.baselines.saved, dict[str, float]()
    for rule in (each.rule for each in unit.monitor.evaluators):
        if rule.learn_s is not None and rule.baseline not in saved:
            wanted_s[rule.baseline] = max(rule.learn_s, wanted_s.get(rule.baseline, 0))
    return wanted_s
