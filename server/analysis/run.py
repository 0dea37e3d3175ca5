"""Takes a decoder's blocks through the processor at full speed, and gathers the results."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.decibels import FLOOR_DB, level_db
from hertzfall.dsp.filters.prediction import MAX_FITTED

from ..audio.decoder import BLOCK_VALUES, Block, Report
from ..audio.start_time import StartTime
from ..common.errors import UserError
from ..model.calibration import LevelScale
from ..model.event import Event, LoudEvent, SoundEvent
from ..model.settings import Setup
from ..pipeline.block import AudioBlock, Output, Stream
from ..pipeline.checks import Health, InputChecks, dead_channels_text
from ..pipeline.processor import Processor
from ..pipeline.reblocker import INTERVAL_S, Reblocker
from .alerts import FileAlerts, FileRule
from .measurements import FileMeasurements
from .multi_resolution import PictureStft
from .options import AnalyseOptions
from .sounds import FileSounds, FramedAhead
from .spectrum import FileSpectrum

_NOTABLE_OFFSET = 0.001
_NOTABLE_BELOW_DB = 20  # the RMS level; less may be a tone's unfinished cycle
_Event = TypeVar("_Event", bound=Event)


@dataclass
class FileAnalysis:
    sample_rate: int
    channels: int
    samples: int
    spectrum: FileSpectrum
    measurements: dict[str, Any] = field(default_factory=dict)
    events: list[SoundEvent] | None = None  # None if they were not sought
    steady_lines: Sequence[tuple[float, float]] = ()  # the frequency and energy of each
    picture_stft: PictureStft | None = None
    alerts: list[Event] | None = None  # None if there are no rules
    loud_events: list[LoudEvent] | None = None  # None if they were not sought
    start_s: float = 0.0  # where in the input the analysis began; times count from the start of the input

    @property
    def duration_s(self) -> float:
        return self.samples / self.sample_rate


class _FileDisplay(Output):
    """Makes the spectrum and the picture. It holds the start back until that shows whether a frame will fit."""

    spectrum: FileSpectrum  # from then on

    def __init__(self, options: AnalyseOptions, report: Report, has_picture: bool) -> None:
        self.picture_stft: PictureStft | None = None
        self._options, self._report, self._has_picture = options, report, has_picture
        self._start: list[AudioBlock] | None = []

    def process(self, block: AudioBlock) -> None:
        if self._start is None:
            self.spectrum.add(block.samples)
            if self.picture_stft is not None:
                self.picture_stft.add(block.samples)
            return
        self._start.append(block)
        if sum(len(each.samples) for each in self._start) >= max(block.stream.setup.settings.fft_size, MAX_FITTED):
            self._begin(self._start)

    def close(self) -> None:
        if self._start:
            self._begin(self._start)
        self.spectrum.finish()

    def _begin(self, blocks: list[AudioBlock]) -> None:
        (rate, setup, scale, _), samples = blocks[0].stream, np.concatenate([each.samples for each in blocks])
        self._start, sure_samples = None, int(self._report.sure_s * rate)
        self.spectrum = FileSpectrum(
            samples, rate, setup.settings, scale, self._options.axis, sure_samples, self._has_picture
        )
        if self._has_picture:
            self.picture_stft = PictureStft(self.spectrum, scale.weights("mix"), self._options, sure_samples)
            self.picture_stft.add(samples)


class _FirstChannel(Output):
    """Keeps a transfer function's reference from an output that is only for the measured channel."""

    def __init__(self, output: Output) -> None:
        self._output = output

    def configure(self, stream: Stream) -> None:
        self._stream = stream._replace(scale=LevelScale(stream.scale.offsets_db[:1]))
        self._output.configure(self._stream)

    def process(self, block: AudioBlock) -> None:
        self._output.process(block._replace(stream=self._stream, samples=block.samples[:, :1].copy()))

    def flush(self) -> None:
        self._output.flush()

    def close(self) -> None:
        self._output.close()


