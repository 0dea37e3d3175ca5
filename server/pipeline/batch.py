"""The frames that a worker hands to other threads."""

from collections.abc import Mapping
from typing import NamedTuple

from hertzfall.dsp import Peak
from hertzfall.dsp.core.arrays import Floats

from ..model.selection import Channel
from .layout import Layout
from .zoom import Zoom


class Batch(NamedTuple):
    """Consecutive frames, numbered from `frame`. With none at all, it only announces its layout."""

    layout: Layout
    frame: int
    frames: int
    time: float  # of the last frame
    gap: bool  # audio was lost before the first
    power: Floats  # (spectra, frames, bins), or (spectra, 1, bins) for the maximum over all the frames
    plain: Floats  # the same before weighting, averaging and hold, for the worker's own consumers
    averages: float
    end: int = 0  # where on the tape the last frame ends
    zooms: Mapping[Zoom, Floats] = {}  # (frames, points) for those that the worker was asked for

    @property
    def last_frame(self) -> int:
        return self.frame + self.frames - 1

    def latest(self, channel: Channel) -> Floats:
        power: Floats = self.power[self.layout.spectrum_index(channel), -1]
        return power

    def peaks(self, channel: Channel, count: int, **limits: float) -> list[Peak]:
        return self.layout.peak_finder.find(self.latest(channel), count, averages=self.averages, **limits)
