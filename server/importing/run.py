"""Takes one run's files through the processor and the monitor of a live source."""

import math
from collections.abc import Callable, Sequence

from hertzfall.dsp.core.arrays import Floats

from ..audio.decoder import Block, Report
from ..common.data_folder import DataFolder
from ..common.errors import UserError
from ..common.supervision import Faults
from ..history.imports import Part
from ..model.formats import SourceOptions
from ..model.settings import Setup
from ..monitor.baselines import Baselines, baseline_file
from ..monitor.event_log import EventLog
from ..monitor.live import LiveMonitor
from ..pipeline.checks import Health, InputChecks
from ..pipeline.processor import Processor
from ..pipeline.reblocker import Reblocker
from .buffer import RunBuffer
from .files import timed_blocks

_MIN_GAP_S = 1e-4  # less is rounding
_MAX_SHORTFALL_S = 0.01


class RunAnalysis:
    """It has no rules, so it raises no alert. `on_progress` gets the seconds that have just been done."""

    def __init__(
        self, name: str, setup: Setup, folder: DataFolder, buffer: RunBuffer, on_progress: Callable[[float], None]
    ) -> None:
        self._setup, self._buffer, self._on_progress = setup, buffer, on_progress
        self.faults: set[str] = set()  # of the parts of the monitor that have raised, and so left something out
        self._faults = Faults(name)
        baselines = Baselines(name, baseline_file(folder), buffer)
        self._reblocker = Reblocker(LiveMonitor(name, self._faults, baselines, EventLog(buffer), buffer))
        self._processor: Processor | None = None
        self._format = (0, 0)
        self._end = 0.0  # of the audio so far

    def add_file(self, path: str, parts: Sequence[Part], options: SourceOptions) -> None:
        """Analyse those parts of it. What is missing from it, or lies between them, is a gap."""
        file_start, reached = parts[0].start - parts[0].offset_s, 0.0
        with timed_blocks(path, Report(), options) as blocks:
            for offset_s, block in blocks:
                start, rate = file_start + offset_s, block.sample_rate
                for part in parts:
                    first, stop = (max(0, round((edge - start) * rate)) for edge in (part.start, part.end))
                    if len(samples := block.samples[first:stop]):
                        if not block.lost:
                            self._process(block, samples, start + first / rate)
                        self._on_progress(len(samples) / rate)
                if (reached := start + block.duration_s) >= parts[-1].end:
                    break
        if reached < parts[-1].end - _MAX_SHORTFALL_S:
            raise UserError("it has changed since it was first read")

    def close(self) -> None:
        """End the sounds, and write all that is left."""
        if self._processor is not None:
            self._processor.close()
        self.faults.update(self._faults.current())
        self._buffer.write()

    def _process(self, block: Block, samples: Floats, start: float) -> None:
        is_gap = self._processor is not None and start - self._end > _MIN_GAP_S
        if self._processor is None or block.audio_format != self._format:
            self._processor = self._new_processor(block)
        self._end = start + len(samples) / block.sample_rate
        self._processor.process(samples, self._end, is_gap)
        self.faults.update(self._faults.current())
        if self._buffer.is_full:
            self._buffer.write()

    def _new_processor(self, block: Block) -> Processor:
        if self._processor is not None:
            self._processor.close()
        self._processor, (rate, channels) = None, block.audio_format
        checks = InputChecks(rate, channels, Health(), block.clips_at, period_s=math.inf)
        processor = Processor(rate, range(1, channels + 1), checks, [self._reblocker])
        processor.configure(self._setup)
        self._format = block.audio_format
        return processor
