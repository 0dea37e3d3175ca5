"""The route for events."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from ..model.event import ConditionEvent, Event, Kind, LoudEvent, SoundEvent
from ..model.period import Period
from .common import TheLocalService, problems
from .recorded import live_or_recorded
from .throttle import run_costly

router = APIRouter(tags=["events"])


class EventsQuery(Period):
    grouped: bool = Field(False, description="One tone event for each sound, not for each of its lines.")
    kind: Kind | None = None
    limit: int = Field(1000, ge=1, le=10_000, description="If there are more, the latest are given.")


class Events(BaseModel):
    events: list[SoundEvent | LoudEvent | ConditionEvent | Event]


@router.get("/events", responses=problems(404, 422))
async def events(service: TheLocalService, query: Annotated[EventsQuery, Query()]) -> Events:
    """Tones and alerts that overlap a span, by default the last day, oldest first."""
    name = await live_or_recorded(service, query.source)
    found = await run_costly(
        lambda: service.events.find(name, *query.bounds(86_400), query.kind, query.limit, query.grouped)
    )
    return Events(events=found)
