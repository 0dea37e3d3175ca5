"""What a viewer may ask for: which band, on what axis, in what format."""

from typing import Literal

from pydantic import Field

from hertzfall.dsp.spectrum.grid import Axis, FrequencyGrid

from ..common.errors import UserError
from .selection import Band

MAX_BINS = 65_536
MIN_FPS, MAX_FPS = 0.01, 100_000

Format = Literal["json", "f32", "i16", "u8"]
Resolution = Literal["fixed", "multi"]


class Shape(Band):
    bins: int | None = Field(None, ge=1, le=MAX_BINS, description="How many values. Each is the highest it covers.")
    axis: Axis = "linear"
    resolution: Resolution = Field("fixed", description="`multi` takes longer frames for lower frequencies.")
    reassign: bool = Field(False, description="Draw each tone and click as a hairline.")

    @property
    def is_multi_or_reassigned(self) -> bool:
        return self.resolution == "multi" or self.reassign

    def grid(self, sample_rate: int, points: int) -> FrequencyGrid:
        try:
            return FrequencyGrid(sample_rate, points, self.bins, self.fmin, self.fmax, self.axis)
        except ValueError as error:
            raise UserError(str(error)) from None


class View(Shape):
    """Viewers with equal views share the work of reducing and encoding their rows."""

    format: Format = "json"
    fps: float = Field(60, ge=MIN_FPS, le=MAX_FPS)
    max_delay_s: float = Field(0, ge=0, le=0.25)  # for which a row may wait, to share a wake with the next ones
    status: bool = False
    events: bool = True
    grouped: bool = False
    loud: bool = False  # whether its events include the loud ones
