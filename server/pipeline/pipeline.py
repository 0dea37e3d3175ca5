"""One source from end to end: its two threads, its settings and its status."""

import asyncio
import functools
import sys
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future

from ..common.errors import UserError, shown
from ..common.supervision import Faults, Supervisor
from ..common.wall_clock import WallClock
from ..model.calibration import Corrections
from ..model.settings import Settings, Setup
from ..model.status import SourceStatus
from ..sources.base import Source
from .batch import Batch, Extra
from .capture import Capture, Condition
from .checks import Health, dead_channels_text
from .layout import Layout
from .reblocker import IntervalOutput
from .worker import Recorder, Tap, Worker
from .worker_lock import WorkerLock

_FRESH_S = 0.04
_CATCH_UP_S, _POLL_S = 0.2, 0.001
_SILENCE = "Digital silence: every sample is zero."
_SILENT_MICROPHONE = _SILENCE + (
    " Allow microphone access under System Settings, Privacy & Security."
    if sys.platform == "darwin"
    else " Check that the input is not muted, and that this program has permission to use the microphone."
)


class Pipeline:
    """The one face of a capture and its worker. Any thread may call it."""

    def __init__(self, name: str, source: Source, setup: Setup, lock: WorkerLock, clock: WallClock) -> None:
        self.name = name
        self.setup = setup  # as last asked for. `layout.setup` is what the worker has taken up.
        self.faults = Faults(f"Source {name!r}")
        self._capture = Capture(name, source, self.faults)
        self._worker = Worker(self._capture, setup, self.faults, lock, clock)
        self._worker.watch(False, {})
        self._threads: list[threading.Thread] = []
        self._changing = threading.Lock()
        self._catching_up: Future[None] | None = None

    def start(self) -> None:
        """After a stop, the audio goes on from now, with a gap."""
        if self.has_threads:
            raise UserError(f"the source {shown(self.name)} has not stopped")
        self._capture.resume()
        # Daemons, because a driver can block a thread for good, and that must not keep the process alive.
        self._threads = [
            threading.Thread(target=self._capture.run, name=f"capture {self.name}", daemon=True),
            threading.Thread(target=self._worker.run, name=f"worker {self.name}", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Ask both threads to end, without waiting for them."""
        self._capture.stop()

    @property
    def has_threads(self) -> bool:
        return any(thread.is_alive() for thread in self._threads)

    @property
    def is_working(self) -> bool:
        return bool(self._threads) and self._threads[-1].is_alive()

    def connect(self, monitor: IntervalOutput, tap: Tap | None) -> None:
        """Call this before the start."""
        self._worker.reblocker.monitor, self._worker.tap = monitor, tap

    def record(self, recorder: Recorder | None) -> None:
        """It is called on the worker with the audio from now on, before any filter, until None replaces it."""
        self._worker.recorder = recorder

    def subscribe(self, consumer: Callable[[Batch], None]) -> None:
        """It is called on the worker with each batch, so it must be quick and never wait."""
        self._worker.display.consumers += (consumer,)

    def disconnect(self) -> None:
        """Let go of the consumers and the monitor, after the stop."""
        self._worker.display.consumers, self._worker.reblocker.monitor = (), IntervalOutput()
        self._worker.drop_commands()

    def submit(self, command: Callable[[], object]) -> Future[None]:
        """Have the worker run it between two blocks. While the source is stopped, it waits for the next start."""
        return self._worker.submit(command)

    def watch(self, is_watched: bool, extras: Mapping[Extra, Supervisor], max_delay_s: float = 0.0) -> None:
        """While it is watched, each frame is published within `max_delay_s`, with the results of the extras."""
        self.submit(functools.partial(self._worker.watch, is_watched, extras, max_delay_s))

    def wake(self) -> None:
        """Have the worker look again at what there is to do."""
        self._capture.arrived.set()

    async def catch_up(self, *, frames_only: bool = False) -> None:
        """Wait a moment, until the audio up to now has been analysed."""
        capture, worker, asked = self._capture, self._worker, time.monotonic()
        if frames_only and worker.is_watched and not worker.max_delay_s:
            return
        if capture.stopping or capture.condition.state != "running" or capture.is_congested():
            return
        is_stale = capture.delivered_at < asked - _FRESH_S
        if is_stale and capture.is_sleeping:
            capture.wake()
            await _until(lambda: capture.delivered_at >= asked, asked + _CATCH_UP_S)
        if is_stale or worker.has_backlog:
            done = self._catching_up
            if done is None or done.running() or done.done():  # requests that come together share one
                done = self._catching_up = self.submit(worker.catch_up)
            await _until(done.done, asked + _CATCH_UP_S)

    def check(self, settings: Settings) -> None:
        """Raise UserError if this source cannot take the settings. This may design a long filter."""
        segment = self._worker.segment
        sample_rate, channels = (
            (segment.sample_rate, segment.channels) if segment else self._capture.audio_format or (0, 1)
        )
        settings.check_memory(channels)
        if sample_rate or settings.prefilter == "taps":  # the others depend on the sample rate
            settings.prefilter_taps(sample_rate, self.setup.corrections.taps)

    def change(self, settings: Settings | None = None, corrections: Corrections | None = None) -> None:
        with self._changing:
            self.setup = Setup(settings or self.setup.settings, corrections or self.setup.corrections)
            self.submit(functools.partial(self._worker.configure, self.setup))

    @property
    def layout(self) -> Layout | None:
        return self._worker.display.layout

    @property
    def latest(self) -> Batch | None:
        return self._worker.display.latest

    @property
    def frames(self) -> int:
        return self._worker.display.frames

    @property
    def health(self) -> Health:
        return self._worker.health

    @property
    def cpu_s(self) -> float:
        return self._worker.load.total_cpu_s

    def heard_until(self) -> float:
        """Return the Unix time of the last sample that the worker has analysed."""
        return self._worker.time + self._worker.clock.steps().total_s

    @property
    def condition(self) -> Condition:
        condition, worker = self._capture.condition, self._worker
        if self._capture.stopping:
            return Condition("ended", "it has been stopped")
        if worker.trouble is not None:
            return worker.trouble
        if condition.state == "running" and self.layout is None:
            return Condition("starting", condition.detail)
        if condition.state == "ended" and not worker.is_drained:
            return Condition("running", "")
        if condition.state == "running" and worker.health.silent:
            return Condition("running", _SILENT_MICROPHONE if self._capture.kind == "microphone" else _SILENCE)
        if (
            condition.state == "running"
            and (health := worker.health).dead_channels
            and self._capture.kind == "microphone"
        ):
            return Condition("running", f"{condition.detail}: {dead_channels_text(health)}; choose a channel to use")
        return condition

    def status(self) -> SourceStatus:
        condition, segment, health = self.condition, self._worker.segment, self.health
        running = condition.state == "running"
        return SourceStatus(
            name=self.name,
            kind=self._capture.kind,
            state=condition.state,
            detail=condition.detail,
            sample_rate=segment.sample_rate if segment else None,
            channels=segment.channels if segment else None,
            frames=self.frames,
            gaps=self._worker.timeline.gaps,
            lost_samples=self._worker.timeline.lost_samples,
            clipping=running and health.clipping,
            silent=running and health.silent,
            dead_channels=list(health.dead_channels) if running else [],
            clipped_samples=health.clipped_samples,
            non_finite_samples=health.non_finite_samples,
            dc_offset=health.dc_offset(),
            faults=self.faults.current(),
            load=round(self._worker.load.share, 3) if running else 0,
            warning=self._worker.load.warning if running else "",
            audio=self._worker.tap is not None,
            listeners=self._worker.tap.listeners() if self._worker.tap else 0,
        )


async def _until(condition: Callable[[], bool], deadline: float) -> None:
    while not condition() and time.monotonic() < deadline:
        await asyncio.sleep(_POLL_S)
