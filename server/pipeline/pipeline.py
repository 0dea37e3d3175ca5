"""One source from end to end: its two threads, its settings and its status."""

import sys
import threading

from pydantic import BaseModel, Field

from ..calibration import Corrections
from ..settings import Settings
from ..sources.base import Source
from .capture import Capture, Condition, State
from .worker import Worker

_SILENCE = "Digital silence: every sample is zero."
_SILENT_MICROPHONE = (
    " Allow microphone access under System Settings, Privacy & Security."
    if sys.platform == "darwin"
    else " Check that the input is not muted, and that this program has permission to use the microphone."
)


class SourceStatus(BaseModel):
    name: str
    kind: str = Field(description="microphone, demo, synthetic, file, pipe or stream")
    state: State
    detail: str = Field(description="Why it is in this state, or what the user should know about it.")
    sample_rate: int | None = Field(description="Null until the source has opened.")
    channels: int | None
    frames: int = Field(description="Frames analysed since the start.")
    gaps: int = Field(description="How often audio was lost.")
    lost_samples: int = Field(description="For each channel.")
    clipping: bool = Field(description="Whether it clipped in the last two seconds.")
    silent: bool = Field(description="Whether every sample of the last second was zero.")
    clipped_samples: int
    non_finite_samples: int = Field(description="NaN, infinite or absurd values, which were taken as zero.")


class Pipeline:
    def __init__(self, name: str, source: Source, settings: Settings, corrections: Corrections) -> None:
        self.name = name
        self._capture = Capture(name, source)
        self.worker = Worker(self._capture, settings, corrections)
        # Daemons, because a driver can block a thread for good, and that must not keep the process alive.
        self._threads = [
            threading.Thread(target=self._capture.run, name=f"capture {name}", daemon=True),
            threading.Thread(target=self.worker.run, name=f"worker {name}", daemon=True),
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._capture.stop()

    def join(self, timeout_s: float) -> None:
        for thread in self._threads:
            thread.join(timeout_s / len(self._threads))

    def check(self, settings: Settings) -> None:
        """Raise UserError if this source cannot take the settings."""
        take = self.worker.take
        settings.check_memory(take.channels if take else 1)
        if take or settings.prefilter == "taps":  # the others depend on the sample rate
            settings.prefilter_taps(take.sample_rate if take else 0, self.worker.corrections.taps)

    def change(self, settings: Settings | None = None, corrections: Corrections | None = None) -> None:
        self.worker.settings = settings or self.worker.settings
        self.worker.corrections = corrections or self.worker.corrections
        self._capture.arrived.ring()

    @property
    def condition(self) -> Condition:
        condition, worker = self._capture.condition, self.worker
        if worker.fault is not None:
            return Condition("failed", worker.fault)
        if condition.state == "running" and worker.layout is None:
            return Condition("starting", condition.detail)
        if condition.state == "ended" and not worker.drained:
            return Condition("running", "")
        if condition.state == "running" and worker.health.silent:
            return Condition("running", _SILENCE + _SILENT_MICROPHONE * (self._capture.kind == "microphone"))
        return condition

    def status(self) -> SourceStatus:
        condition, worker = self.condition, self.worker
        take, health = worker.take, worker.health
        running = condition.state == "running"
        return SourceStatus(
            name=self.name,
            kind=self._capture.kind,
            state=condition.state,
            detail=condition.detail,
            sample_rate=take.sample_rate if take else None,
            channels=take.channels if take else None,
            frames=worker.frames,
            gaps=worker.gaps,
            lost_samples=worker.lost_samples,
            clipping=running and health.clipping,
            silent=running and health.silent,
            clipped_samples=health.clipped_samples,
            non_finite_samples=health.non_finite_samples,
        )
