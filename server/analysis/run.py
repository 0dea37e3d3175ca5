"""Takes a decoder's blocks through the analysis, and gathers the results."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.decibels import FLOOR_DB

from ..audio.decoder import BLOCK_VALUES, Blocks, Report
from ..model.calibration import LevelScale
from ..model.event import SoundEvent
from ..model.settings import Setup
from ..pipeline.chain import Chain
from ..pipeline.checks import Health, InputChecks
from .measurements import WholeMeasurements
from .options import AnalyseOptions
from .sounds import WholeSounds
from .spectrum import WholeSpectrum


@dataclass
class FileAnalysis:
    sample_rate: int
    channels: int
    samples: int
    spectrum: WholeSpectrum
    measurements: dict[str, Any] = field(default_factory=dict)
    events: list[SoundEvent] | None = None  # None if they were not sought

    @property
    def duration_s(self) -> float:
        return self.samples / self.sample_rate


def analyse(
    blocks: Blocks,
    report: Report,
    setup: Setup,
    options: AnalyseOptions,
    measure: bool,
    on_progress: Callable[[float], None],
) -> FileAnalysis:
    """Without `measure`, only the spectrum is computed. `on_progress` gets the seconds done."""
    first, settings = next(blocks), setup.settings
    sample_rate, channels = first.sample_rate, first.samples.shape[1]
    used = options.channels_used(channels)
    shown = 1 if options.reference else len(used)  # the leading columns, which make the spectrum
    settings.check_memory(shown)
    chain = Chain(sample_rate, used, InputChecks(sample_rate, len(used), Health(), period_s=math.inf))
    scale = chain.configure(setup)
    measurements = WholeMeasurements(sample_rate, used, scale, options.measurement_flags()) if measure else None
    shown_scale = LevelScale(scale.offsets_db[:shown])
    sounds = WholeSounds(sample_rate, shown_scale, report) if measure else None
    result = None
    for block in _joined(itertools.chain([first], blocks), report, max(settings.fft_size, BLOCK_VALUES // channels)):
        samples = _columns(block, used)
        if measure or chain.has_filters:  # the spectrum needs no checks, which would double its time
            chain.process(samples)
        if measurements is not None:
            measurements.add(samples)
        samples = _columns(samples, range(1, shown + 1))
        if sounds is not None:
            sounds.add(samples)
        if result is None:
            sure_samples = int(report.sure_s * sample_rate)
            spectrum = WholeSpectrum(samples, sample_rate, settings, shown_scale, options.axis, sure_samples)
            result = FileAnalysis(sample_rate, channels, 0, spectrum)
        else:
            result.spectrum.add(samples)
        result.samples += len(samples)
        on_progress(result.duration_s)
    assert result is not None
    result.spectrum.finish()
    if result.samples < settings.fft_size:
        report.warn(
            f"the input has {result.samples} samples, shorter than a frame of {settings.fft_size}, "
            f"so it was analysed with {result.spectrum.settings.fft_size} points"
        )
    if measurements is not None:
        chain.checks.close_period()
        result.measurements = measurements.finish(chain.checks.health)
        _warn_of_faults(chain.checks.health, report)
        for warning in measurements.warnings:
            report.warn(warning)
    if sounds is not None:
        result.events = sounds.finish("file", used[0] if options.reference else options.channel)
    return result


def _columns(samples: Floats, channels: Sequence[int]) -> Floats:
    columns = [channel - 1 for channel in channels]
    return samples if columns == list(range(samples.shape[1])) else samples.take(columns, axis=1)


def _joined(blocks: Blocks, report: Report, least: int) -> Iterator[Floats]:
    """Join small blocks, so that all but the last have `least` samples. Stop if the format changes."""
    held: list[Floats] = []
    count, total, form = 0, 0, None
    for sample_rate, samples in blocks:
        form = form or (sample_rate, samples.shape[1])
        if form != (sample_rate, samples.shape[1]):
            change = f"{sample_rate} Hz and {samples.shape[1]} channel(s)"
            report.warn(f"at {total / form[0]:.6g} s the input changes to {change}; the rest was not analysed")
            break
        held.append(samples)
        count, total = count + len(samples), total + len(samples)
        if count >= least:
            yield held[0] if len(held) == 1 else np.concatenate(held)
            held, count = [], 0
    if held:
        yield np.concatenate(held)


def _warn_of_faults(health: Health, report: Report) -> None:
    if health.clipped_samples:
        report.warn(f"{health.clipped_samples} samples are clipped")
    if health.non_finite_samples:
        report.warn(f"{health.non_finite_samples} samples are not finite, and were taken as zero")
    if max(health.peak_dbfs) <= FLOOR_DB:
        report.warn("the input is digital silence")
