"""Something that went on for a time."""

import uuid
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from .selection import Channel

Kind = Literal["tone", "alert"]


class Event(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str = Field(default_factory=lambda: uuid.uuid4().hex, description="The same from its start to its end.")
    kind: Kind = Field(description="A tracked tone, or a rule that fired.")
    rule: str | None = None
    source: str
    channel: Channel = "mix"
    start: float
    end: float | None = Field(None, description="Null while it goes on.")
    seen: float = Field(description="When it was last known to go on.")
    frequency_hz: float | None = None
    level_db: float | None = Field(None, description="A tone's mean level, or a rule's most extreme value.")
    unit: str = "dBFS"
    detail: str = ""
