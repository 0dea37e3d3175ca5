"""Each channel's calibration, and the scale of levels that follows from it."""

from collections.abc import Iterable, Mapping
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from hertzfall.dsp.core.arrays import Doubles

from .selection import Channel

MIN_OFFSET_DB, MAX_OFFSET_DB = -50, 180
EVERY_CHANNEL = 0

Offset = Annotated[float, Field(ge=MIN_OFFSET_DB, le=MAX_OFFSET_DB)]


class MicrophoneResponse(NamedTuple):
    """A microphone's own response, and the offset to dB SPL if the file states the reading at 94 dB."""

    name: str
    frequencies_hz: tuple[float, ...]
    levels_db: tuple[float, ...]
    offset_db: float | None = None


class Calibration(BaseModel):
    """`offset_db` is what turns dBFS into dB SPL."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    response: MicrophoneResponse | None = None
    offset_db: Offset | None = None

    def over(self, under: "Calibration") -> "Calibration":
        offset_db = under.offset_db if self.offset_db is None else self.offset_db
        return Calibration(response=self.response or under.response, offset_db=offset_db)


class Corrections(NamedTuple):
    """All that is done to one source's samples and levels. Later layers of calibration override earlier ones."""

    taps: tuple[float, ...] | None = None
    layers: tuple[Mapping[int, Calibration], ...] = ()  # each by channel

    def of(self, channel: int) -> Calibration:
        merged = Calibration()
        for layer in self.layers:
            for key in (EVERY_CHANNEL, channel):
                merged = layer.get(key, Calibration()).over(merged)
        stated = Calibration(offset_db=merged.response.offset_db if merged.response else None)
        return merged.over(stated)

    def response_db(self, channels: int, frequencies_hz: Doubles) -> Doubles:
        """Return the microphones' mean response, which the correction takes away."""
        total_db = np.zeros(len(frequencies_hz))
        for response in filter(None, (self.of(channel).response for channel in range(1, channels + 1))):
            total_db += np.interp(np.log(frequencies_hz), np.log(response.frequencies_hz), response.levels_db)
        return total_db / channels

    def scale(self, channels: Iterable[int]) -> "LevelScale":
        return LevelScale(tuple(self.of(channel).offset_db for channel in channels))


class LevelScale(NamedTuple):
    """Turns the channels' powers into levels. The mix is in dB SPL only if every channel is."""

    offsets_db: tuple[float | None, ...]

    def offset_db(self, channel: Channel) -> float | None:
        """For the mix, the highest."""
        known = [offset for offset in self.offsets_db if offset is not None]
        if channel != "mix":
            return self.offsets_db[channel - 1]
        return max(known) if len(known) == len(self.offsets_db) else None

    def unit(self, channel: Channel) -> str:
        return "dBFS" if self.offset_db(channel) is None else "dB SPL"

    def plain_weights(self) -> Doubles:
        """Return the mix's weights, with its offset taken out again."""
        return np.asarray(self.weights("mix") / 10 ** ((self.offset_db("mix") or 0.0) / 10))

    def gains(self) -> Doubles:
        return np.asarray(10 ** (np.array([offset or 0.0 for offset in self.offsets_db]) / 10))

    def ratio(self, reference: int, channel: int) -> float:
        """Return the gain in power from one channel's scale to another's, if both are known."""
        known = self.offset_db(reference) is not None and self.offset_db(channel) is not None
        return float(self.gains()[channel - 1] / self.gains()[reference - 1]) if known else 1.0

    def weights(self, channel: Channel) -> Doubles:
        count = len(self.offsets_db)
        gains = self.gains()
        if channel != "mix":
            return np.where(np.arange(count) == channel - 1, gains, 0.0)
        return np.asarray((np.ones(count) if self.offset_db("mix") is None else gains) / count)
