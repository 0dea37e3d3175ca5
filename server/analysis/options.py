"""What only `analyse` can be told."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from hertzfall.dsp.measure.bands import check_fraction
from hertzfall.dsp.spectrum.grid import Axis

from ..common.errors import UserError, shown
from ..model.selection import Selection
from ..model.view import Resolution

_CLOCK = re.compile(r"(?:(\d{1,6}):(?=[0-5]?\d:))?(\d{1,6}):([0-5]\d(?:\.\d{1,9})?)", re.ASCII)


def _clock_seconds(value: Any) -> Any:
    """Take `1:30:00` and `2:05.5`. A number with a unit has been understood by now."""
    if not isinstance(value, str):
        return value
    if (found := _CLOCK.fullmatch(value.strip())) is None:
        raise ValueError(f"should be a time such as 90, 15m, 2:30 or 1:30:00, not {shown(value)}")
    return 3600 * int(found[1] or 0) + 60 * int(found[2]) + float(found[3])


class AnalyseOptions(Selection):
    peaks: int = Field(10, ge=1, le=1000)
    axis: Axis = "log"
    resolution: Resolution = "multi"
    reassign: bool = False
    fraction: Annotated[int, AfterValidator(check_fraction)] = 3
    reference: int | None = Field(None, ge=1)
    start_s: Annotated[float, Field(ge=0, le=1e9), BeforeValidator(_clock_seconds)] = 0.0
    duration_s: Annotated[float | None, Field(gt=0, le=1e9), BeforeValidator(_clock_seconds)] = None
    join: bool = False
    jobs: int | None = Field(None, ge=1, le=256)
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
