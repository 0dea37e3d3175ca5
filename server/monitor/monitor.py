"""The monitor, live or on a file: the search for sounds, then the rules. Each is kept from the others' faults."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol

from hertzfall.dsp.loud.event import Loud
from hertzfall.dsp.sounds.search import SoundSearch

from ..common.supervision import Faults, Supervisor
from ..pipeline.block import AudioBlock
from ..pipeline.meters import Meters
from ..pipeline.reblocker import IntervalOutput
from .detector import RuleInput
from .interval import Interval
from .profile import Profile, Profiles
from .rule_evaluator import RuleEvaluator


class SoundTracker(Protocol):
    """What runs the search, and keeps what it finds."""

    @property
    def search(self) -> SoundSearch | None: ...

    def process(self, block: AudioBlock) -> None: ...

    def close(self) -> None:
        """End every sound."""

    def abandon(self) -> None:
        """Start afresh, without calling on a search that has raised."""


class Monitor(IntervalOutput, ABC):
    def __init__(self, tracker: SoundTracker, evaluators: Sequence[RuleEvaluator], faults: Faults) -> None:
        self.evaluators = evaluators  # replaced whole, since other threads read it
        self._tracker = tracker
        self._tracking = Supervisor(faults, "the tone tracker")
        self._profiling = Supervisor(faults, "the learning of baselines")
        self._interval: Interval | None = None
        self._profiles = Profiles()

    def process(self, block: AudioBlock, slot: int, meters: Meters) -> None:
        self._track(self._tracker.process, block)
        self._interval = interval = Interval(block, slot, self._interval)
        given = RuleInput(interval, self._tracker.search, self._profile(interval), self._find_loud(block, meters))
        self._record(given, meters)
        for evaluator in self.evaluators:
            evaluator.process(given)
        interval.release()

    def close(self) -> None:
        """End the sounds, and every alert but that the source is lost."""
        self._track(self._tracker.close)
        for evaluator in self.evaluators:
            if evaluator.rule.kind != "lost":
                evaluator.end()

    @abstractmethod
    def _find_loud(self, block: AudioBlock, meters: Meters) -> Sequence[Loud]:
        """Return the loud events of an interval that the search has had."""

    def _record(self, given: RuleInput, meters: Meters) -> None:
        """Keep the interval for later, which only a live monitor does."""

    def _profile(self, interval: Interval) -> Profile | None:
        try:
            return None if self._profiling.is_paused else self._profiles.after(interval, self._tracker.search)
        except Exception as error:
            self._profiling.failed(error)
            self._profiles = Profiles()
            return None

    def _track(self, step: Callable[..., None], *arguments: AudioBlock) -> None:
        if not self._tracking.attempt(step, *arguments):
            try:
                self._tracker.abandon()
            except Exception as error:
                self._tracking.failed(error)
