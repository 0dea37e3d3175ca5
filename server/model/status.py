"""How a source and the history are doing."""

from typing import Literal

from pydantic import BaseModel, Field

from .selection import Channel

State = Literal["starting", "running", "waiting", "ended", "failed"]
LOST: tuple[State, ...] = ("waiting", "failed", "ended")


class SourceStatus(BaseModel):
    name: str
    kind: str = Field(description="microphone, demo, synthetic, file, pipe, stream or pushed")
    state: State
    detail: str = Field(description="Why it is in this state, or what the user should know about it.")
    sample_rate: int | None = Field(description="Null until the source has opened.")
    channels: int | None
    frames: int = Field(description="Frames analysed since the start.")
    gaps: int = Field(description="How often audio was lost.")
    lost_samples: int = Field(description="For each channel.")
    clipping: bool = Field(description="Whether it clipped in the last two seconds.")
    silent: bool = Field(description="Whether every sample of the last second was zero.")
    dead_channels: list[int] = Field([], description="Those that carry no signal while another does, from 1.")
    clipped_samples: int
    non_finite_samples: int = Field(description="NaN, infinite or absurd values, which were taken as zero.")
    dc_offset: float = Field(0, description="The input's recent mean, in the channel where that is largest.")
    faults: list[str] = Field([], description="Its parts that have lately broken, and are being started again.")
    load: float = Field(0, description="The share of its time that the analysis needs. Beyond 1, audio is lost.")
    warning: str = Field("", description="What to do about it, while that share is near 1.")
    damaged_files: list[str] = Field([], description="Of the service's data folder, each with its remedy.")
    compiled: float = Field(1, description="The share of the code that is ready. Only a first start has less than 1.")
    audio: bool = Field(False, description="Whether its audio is kept, so that the control token can hear it.")
    listeners: int = Field(0, description="How many listen now. A fetch of audio counts as one for 10 s.")


class SoundInBrief(BaseModel):
    frequency_hz: float
    level_db: float
    hint: str
    sound_id: str | None = None
    fundamental_hz: float | None = None
    cause: str | None = None
    name: str | None = None


class SourceOverview(SourceStatus):
    level_db: float | None = Field(description="A-weighted and Slow. Null unless it is running.")
    unit: str
    tone_hz: float | None = Field(description="The loudest peak.")
    alerts: list[str] = Field(description="The rules whose alerts are going on.")
    alert_details: dict[str, str] = Field({}, description="For each of those rules, its newest alert's `detail`.")
    sounds: list[SoundInBrief] = Field([], description="The three most audible of its steady sounds.")


class Overview(BaseModel):
    sources: list[SourceOverview]


class HistoryStatus(BaseModel):
    state: Literal["recording", "failing", "off"]
    detail: str = Field(description="What is wrong, if anything.")
    size_bytes: int
    queued_rows: int
    dropped_rows: int = Field(description="Rows lost because the queue was full.")


class Reading(BaseModel):
    """What every answer about the sound begins with."""

    source: str
    channel: Channel
    frame: int
    time: float = Field(description="Unix seconds of the frame's last sample.")
    age_s: float = Field(description="How long ago that was.")
    state: State
    unit: str


class TargetStatus(BaseModel):
    name: str
    title: str
    state: Literal["ok", "failing", "refusing"] = Field(description="While it is failing, its messages wait.")
    detail: str = Field(description="What is wrong, if anything.")
    waiting: int
    delivered: int
    refused: int = Field(description="Messages that it refused for good, which were set aside.")
    dropped: int = Field(description="Messages lost because too many waited.")
    delivered_at: float | None = Field(description="When it last took one.")