def analyse(
    blocks: Iterator[Block],
    report: Report,
    setup: Setup,
    options: AnalyseOptions,
    measure: bool,
    on_progress: Callable[[float], None],
    rules: Sequence[FileRule] = (),
    has_picture: bool = False,
    start_s: float = 0.0,
    recorded_at: Callable[[], StartTime | None] = lambda: None,
) -> FileAnalysis:
    """Without `measure`, only the spectrum is computed. `on_progress` gets the seconds done.

    `start_s` is the time of the first block, and is added to every time in the result.
    `recorded_at` is asked once that block has been read, for the hours of rules.
    """
    if (first := next(blocks, None)) is None:
        raise UserError("it holds no samples")
    rate, channels = first.audio_format
    used = options.channels_used(channels)
    shown_scale = setup.corrections.scale(used[:1] if options.reference else used)
    setup.settings.check_memory(len(shown_scale.offsets_db))
    display, sounds = _FileDisplay(options, report, has_picture), FileSounds(rate, shown_scale, report)
    flags = options.measurement_flags()
    measurements = FileMeasurements(rate, used, setup.corrections.scale(used), flags, sounds.take_changes)
    alerts = FileAlerts(rules, sounds, report, recorded_at() if rules else None, start_s)
    outputs: list[Output] = (
        [display, Reblocker(alerts.monitor) if rules else FramedAhead(sounds)] if measure else [display]
    )
    outputs = [_FirstChannel(each) for each in outputs] if options.reference else outputs
    checks = InputChecks(rate, len(used), Health(), first.clips_at, period_s=math.inf)
    processor = Processor(rate, used, checks, [measurements, *outputs] if measure else outputs)
    processor.configure(setup)

    count = 0
    for block in _joined(_samples(itertools.chain([first], blocks), report, start_s), BLOCK_VALUES // channels):
        step = round(INTERVAL_S * rate) if rules else len(block)  # so that a rule can tell when it clipped
        for samples in np.split(_columns(block, used), range(step, len(block), step)):
            count += len(samples)
            processor.process(samples, count / rate)
        on_progress(count / rate)
    processor.close()

    result = FileAnalysis(rate, channels, count, display.spectrum, picture_stft=display.picture_stft, start_s=start_s)
    if count < setup.settings.fft_size:
        report.warn(
            f"the input has {count} samples, shorter than a frame of {setup.settings.fft_size}, "
            f"so it was analysed with {result.spectrum.settings.fft_size} points"
        )
    if measure:
        result.measurements = measurements.finish(checks.health)
        _warn_of_faults(checks.health, report)
        if checks.health.dead_channels and not options.reference:
            report.warn(f"{dead_channels_text(checks.health)}; --channel chooses one")
        for warning in measurements.warnings:
            report.warn(warning)
        result.alerts = _moved(alerts.events(), start_s) if rules else None
        result.events = _moved(sounds.events("file", used[0] if options.reference else options.channel), start_s)
        result.steady_lines = sounds.steady_lines()
        if not options.reference:  # whose signal would be in the meters' mix
            loud = [each.model_copy(update={"channel": options.channel}) for each in measurements.loud.finish()]
            result.loud_events = _moved(loud, start_s)
    return result


def _moved(events: list[_Event], by_s: float) -> list[_Event]:
    names = ("start", "end", "seen")
    return [each.model_copy(update={name: round(getattr(each, name) + by_s, 3) for name in names}) for each in events]


def _columns(samples: Floats, channels: Sequence[int]) -> Floats:
    columns = [channel - 1 for channel in channels]
    return samples if columns == list(range(samples.shape[1])) else samples.take(columns, axis=1)


def _samples(blocks: Iterator[Block], report: Report, start_s: float) -> Iterator[Floats]:
    """Stop if the format changes, and say what was lost."""
    audio_format, at_s, lost_s, losses, was_lost = None, start_s, 0.0, [], False
    for block in blocks:
        audio_format = audio_format or block.audio_format
        if audio_format != block.audio_format:
            change = f"{block.sample_rate} Hz and {block.audio_format[1]} channel(s)"
            report.warn(f"at {at_s:.6g} s the input changes to {change}; the rest was not analysed")
            break
        if block.lost:
            lost_s += block.duration_s
            losses += [] if was_lost else [at_s]
        at_s, was_lost = at_s + block.duration_s, block.lost
        yield block.samples
    if losses:
        report.warn(
            f"{lost_s:.4g} s is missing in {len(losses)} gap(s), from {losses[0]:.6g} s on, and counts as silence"
        )


def _joined(pieces: Iterator[Floats], least: int) -> Iterator[Floats]:
    """Join small pieces, so that all but the last have `least` samples."""
    held: list[Floats] = []
    count = 0
    for samples in pieces:
        held.append(samples)
        count += len(samples)
        if count >= least:
            yield held[0] if len(held) == 1 else np.concatenate(held)
            held, count = [], 0
    if count:
        yield np.concatenate(held)


def _warn_of_faults(health: Health, report: Report) -> None:
    if health.clipped_samples:
        report.warn(f"{health.clipped_samples} samples are clipped")
    if health.non_finite_samples:
        report.warn(f"{health.non_finite_samples} samples are not finite, and were taken as zero")
    offset = health.dc_offset()
    if abs(offset) >= _NOTABLE_OFFSET and level_db(2 * offset**2) > max(health.rms_dbfs) - _NOTABLE_BELOW_DB:
        report.warn(f"the input has a DC offset of {offset:+.4f}, which the weighted levels and the bands leave out")
    if max(health.peak_dbfs) <= FLOOR_DB:
        report.warn("the input is digital silence")
