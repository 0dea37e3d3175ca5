"""Makes a spectrogram's columns from a recording's samples."""

import numpy as np

from hertzfall.dsp.core.arrays import Doubles
from hertzfall.dsp.spectrum.columns import ColumnLayout, ColumnMaker, Columns
from hertzfall.dsp.spectrum.grid import FrequencyGrid
from hertzfall.dsp.spectrum.resolutions import MAX_POINTS, Resolutions

from ..model.selection import Channel
from ..monitor.interval import QUICK_S, frame_size
from .samples import Extent, Samples

MAX_DIRECT_VALUES = 1 << 23  # samples of all channels that one request transforms: 87 s of stereo at 48 kHz
_USUAL_SIZE = 4096
_MAX_FRAME_VALUES = 1 << 21  # in the longest frame of all the channels


def usual_size(sample_rate: int) -> int:
    """Return the live view's default, or at a low rate the size that lasts as long."""
    return min(_USUAL_SIZE, frame_size(sample_rate, QUICK_S))


def column_layout(extent: Extent, shortest: int | None = None, longest: int = MAX_POINTS) -> ColumnLayout:
    longest = min(longest, MAX_POINTS, _MAX_FRAME_VALUES // extent.channels)
    return ColumnLayout(Resolutions(extent.sample_rate, shortest or usual_size(extent.sample_rate), longest))


def transform(
    samples: Samples,
    layout: ColumnLayout,
    edges: Doubles,
    channel: Channel = "mix",
    within: range | None = None,
    mark_grid: FrequencyGrid | None = None,
) -> Columns:
    """`edges` are in samples. No audio counts but that `within` a span, which by default is all."""
    if within is None and edges[-1] >= samples.extent.length:  # a click at the end is nearest to a frame beyond it
        edges = np.append(edges[:-1], edges[-1] + layout.resolutions.sizes[0] / 8)
    maker = ColumnMaker(layout, samples.extent.channels if channel == "mix" else 1, edges, mark_grid)
    for block in samples.continued(maker.first, maker.stop, within or range(samples.extent.length)):
        maker.push(block if channel == "mix" else np.ascontiguousarray(block[:, channel - 1 : channel]))
    return maker.finish()
