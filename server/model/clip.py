"""What a clip's file says about itself."""

from typing import Literal

from pydantic import BaseModel, Field


class Clip(BaseModel):
    version: Literal[1] = 1
    id: str = Field(pattern="^[0-9a-f]{32}$")
    source: str
    rule: str | None = Field(description="Whose alert it is of, if it is of one.")
    start: float
    end: float
    offsets_db: list[float | None] = Field(description="For each channel, what turns dBFS into dB SPL.")
    responses: list[str] = Field(description="The names of the microphones' response files, which are not applied.")
    lafmax_dbfs: float | None = Field(None, description="If a loud event kept it, that event's LAFmax, uncalibrated.")


class StoredClip(Clip):
    format: Literal["flac", "wav"]
    size_bytes: int
