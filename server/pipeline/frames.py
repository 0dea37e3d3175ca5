"""The values that a worker hands to other threads. Only the tape and the meters change after that, and safely."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from hertzfall.dsp.buffers.tape import Tape
from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.tones.peaks import Peak, PeakFinder
from hertzfall.dsp.transforms.stft import Stft

from ..calibration import Channel, Corrections, Scale
from ..errors import UserError
from ..settings import Settings
from .meters import Meters
from .zoom import Zoom


@dataclass(frozen=True, eq=False)
class Layout:
    """What frames mean. A source has a new one whenever its format or its settings change."""

    sample_rate: int
    channels: int
    settings: Settings
    corrections: Corrections
    scale: Scale
    hop: int
    noise_bandwidth_hz: float
    peak_finder: PeakFinder
    stft: Stft  # for its window alone: only the worker may transform with it
    tape: Tape  # the samples that the frames were made from
    meters: Meters

    @property
    def hop_s(self) -> float:
        return self.hop / self.sample_rate

    @property
    def to_power(self) -> float:
        """What turns the frames' values into power."""
        return self.noise_bandwidth_hz if self.settings.scale == "density" else 1.0

    @functools.cached_property
    def plain_finder(self) -> PeakFinder:
        """For `Batch.plain`."""
        each = self.settings
        return PeakFinder(
            self.sample_rate, each.fft_size, each.window, each.kaiser_beta, self.to_power, each.zero_padding
        )

    def unit(self, channel: Channel) -> str:
        """Of the spectrum."""
        return self.settings.unit(self.scale.unit(channel))

    def spectrum_index(self, channel: Channel) -> int:
        """Return where a channel stands along the first axis of `Batch.power`."""
        if channel == "mix":
            return 0
        if channel > self.channels:
            raise UserError(f"channel: this source has {self.channels} channel(s), so no channel {channel}")
        return channel if self.channels > 1 else 0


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
