"""A source's worker thread: it waits, runs the commands in its queue, and takes the ring's audio to the processor."""

import contextlib
import logging
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Protocol

import numpy as np

from hertzfall.dsp.core.arrays import Floats

from ..common.errors import UserError
from ..common.supervision import Faults, Supervisor
from ..common.wall_clock import WallClock
from ..model.settings import Setup
from ..model.status import LOST
from .batch import Extra
from .capture import Capture, Condition, Segment
from .checks import Health, InputChecks
from .display import Display
from .load import Load
from .pace import Pace
from .processor import Processor
from .reblocker import IntervalOutput, Reblocker
from .timeline import Timeline
from .worker_lock import WorkerLock

_MAX_READ_VALUES = 1 << 17
_MAX_TURN_S = 0.2  # so that a worker which never catches up still takes commands, and reports its load
_QUIET_S = 0.75  # after so long without audio, what is held is handed on
_LOST_TICK_S = 0.25
_LIGHT_LOAD = 0.1
_log = logging.getLogger(__name__)


Recorder = Callable[[Floats, int, bool], None]  # copies a block as it came; it also gets the sample rate, and the gap


class Tap(Protocol):
    """What keeps a source's audio."""

    def add(self, block: Floats, sample_rate: int, until: float, gap: bool, step_s: float) -> None:
        """Copy a block as it came from the source. `until` is its end's Unix time, `step_s` after steady time."""

    def listeners(self) -> int: ...


