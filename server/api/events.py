"""Routes for sounds and events."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from ..common.errors import UserError
from ..model.event import Event, Kind, SoundEvent
from ..model.period import Period
from ..model.selection import Selection
from ..model.sound import Tone
from ..model.status import Reading
from .common import TheLocalService, problems, reading, ready_layout
from .recorded import live_or_recorded
from .throttle import run_costly

router = APIRouter(tags=["events"])


class Tones(Reading):
    tones: list[Tone]


@router.get("/tones", response_model=Tones, responses=problems(404, 422, 503))
async def tones(service: TheLocalService, query: Annotated[Selection, Query()]) -> Any:
    """The steady sounds and repeating beeps that are going on in the mix, the most audible first."""
    unit = service.unit(query.source)
    pipeline, layout = unit.pipeline, await ready_layout(unit.pipeline, query.channel, 0)
    if query.channel != "mix" and layout.channels > 1:
        raise UserError("channel: sounds are followed in the mix")
    head = reading(pipeline, pipeline.frames - 1, pipeline.heard_until(), query.channel, layout.scale.unit("mix"))
    return {**head, "tones": unit.monitor.tones.current()}


class EventsQuery(Period):
    grouped: bool = Field(False, description="One tone event for each sound, not for each of its lines.")
    kind: Kind | None = None
    limit: int = Field(1000, ge=1, le=10_000, description="If there are more, the latest are given.")


class Events(BaseModel):
    events: list[SoundEvent | Event]


@router.get("/events", responses=problems(404, 422))
async def events(service: TheLocalService, query: Annotated[EventsQuery, Query()]) -> Events:
    """Tones and alerts that overlap a span, by default the last day, oldest first."""
    name = await live_or_recorded(service, query.source)
    found = await run_costly(
        lambda: service.events.find(name, *query.bounds(86_400), query.kind, query.limit, query.grouped)
    )
    return Events(events=found)
