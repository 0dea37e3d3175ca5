"""`analyse` on a span of a recording."""

from typing import Any

from hertzfall.dsp.core.faults import FULL_SCALE, UNLIMITED

from ..analysis.options import AnalyseOptions
from ..analysis.run import analyse
from ..analysis.text import as_fields
from ..audio.decoder import Block, Report
from ..common.errors import UserError
from ..model.selection import Selection, check_has_channel
from .recording import Recording
from .span import Audio, Span

MAX_ANALYSED_S = 3600


class AnalysisQuery(Span, Selection):
    pass


def analyse_span(recording: Recording, audio: Audio, query: AnalysisQuery) -> dict[str, Any]:
    """Times still count from the recording's start."""
    extent, span = audio.samples.extent, query.sample_range(audio)
    check_has_channel(extent.channels, query.channel)
    if len(span) == extent.length and query.channel == "mix" and (whole := recording.analysis()) is not None:
        return whole
    if len(span) > MAX_ANALYSED_S * extent.sample_rate:
        raise UserError(f"a span may last up to {MAX_ANALYSED_S} s; the recording itself has the analysis of the whole")
    clips_at = FULL_SCALE if extent.is_16_bit else UNLIMITED
    blocks = (Block(extent.sample_rate, each, clips_at) for each in audio.samples.blocks(span.start, span.stop))
    report, options, status = Report(), AnalyseOptions(channel=query.channel), recording.status()
    result = analyse(
        blocks, report, recording.setup, options, True, lambda _: None, start_s=span.start / extent.sample_rate
    )
    dated = status.model_dump(include={"recorded_at", "recorded_at_origin"})
    return as_fields(result, options.peaks, report.warnings) | dated
