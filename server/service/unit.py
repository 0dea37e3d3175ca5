"""One source with all that belongs to it: its pipeline, its monitor and its broadcaster."""

import asyncio
import functools
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from ..common.data_folder import DataFolder
from ..listening.recording import Recording
from ..model.rule import Rule
from ..model.status import SoundInBrief, SourceOverview, SourceStatus
from ..monitor.live import LiveMonitor
from ..pipeline.pipeline import Pipeline
from ..stream.audience import Audience
from ..stream.broadcaster import Broadcaster
from ..stream.viewer import CloseReason
from .compilation import Compilation

_POLL_S = 0.005
_FINISH_S = 3.0  # for the worker to end its events, which on a busy machine may take longer than the rest


class SourceUnit:
    """Start, stop and close it on the event loop."""

    broadcaster: Broadcaster  # from `attach` on

    def __init__(
        self,
        pipeline: Pipeline,
        monitor: LiveMonitor,
        recording: Recording | None,
        compilation: Compilation,
        folder: DataFolder,
    ) -> None:
        # A method would tie the unit to its broadcaster in a cycle.
        self.status = functools.partial(_status, pipeline, compilation, folder)
        self.name = pipeline.name
        self.pipeline, self.monitor, self.recording = pipeline, monitor, recording

    def attach(self, audience: Audience) -> None:
        self.broadcaster = Broadcaster(self.pipeline, audience, self.monitor.peaks, self.status)

    async def start(self, patience_s: float) -> None:
        """Give it a moment to open, so that the next request finds it running."""
        self.pipeline.start()
        await _wait(lambda: self.pipeline.condition.state != "starting", patience_s)

    async def stop(self, patience_s: float) -> None:
        """End its threads and its events. Its viewers stay, and its last frame can still be read."""
        self.pipeline.stop()
        await _wait(lambda: not self.pipeline.has_threads, patience_s)
        await _wait(lambda: not self.pipeline.is_working, _FINISH_S)
        for evaluator in self.monitor.evaluators:
            evaluator.end()

    def set_rules(self, rules: Sequence[Rule]) -> Future[None]:
        """Any thread may call this."""
        return self.pipeline.submit(functools.partial(self.monitor.set_rules, rules))

    async def close(self, reason: CloseReason) -> None:
        """After `stop`, send its viewers away, and let go of all that it holds."""
        self.pipeline.disconnect()
        await self.broadcaster.close(reason)

    def overview(self) -> SourceOverview:
        status = self.status()
        batch = self.pipeline.latest if status.state == "running" else None
        peaks = self.monitor.peaks(batch, "mix", 1) if batch else []
        details = {each.rule.name: alert.detail for each in self.monitor.evaluators for alert in each.alerts}
        return SourceOverview(
            **status.model_dump(),
            level_db=batch.layout.meters.slow_db() if batch else None,
            unit=batch.layout.scale.unit("mix") if batch else "dBFS",
            tone_hz=round(peaks[0].frequency_hz, 2) if peaks else None,
            alerts=list(details),
            alert_details=details,
            sounds=[SoundInBrief(**tone.model_dump()) for tone in self.monitor.tones.current()[:3]],
        )


def _status(pipeline: Pipeline, compilation: Compilation, folder: DataFolder) -> SourceStatus:
    status, share, damaged = pipeline.status(), compilation.share, folder.problems()
    return (
        status
        if share == 1 and not damaged
        else status.model_copy(update={"compiled": share, "damaged_files": damaged})
    )


async def _wait(condition: Callable[[], bool], patience_s: float) -> None:
    deadline = time.monotonic() + patience_s
    while not condition() and time.monotonic() < deadline:
        await asyncio.sleep(_POLL_S)
