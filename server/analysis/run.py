"""Takes a decoder's blocks through the analysis, and gathers the results."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hertzfall.dsp.arrays import Floats
from hertzfall.dsp.decibels import level_db
from hertzfall.dsp.faults import CLIPPED, ENERGY, FAULTY, PEAK, tally_block
from hertzfall.dsp.grid import Axis

from ..audio.decoder import BLOCK_VALUES, Blocks, Report
from ..errors import UserError
from ..pipeline.frames import Channel
from ..settings import Settings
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


def analyse(
    blocks: Blocks,
    report: Report,
    settings: Settings,
    *,
    channel: Channel,
    axis: Axis,
    measure: bool,
    on_progress: Callable[[float], None],
) -> Analysis:
    """Without `measure`, only the spectrum is computed. `on_progress` gets the seconds done."""
    first = next(blocks)
    sample_rate, channels = first.sample_rate, first.samples.shape[1]
    if channel != "mix" and channel > channels:
        raise UserError(f"it has {channels} channel(s), so no channel {channel}")
    settings.check_memory(channels if channel == "mix" else 1)
    least = max(settings.fft_size, BLOCK_VALUES // channels)
    result, tally = None, np.zeros((4, channels if channel == "mix" else 1))
    for samples in _joined(itertools.chain([first], blocks), report, least):
        if channel != "mix":
            samples = np.ascontiguousarray(samples[:, channel - 1 : channel])
        if result is None:
            sure_samples = int(report.sure_s * sample_rate)
            result = Analysis(
                sample_rate, channels, 0, WholeSpectrum(samples, sample_rate, settings, axis, sure_samples)
            )
        else:
            result.spectrum.add(samples)
        result.samples += len(samples)
        if measure:
            tally_block(samples, tally)
        on_progress(result.duration_s)
    assert result is not None
    result.spectrum.finish()
    if result.samples < settings.fft_size:
        report.warn(
            f"the input has {result.samples} samples, shorter than a frame of {settings.fft_size}, "
            f"so it was analysed with {result.spectrum.settings.fft_size} points"
        )
    if measure:
        result.measurements["levels"] = {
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
