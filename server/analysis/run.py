"""Takes a decoder's blocks through the analysis, and gathers the results."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.core.faults import CLIPPED, ENERGY, FAULTY, PEAK, tally_block
from hertzfall.dsp.measure.bands import check_fraction
from hertzfall.dsp.spectrum.grid import Axis

from ..audio.decoder import BLOCK_VALUES, Blocks, Report
from ..calibration import Corrections, Scale
from ..errors import UserError
from ..pipeline.conditioner import Conditioner
from ..settings import Settings
from ..stream.view import Selection
from .measure import WholeMeasurements
from .spectrum import WholeSpectrum


@dataclass
class Analysis:
    sample_rate: int
    channels: int
    samples: int
    spectrum: WholeSpectrum
    measurements: dict[str, Any] = field(default_factory=dict)

    @property
    def duration_s(self) -> float:
        return self.samples / self.sample_rate


class Choices(Selection):
    """What only `analyse` can be told."""

    peaks: int = Field(10, ge=1, le=1000)
    axis: Axis = "log"
    fraction: Annotated[int, AfterValidator(check_fraction)] = 3
    reference: int | None = Field(None, ge=1)

    def columns(self, channels: int) -> tuple[list[int], list[int]]:
        """Return the channels to analyse, and the reference if there is one, counted from 0."""
        chosen = 2 if self.reference == 1 else 1
        chosen = chosen if self.channel == "mix" else self.channel
        for number in (self.channel, self.reference, self.reference and chosen):
            if isinstance(number, int) and number > channels:
                raise UserError(f"it has {channels} channel(s), so no channel {number}")
        if self.reference == chosen:
            raise UserError("--channel and --reference must differ")
        if self.reference:
            return [chosen - 1], [self.reference - 1]
        return list(range(channels)) if self.channel == "mix" else [chosen - 1], []


def analyse(
    blocks: Blocks,
    report: Report,
    setup: tuple[Settings, Corrections],
    choices: Choices,
    measure: bool,
    on_progress: Callable[[float], None],
) -> Analysis:
    """Without `measure`, only the spectrum is computed. `on_progress` gets the seconds done."""
    first, (settings, corrections) = next(blocks), setup
    sample_rate, channels = first.sample_rate, first.samples.shape[1]
    (analysed, reference), whole_scale = choices.columns(channels), corrections.scale(channels)
    scale = Scale(tuple(whole_scale.offsets_db[column] for column in analysed))
    settings.check_memory(len(analysed))
    conditioner = Conditioner(sample_rate, channels, settings, corrections)
    against = (reference[0] + 1, whole_scale.ratio(reference[0] + 1, analysed[0] + 1)) if reference else None
    measurements = WholeMeasurements(sample_rate, scale, choices.fraction, against) if measure else None
    result, tally = None, np.zeros((4, channels))
    for samples in _joined(itertools.chain([first], blocks), report, max(settings.fft_size, BLOCK_VALUES // channels)):
        if measure or conditioner.memory:
            tally_block(samples, tally)
            conditioner.process(samples)
        if measurements is not None:
            measurements.add(samples.take(analysed + reference, axis=1) if len(analysed) < channels else samples)
        samples = samples.take(analysed, axis=1) if len(analysed) < channels else samples
        if result is None:
            spectrum = WholeSpectrum(
                samples, sample_rate, settings, scale, choices.axis, int(report.sure_s * sample_rate)
            )
            result = Analysis(sample_rate, channels, 0, spectrum)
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
        tally = tally[:, analysed]
        result.measurements = measurements.finish()
        result.measurements["levels"] |= {
            "rms_dbfs": round(level_db(2 * tally[ENERGY].mean() / result.samples), 3),
            "peak_dbfs": round(level_db(tally[PEAK].max() ** 2), 3),
        }
        _warn_of_faults(tally, report)
    return result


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


def _warn_of_faults(tally: Any, report: Report) -> None:
    if clipped := int(tally[CLIPPED].sum()):
        report.warn(f"{clipped} samples are clipped")
    if faulty := int(tally[FAULTY].sum()):
        report.warn(f"{faulty} samples are not finite, and were taken as zero")
    if not tally[PEAK].any():
        report.warn("the input is digital silence")
