"""The mean spectrum and the levels of a box of time and frequency."""

import math
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.filters.weighting import Weighting
from hertzfall.dsp.spectrum.columns import ColumnLayout
from hertzfall.dsp.spectrum.grid import Axis
from hertzfall.dsp.transforms.stft import MIN_FFT_SIZE

from ..common.errors import UserError
from ..model.selection import Band, check_has_channel
from ..model.view import MAX_BINS, Shape
from .frames import MAX_DIRECT_VALUES, column_layout, transform, usual_size
from .span import Audio, Span

_MIN_FRAMES = 4  # end to end in the span, so that little of their weight lies beyond it
_LEVELS: dict[str, Weighting] = {"laeq": "A", "lceq": "C", "lzeq": "Z"}


class SelectionQuery(Span, Band):
    bins: int = Field(1024, ge=1, le=MAX_BINS, description="How many values. Each is the highest it covers.")
    axis: Axis = "log"
    format: Literal["json", "csv"] = "json"


class Selected(NamedTuple):
    start_s: float
    end_s: float
    fft_size: int  # of the shortest frames
    frequencies_hz: Doubles
    levels_db: Floats
    band_levels_db: dict[str, float]  # by the names in `_LEVELS`


def selected(audio: Audio, query: SelectionQuery) -> Selected:
    rate, span, offset_db = audio.samples.extent.sample_rate, query.sample_range(audio), audio.offset_db or 0.0
    check_has_channel(audio.samples.extent.channels, query.channel)
    layout, mean = _mean_power(audio, query, span)
    size = layout.resolutions.sizes[0]
    grid = Shape(fmin=query.fmin, fmax=query.fmax, bins=query.bins, axis=query.axis).grid(rate, size)
    band_hz = query.fmin or 0.0, query.fmax or math.inf
    levels = {
        name: round(level_db(float(np.sum(mean[0] * layout.band_gains(weighting, *band_hz)))) + offset_db, 2)
        for name, weighting in _LEVELS.items()
    }
    levels_db = layout.redraw_db(mean, grid, is_multi=True)[0] + np.float32(offset_db)
    return Selected(span.start / rate, span.stop / rate, size, grid.frequencies_hz, levels_db, levels)


def _mean_power(audio: Audio, query: SelectionQuery, span: range) -> tuple[ColumnLayout, Floats]:
    """Nothing from outside the span counts, however loud it is."""
    extent, edges = audio.samples.extent, np.array([span.start, span.stop], np.float64)
    if len(span) * extent.channels <= MAX_DIRECT_VALUES:
        longest = max(MIN_FFT_SIZE, (1 << len(span).bit_length() - 1) // _MIN_FRAMES)
        layout = column_layout(extent, min(longest, usual_size(extent.sample_rate)), longest)
        return layout, transform(audio.samples, layout, edges, query.channel, within=span).mean
    if query.channel != "mix" and extent.channels > 1:
        max_s = MAX_DIRECT_VALUES // (extent.sample_rate * extent.channels)
        raise UserError(f"channel: one channel needs a span of at most {max_s} s")
    overview = audio.overview
    if span.stop > overview.covered:
        raise UserError(f"end: the recording is analysed up to {overview.covered / extent.sample_rate:g} s so far")
    # A row at either end may reach beyond the span, and so may its frames.
    reach = overview.resolution_samples(edges, is_mean=True) + overview.layout.resolutions.sizes[-1] / 2
    edges += [reach if span.start else 0, -reach if span.stop < extent.length else 0]
    return overview.layout, overview.read(edges, is_mean=True).spectra
