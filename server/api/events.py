"""Routes for sounds, events, rules and baselines."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from ..common.errors import UserError
from ..model.event import Event, Kind, SoundEvent
from ..model.selection import Selection
from ..model.sound import Tone
from ..model.status import Reading
from .common import TheLocalService, problems, reading, ready_layout
from .period import Period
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
    name = service.unit(query.source).name
    found = await run_costly(
        lambda: service.events.find(name, *query.bounds(86_400), query.kind, query.limit, query.grouped)
    )
    return Events(events=found)


class RuleStatus(BaseModel):
    name: str
    condition: str
    active: bool
    detail: str = Field(description="Why the rule cannot be judged, if it cannot.")


class Rules(BaseModel):
    rules: list[RuleStatus]
    baselines: list[str]


@router.get("/rules", responses=problems(404, 422))
async def rules(service: TheLocalService, query: Annotated[Selection, Query()]) -> Rules:
    """A source's rules as they stand, and the names of its baselines."""
    monitor = service.unit(query.source).monitor
    statuses = [
        RuleStatus(name=judge.rule.name, condition=judge.rule.describe(), active=judge.is_active, detail=judge.problem)
        for judge in monitor.judges
    ]
    return Rules(rules=statuses, baselines=list(monitor.baselines.saved))


class BaselineQuery(Selection):
    name: str = Field("default", min_length=1, max_length=100)


class SavedBaseline(BaseModel):
    name: str
    bands_db: dict[str, float] = Field(description="By each third-octave's nominal frequency.")


@router.post("/baselines", responses=problems(404, 422))
async def save_baseline(service: TheLocalService, query: Annotated[BaselineQuery, Query()]) -> SavedBaseline:
    """Save the last ten seconds' spectrum, for `baseline` rules to compare with."""
    bands_db = await asyncio.to_thread(service.unit(query.source).monitor.baselines.save, query.name)
    return SavedBaseline(name=query.name, bands_db=dict(bands_db))
