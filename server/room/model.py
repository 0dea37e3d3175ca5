"""What a room measurement holds, and what is asked of one."""

from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from hertzfall.dsp.room.impulse import Impulse
from hertzfall.dsp.room.recovery import Fault

from ..common.errors import printable, shown
from ..model.calibration import Calibration

SMOOTHINGS = (1, 3, 6, 12, 24, 48)
MAX_NAME_CHARACTERS = 100

Name = Annotated[
    str, Field(max_length=MAX_NAME_CHARACTERS), AfterValidator(lambda text: printable(" ".join(text.split())))
]


def _check_smoothing(fraction: int) -> int:
    if fraction not in SMOOTHINGS:
        raise ValueError(f"should be one of {', '.join(map(str, SMOOTHINGS))}, not {shown(fraction)}")
    return fraction


class ResponseOptions(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    smoothing: Annotated[int, AfterValidator(_check_smoothing)] = Field(
        12, description="Over 1/N of an octave: 1, 3, 6, 12, 24 or 48."
    )
    window_ms: float | None = Field(
        None, ge=1, le=30_000, description="Use only so much after the direct sound. The default is all."
    )
    corrected: bool = Field(True, description="Take the microphone's own response out, if it is known.")


class OctaveFigures(BaseModel):
    centre_hz: int
    edt_s: float | None = None
    t20_s: float | None = None
    t30_s: float | None = None
    c50_db: float | None = None
    c80_db: float | None = None
    range_db: float | None = Field(None, description="How far the decay can be followed. T30 needs 45 dB, T20 35.")
    reason: str | None = Field(None, description="Why a figure is null, and what to do.")


class RoomMode(BaseModel):
    frequency_hz: float
    decay_s: float = Field(description="To fall 60 dB.")
    level_db: float = Field(description="Against the strongest of those listed.")


class RoomDistortion(BaseModel):
    """In dB against the fundamental. Null in the noise, and where the harmonic is beyond the sweep."""

    frequencies_hz: list[float] = Field(description="Of the fundamental.")
    thd_db: list[float | None]
    h2_db: list[float | None]
    h3_db: list[float | None]
    h4_db: list[float | None]
    h5_db: list[float | None]


class RoomInBrief(BaseModel):
    id: str | None = Field(None, description="Null unless it is kept.")
    name: str
    time: float = Field(description="When it was worked out.")
    origin: Literal["live", "recording", "impulse"]
    fault: Fault | None = Field(None, description="Why it has no figures at all. Such a one is not kept.")
    warnings: list[str]
    drift_ppm: float | None = Field(None, description="By how much the recorder's clock was faster than the player's.")
    bands: list[OctaveFigures]


class RoomFigures(RoomInBrief):
    sample_rate: int
    played_db: float | None = Field(None, description="The sweep's level in dBFS, if it was played from here.")
    modes: list[RoomMode] = Field([], description="Those that ring longest, first.")
    distortion: RoomDistortion | None = None


class RoomMeasurement(NamedTuple):
    figures: RoomFigures
    impulse: Impulse | None  # None after a fault
    calibration: Calibration  # the microphone's, which is not applied to the impulse response
