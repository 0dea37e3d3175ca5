"""What only `analyse` can be told."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from hertzfall.dsp.measure.bands import check_fraction
from hertzfall.dsp.spectrum.grid import Axis

from ..common.errors import UserError
from ..model.selection import Selection
from ..model.view import Resolution


class AnalyseOptions(Selection):
    peaks: int = Field(10, ge=1, le=1000)
    axis: Axis = "log"
    resolution: Resolution = "multi"
    reassign: bool = False
    fraction: Annotated[int, AfterValidator(check_fraction)] = 3
    reference: int | None = Field(None, ge=1)
    duration_s: float | None = Field(None, gt=0, le=1e9)
    fft_size: int | None = None  # if the flag is given, the transfer function keeps to it

    def channels_used(self, channels: int) -> list[int]:
        """Return the numbers of the channels to analyse, then the reference's if there is one."""
        if self.reference is None:
            used = list(range(1, channels + 1)) if self.channel == "mix" else [self.channel]
        elif self.channel == "mix":
            used = [2 if self.reference == 1 else 1, self.reference]
        else:
            used = [self.channel, self.reference]
        if max(used) > channels:
            raise UserError(f"it has {channels} channel(s), so no channel {max(used)}")
        if len(set(used)) < len(used):
            raise UserError("--channel and --reference must differ")
        return used

    def measurement_flags(self) -> dict[str, Any]:
        """Return them with the channels counted among those used."""
        flags = self.model_dump(exclude_none=True)
        return {**flags, "channel": 1, "reference": 2} if self.reference else {**flags, "channel": "mix"}
