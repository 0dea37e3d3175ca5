"""One line about each source: how it is, how loud, and what it hears."""

from pydantic import BaseModel, Field

from .pipeline.pipeline import SourceStatus


class Glance(SourceStatus):
    level_db: float | None = Field(description="A-weighted and Slow. Null unless it is running.")
    unit: str
    tone_hz: float | None = Field(description="The loudest peak.")
    alerts: list[str] = Field(description="The rules whose alerts are going on.")


class Overview(BaseModel):
    sources: list[Glance]