class Worker:
    """Other threads may read its attributes, which it replaces whole. To change it, they `submit` a command."""

    def __init__(self, capture: Capture, setup: Setup, faults: Faults, lock: WorkerLock, clock: WallClock) -> None:
        self.clock = clock
        self.tap: Tap | None = None
        self.recorder: Recorder | None = None
        self.timeline, self.load = Timeline(clock), Load(capture.name)
        self.reblocker = Reblocker(IntervalOutput())
        self.display = Display(self.reblocker)
        self.segment: Segment | None = None
        self.health = Health()
        self.time = 0.0  # of the last sample analysed, in steady time
        self.trouble: Condition | None = None
        self.is_watched = False
        self.max_delay_s = 0.0  # that every viewer allows
        self.is_drained = False  # the source has ended, and all that it gave is published
        self._capture, self._setup, self._lock, self._pace = capture, setup, lock, Pace()
        self._analysis, self._timer = Supervisor(faults, "the analysis"), Supervisor(faults, "the rules' timer")
        self._commands: deque[tuple[Callable[[], object], Future[None]]] = deque()
        self._processor: Processor | None = None
        self._is_working = False
        self._processed_at = 0.0  # in monotonic time

    @property
    def has_backlog(self) -> bool:
        """Asked in the order in which audio moves, so that another thread cannot miss it on its way."""
        is_in_ring = bool(self.segment and self.segment.ring.available)
        return is_in_ring or self._is_working or self.reblocker.are_meters_behind

    def submit(self, command: Callable[[], object]) -> Future[None]:
        """Have the worker run it before it next reads the ring. Any thread may call this."""
        self._commands.append((command, done := Future[None]()))
        self._capture.arrived.set()
        return done

    def drop_commands(self) -> None:
        """Those left after the stop refer to the worker, and would keep it alive."""
        self._commands.clear()

    def configure(self, setup: Setup) -> None:
        """A command."""
        self._setup = setup
        if self._processor is None or self.segment is None:
            return
        ring = self.segment.ring
        try:
            self._processor.configure(setup, lambda count: ring.last(count, ring.consumed))
            self.trouble = None
        except UserError as error:
            if self.trouble != Condition("failed", str(error)):
                _log.warning("Source %r: %s (failed).", self._capture.name, error)
            self.trouble = Condition("failed", str(error))

    def watch(self, is_watched: bool, extras: Mapping[Extra, Supervisor], max_delay_s: float = 0.0) -> None:
        """A command."""
        self.is_watched = self.display.makes_every_frame = is_watched
        self.display.extras, self.max_delay_s = extras, max_delay_s

    def catch_up(self) -> None:
        """A command: analyse and meter all that has arrived."""
        self._read_ring()
        self.reblocker.update_meters()

    def run(self) -> None:
        is_stopping = is_lost = False
        while not is_stopping:
            self._capture.arrived.wait(_LOST_TICK_S if is_lost else _QUIET_S)
            is_stopping = self._capture.stopping
            with self.load.measured(), self._lock.held() if self._may_wait() else contextlib.nullcontext():
                is_lost = self.work(is_stopping)

    def work(self, is_stopping: bool = False) -> bool:
        """Do all that there is to do, and return whether the source is lost. A fault costs the processor."""
        self._is_working = True
        self._capture.run_watchdog()
        state = "ended" if is_stopping else self._capture.condition.state
        try:
            while self._commands:
                _run(*self._commands.popleft())
            if self._read_ring() and not is_stopping:
                self._capture.arrived.set()
                state = "running"
            elif state == "ended" or time.monotonic() > self._processed_at + _QUIET_S:
                self._finish_audio(is_lost=state in LOST or self.trouble is not None)
            self.is_drained = state == "ended"
        except Exception as error:
            self._analysis.failed(error)
            self.trouble, self._processor = Condition("waiting", f"internal error: {type(error).__name__}"), None
            self.timeline.interrupt()
        self._is_working = False
        is_lost = state in LOST or self.trouble is not None
        if not self._capture.stopping:  # a source that is told to stop is not lost
            self._timer.attempt(self.reblocker.monitor.tick, is_lost)
        return is_lost

    def _may_wait(self) -> bool:
        is_wanted_now = self.is_watched or self._commands or self._capture.kind == "microphone"
        return not is_wanted_now and self.load.cpu_share < _LIGHT_LOAD

    def _read_ring(self) -> bool:
        """Process what has arrived, for one turn at the most. Return whether more is waiting."""
        deadline = time.perf_counter() + _MAX_TURN_S
        while not self._analysis.is_paused and (opened := self._open_segment()):
            segment, processor = opened
            if segment.ring.available:
                self._read_block(segment, processor)
            self._capture.set_pace(segment, *self._next_wakes(segment))
            if not (segment.ring.available or self._capture.segments):
                break
            if self._commands or time.perf_counter() > deadline:
                return True
        return False

    def _next_wakes(self, segment: Segment) -> tuple[int, int]:
        if self.tap is not None and self.tap.listeners():
            return self._pace.of_frames(segment, *self.display.pace(), 0.0)
        if self.is_watched:
            return self._pace.of_frames(segment, *self.display.pace(), self.max_delay_s)
        return self._pace.of_batches(segment)

    def _open_segment(self) -> tuple[Segment, Processor] | None:
        """Move on to the next segment once this one has been read. Each gets a new processor, as does a fault."""
        if self._capture.segments and not (self.segment and self.segment.ring.available):
            if self._processor is not None:
                self._processor.flush()
            self.segment, self._processor = self._capture.segments.popleft(), None
        if self.segment is None:
            return None
        if self._processor is None:
            rate, channels = self.segment.sample_rate, self.segment.channels
            checks = InputChecks(rate, channels, self.health, self.segment.full_scale)
            self._processor = Processor(rate, range(1, channels + 1), checks, [self.reblocker, self.display])
            self.health = checks.health
            self.display.reset()
            self.configure(self._setup)
        return self.segment, self._processor

    def _read_block(self, segment: Segment, processor: Processor) -> None:
        count = min(segment.ring.available, _MAX_READ_VALUES // segment.channels)
        read = segment.ring.read(samples := np.empty((count, segment.channels), np.float32))
        if not read.samples:
            return
        until, is_gap = self.timeline.advance(segment, read, self.display.frame_spacing())
        self.display.step_s = step_s = self.timeline.step_s
        if self.tap is not None:
            self.tap.add(samples[: read.samples], segment.sample_rate, until + step_s, is_gap, step_s)
        if (recorder := self.recorder) is not None:
            recorder(samples[: read.samples], segment.sample_rate, is_gap)
        processor.process(samples[: read.samples], until, is_gap)
        self.health, self.time = processor.checks.health, processor.time
        self.load.add_audio(read.samples / segment.sample_rate)
        if self.trouble is None:
            self._processed_at = time.monotonic()

    def _finish_audio(self, is_lost: bool) -> None:
        """A source that has only stalled keeps its filters running, and its sounds and alerts."""
        if is_lost and self._processor is not None:
            self._processor.close()
            self.health, self.time = self._processor.checks.health, self._processor.time
            return
        self.reblocker.flush()
        if is_lost:
            self.reblocker.close()


def _run(command: Callable[[], object], done: Future[None]) -> None:
    done.set_running_or_notify_cancel()
    try:
        command()
    finally:
        done.set_result(None)
