"""What a reader may ask for: which source and channel, which band, on what axis, in what format."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from hertzfall.dsp.spectrum.analyser import MAX_CHANNELS
from hertzfall.dsp.spectrum.grid import Axis, FrequencyGrid

from ..calibration import Channel
from ..errors import UserError, shown
from ..pipeline.frames import Layout

MAX_BINS = 65_536
MIN_FPS, MAX_FPS = 0.01, 100_000

Format = Literal["json", "f32", "i16", "u8"]


def check_channel(value: Any) -> Any:
    if value != "mix" and str(value) not in map(str, range(1, MAX_CHANNELS + 1)):
        raise ValueError(f"should be mix or a number from 1 to {MAX_CHANNELS}, not {shown(value)}")
    return value


class Selection(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    source: str | None = Field(None, description="A source's name. The default is the first.")
    channel: Annotated[Channel, BeforeValidator(check_channel)] = Field(
        "mix", description="Counted from 1, or `mix` for the mean of the channels' powers."
    )


class Band(Selection):
    fmin: float | None = Field(None, ge=0, description="The lowest frequency, in Hz.")
    fmax: float | None = Field(None, ge=0.001, description="The highest frequency, in Hz.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.fmin is not None and self.fmax is not None and self.fmin >= self.fmax:
            raise ValueError(f"fmin ({self.fmin:g}) must be below fmax ({self.fmax:g})")
        return self


class Shape(Band):
    bins: int | None = Field(None, ge=1, le=MAX_BINS, description="How many values. Each is the highest it covers.")
    axis: Axis = "linear"

    def grid(self, layout: Layout) -> FrequencyGrid:
        size = layout.settings.points
        try:
            return FrequencyGrid(layout.sample_rate, size, self.bins, self.fmin, self.fmax, self.axis)
        except ValueError as error:
            raise UserError(str(error)) from None


class View(Shape):
    """Viewers with equal views share the work of reducing and encoding their rows."""

    format: Format = "json"
    fps: float = Field(60, ge=MIN_FPS, le=MAX_FPS)
    status: bool = False
    events: bool = True
