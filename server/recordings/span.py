"""The part of a recording that a request is about."""

import math
from typing import NamedTuple, Self

from pydantic import BaseModel, Field, model_validator

from ..common.errors import UserError
from .overview import Overview
from .samples import Samples

MAX_DURATION_S = 7 * 86_400
_MIN_SPAN_S = 1e-4


class Audio(NamedTuple):
    """As much of a recording as has been decoded."""

    samples: Samples
    overview: Overview
    duration_s: float  # until all is decoded, what the file states
    offset_db: float | None  # what turns dBFS into dB SPL

    @property
    def unit(self) -> str:
        return "dBFS" if self.offset_db is None else "dB SPL"


class Span(BaseModel):
    start: float = Field(0, ge=0, le=MAX_DURATION_S, description="Seconds from the recording's start.")
    end: float | None = Field(None, gt=0, le=MAX_DURATION_S, description="The same. The default is its end.")

    @model_validator(mode="after")
    def _is_forward(self) -> Self:
        if self.end is not None and self.end - self.start < _MIN_SPAN_S:
            raise ValueError(f"start ({self.start:g}) must be before end ({self.end:g})")
        return self

    def bounds_s(self, audio: Audio) -> tuple[float, float]:
        if self.end is None and self.start >= audio.duration_s:
            raise UserError(f"start: the recording ends at {audio.duration_s:g} s")
        return self.start, self.end or audio.duration_s

    def sample_range(self, audio: Audio) -> range:
        """Return the samples of it that there are, or raise UserError if there is none."""
        rate, count = audio.samples.extent.sample_rate, audio.samples.extent.length
        first, stop = (round(seconds * rate) for seconds in (self.start, self.end or math.ceil(count / rate)))
        if first >= count:
            is_whole = count / rate >= audio.duration_s
            raise UserError(f"start: the recording {'ends at' if is_whole else 'is decoded up to'} {count / rate:g} s")
        return range(first, min(count, max(stop, first + 1)))
