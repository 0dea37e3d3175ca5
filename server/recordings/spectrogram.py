"""A view of a recording: from its samples if the span is short, and else from its overview."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.spectrum.columns import ColumnLayout
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.spectrum.reassignment import BACKDROP_DB
from hertzfall.dsp.transforms.stft import check_fft_size

from ..common.errors import UserError
from ..model.selection import check_has_channel
from ..model.view import Shape
from .frames import MAX_DIRECT_VALUES, column_layout, transform, usual_size
from .overview import Trace
from .span import Audio, Span

MAX_ROWS = 4000
MAX_FFT_SIZE = 65_536
MAX_LEVELS = 1 << 23  # rows times frequencies
_MAX_REASSIGNED_FRAMES = 512  # end to end, of all the channels: 22 s of stereo at the usual size
_QUICK_VALUES = MAX_DIRECT_VALUES // 2  # beyond these, the overview is much quicker, and has 250 rows of stereo
_USUAL_CELLS = 1024


class SpectrogramQuery(Span, Shape):
    rows: int = Field(500, ge=1, le=MAX_ROWS)
    statistic: Literal["max", "mean"] = Field("max", description="`max` keeps a click, `mean` shows a faint hum.")
    fft_size: Annotated[int, AfterValidator(check_fft_size), Field(le=MAX_FFT_SIZE)] | None = Field(
        None, description="Of the shortest frames. The default is 4096, or less at a low sample rate."
    )


class Spectrogram(NamedTuple):
    """The levels are of the first rows: those that begin in what has been decoded."""

    query: SpectrogramQuery  # as it was met
    detail: str  # what was not, and why
    edges_s: Doubles
    grid: FrequencyGrid
    levels_db: Floats
    laeq: Floats
    peak_db: Floats


def spectrogram(audio: Audio, asked: SpectrogramQuery) -> Spectrogram:
    extent = audio.samples.extent
    check_has_channel(extent.channels, asked.channel)
    edges_s = np.linspace(*asked.bounds_s(audio), asked.rows + 1)
    span_values = (edges_s[-1] - edges_s[0]) * extent.sample_rate * extent.channels
    query, detail = _feasible(asked, span_values, extent.sample_rate, extent.channels)
    size = query.fft_size or 0
    grid = query.grid(extent.sample_rate, size)
    if query.rows * grid.frequencies_hz.size > MAX_LEVELS:
        raise UserError(f"rows times bins is over the limit of {MAX_LEVELS}; ask for fewer of either")
    edges = edges_s * extent.sample_rate
    edges = edges[: 1 + np.count_nonzero(edges[:-1] < min(extent.length, audio.overview.covered))]
    if edges.size < 2:
        return Spectrogram(query, detail, edges_s, grid, *np.zeros((3, 0), np.float32))
    marks, is_multi = None, query.resolution == "multi"
    is_stored_view = size == usual_size(extent.sample_rate) and query.channel == "mix" and not query.reassign
    if is_stored_view and span_values > _QUICK_VALUES:
        layout, trace = audio.overview.layout, audio.overview.read(edges, query.statistic == "mean")
    else:
        layout = column_layout(extent, size) if is_multi else column_layout(extent, size, size)
        trace, marks = _direct(audio, query, layout, edges, grid)
    levels_db = layout.redraw_db(trace.spectra, grid, is_multi)
    if marks is not None:
        levels_db = np.maximum(levels_db - BACKDROP_DB, to_decibels(marks))
    rows = _stretched(len(levels_db), edges.size - 1)
    parts = (levels_db, to_decibels(trace.a_weighted), to_decibels(trace.peak))
    return Spectrogram(query, detail, edges_s, grid, *(part[rows] + np.float32(audio.offset_db or 0) for part in parts))


def _feasible(asked: SpectrogramQuery, span_values: float, rate: int, channels: int) -> tuple[SpectrogramQuery, str]:
    """Return the nearest query that a span of this length allows, with its defaults filled in, and what that lacks."""
    usual, lacks = usual_size(rate), []
    met: dict[str, object] = {"fft_size": asked.fft_size or usual}
    if span_values > MAX_DIRECT_VALUES and (met["fft_size"] != usual or asked.channel != "mix"):
        met |= {"fft_size": usual, "channel": "mix"}
        lacks.append(
            f"another frame size or one channel needs a span of at most {MAX_DIRECT_VALUES // (rate * channels)} s"
        )
    max_reassigned = _MAX_REASSIGNED_FRAMES * min(usual, asked.fft_size or usual)
    if asked.reassign and span_values > max_reassigned:
        met["reassign"] = False
        lacks.append(f"reassignment needs a span of at most {max_reassigned / (rate * channels):.2g} s")
    if asked.is_multi_or_reassigned:
        met["bins"] = asked.bins or _USUAL_CELLS
    return asked.model_copy(update=met), "; ".join(lacks)


def _direct(
    audio: Audio, query: SpectrogramQuery, layout: ColumnLayout, edges: Doubles, grid: FrequencyGrid
) -> tuple[Trace, Floats | None]:
    """Long frames have many bins and change slowly, so they get fewer columns than were asked for."""
    count = min(edges.size - 1, max(1, MAX_LEVELS // layout.values))
    edges = np.linspace(edges[0], edges[-1], count + 1)
    edges[-1] = max(edges[-2] + 1e-3, min(edges[-1], audio.samples.extent.length))
    columns = transform(audio.samples, layout, edges, query.channel, mark_grid=grid if query.reassign else None)
    spectra = columns.mean if query.statistic == "mean" else columns.highest
    return Trace(spectra, columns.a_weighted, columns.peak), columns.marks


def _stretched(count: int, wanted: int) -> list[int]:
    """Return, for each of the wanted rows, the one of fewer that its middle lies in."""
    return [int((row + 0.5) * count / wanted) for row in range(wanted)]
