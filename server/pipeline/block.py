"""What the processor hands on: blocks of audio that say what they are, and the outputs that take them."""

from typing import NamedTuple

from hertzfall.dsp.core.arrays import Doubles, Floats

from ..model.calibration import LevelScale
from ..model.settings import Setup

_NEAR_PEAK = 0.95


class Stream(NamedTuple):
    """What the samples mean. There is a new one whenever the format or the setup changes."""

    sample_rate: int
    setup: Setup
    scale: LevelScale
    dc_step: Doubles  # by how much the change of filters that began it lowered each channel's DC offset

    @property
    def channels(self) -> int:
        return len(self.scale.offsets_db)

    @property
    def format(self) -> tuple[int, int]:
        return self.sample_rate, self.channels


class AudioBlock(NamedTuple):
    """Checked and filtered samples. An output may keep them, but not change them."""

    stream: Stream
    samples: Floats  # (samples, channels)
    time: float  # of the last sample
    gap: bool = False  # audio was lost before it
    refiltered: bool = False  # it is the first to come through other filters
    clipped: bool = False  # the input reached full scale in it

    def split(self, count: int) -> tuple["AudioBlock", "AudioBlock"]:
        """Return the first samples, with the flags, and the rest. Clipping goes to where the block's peaks are."""
        rest = AudioBlock(self.stream, self.samples[count:], self.time)
        time = self.time - len(rest.samples) / self.stream.sample_rate
        first = self._replace(samples=self.samples[:count], time=time)
        if not self.clipped:
            return first, rest
        peaks = [float(abs(each.samples).max(initial=0)) for each in (first, rest)]
        first_clips, rest_clips = (peak >= _NEAR_PEAK * min(1.0, max(peaks)) for peak in peaks)
        return first._replace(clipped=first_clips), rest._replace(clipped=rest_clips)


class Output:
    """One use of the processor's audio. It overrides what it needs."""

    def configure(self, stream: Stream) -> None:
        """Prepare for blocks of this stream, or raise UserError."""

    def process(self, block: AudioBlock) -> None:
        """Take the next block, which is never empty."""

    def flush(self) -> None:
        """Finish with what is held: the next block, if any, will not follow on from it."""

    def close(self) -> None:
        """The audio has ended, and has been flushed."""
