"""The analysis settings: what a flag, a file or PATCH /settings may choose."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from hertzfall.dsp.analyser import Scale, SpectrumAnalyser
from hertzfall.dsp.averaging import MAX_AVERAGE_FRAMES, Averaging
from hertzfall.dsp.stft import MAX_OVERLAP, Detrend, check_fft_size
from hertzfall.dsp.windows import DEFAULT_KAISER_BETA, MAX_KAISER_BETA, WINDOWS, window_name

from .errors import UserError, nearest, shown

MAX_ANALYSIS_MB = 512  # for each source
_FLOATS_PER_BIN = 10  # the frame buffer, the plan, and the frames on their way out

Unit = Literal["dBFS", "dBFS/Hz"]


class Strict(BaseModel):
    """A model that refuses an unknown key, and names the nearest right one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {shown(key)}; did you mean {nearest(key, cls.model_fields)!r}?")
        return data


class Settings(Strict):
    """How a source is analysed. These affect everyone who reads or watches it."""

    fft_size: Annotated[int, AfterValidator(check_fft_size)] = Field(
        4096, description="Samples in a frame: a power of two from 32 to 1048576."
    )
    overlap: float = Field(0.75, ge=0, le=MAX_OVERLAP, description="The share of a frame that the next repeats.")
    window: Annotated[str, AfterValidator(window_name)] = Field("hann", description=", ".join(WINDOWS))
    kaiser_beta: float = Field(DEFAULT_KAISER_BETA, ge=0, le=MAX_KAISER_BETA, description="The Kaiser window's shape.")
    scale: Scale = Field("power", description="`power` reads tones right, `density` reads noise right, per Hz.")
    detrend: Detrend = Field("none", description="What to remove from each frame before the window.")
    averaging: Averaging = Field("none", description="How to average power over frames.")
    average_frames: int = Field(
        16,
        ge=1,
        le=MAX_AVERAGE_FRAMES,
        description="The linear average's length or the exponential's time constant.",
    )
    max_hold: bool = Field(False, description="Keep the highest level in each bin, until the settings change.")

    @property
    def unit(self) -> Unit:
        return "dBFS/Hz" if self.scale == "density" else "dBFS"

    def check_memory(self, channels: int) -> None:
        """Refuse settings that would take more memory than a source is allowed."""
        floats = _FLOATS_PER_BIN + (self.average_frames if self.averaging == "linear" else 0)
        megabytes = 4 * floats * (self.fft_size // 2) * (channels + (channels > 1)) >> 20
        if megabytes > MAX_ANALYSIS_MB:
            cure = "average_frames or fft_size" if self.averaging == "linear" else "fft_size"
            raise UserError(
                f"these settings need {megabytes} MB for {channels} channel(s), over the limit of "
                f"{MAX_ANALYSIS_MB} MB: lower {cure}"
            )

    def analyser(self, sample_rate: float, channels: int) -> SpectrumAnalyser:
        self.check_memory(channels)
        return SpectrumAnalyser(sample_rate, channels=channels, **self.model_dump())
