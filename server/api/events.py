"""The routes for events."""

import contextlib
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from ..common.errors import UserError
from ..history.reading import read_offset_db
from ..history.writer import FAULTS
from ..model.event import AlarmEvent, ConditionEvent, Event, Kind, LoudEvent, NamedSoundEvent, Order, SoundEvent
from ..model.period import Period
from ..service.interface import LocalService
from .common import TheLocalService, problems
from .recorded import live_or_recorded
from .throttle import run_costly

_USUAL_S = 86_400
_MAX_COUNTED_S = 401 * 86_400  # the longest span that the page shows, and its part hours

router = APIRouter(tags=["events"])


class EventsQuery(Period):
    grouped: bool = Field(False, description="One tone event for each sound, not for each of its lines.")
    kind: Kind | None = Field(None, description="The default is tones and alerts.")
    sort: Order = Field("time", description="Oldest first, or the highest `level_db` first.")
    limit: int = Field(1000, ge=1, le=10_000, description="If there are more, the latest or the loudest are given.")


class Events(BaseModel):
    events: list[NamedSoundEvent | SoundEvent | AlarmEvent | LoudEvent | ConditionEvent | Event]
    offset_db: float | None = Field(None, description="If the source is calibrated, what turns dBFS into dB SPL.")


class HoursQuery(Period):
    utc_offset_s: int = Field(0, ge=-86_400, le=86_400, description="Of the clock on whose hours they begin.")


class Hour(BaseModel):
    start: float
    count: int = Field(description="The loud events that began in it, with those that were dropped.")
    dropped: int


class Hours(BaseModel):
    hours: list[Hour]


@router.get("/events", response_model=Events, responses=problems(404, 422))
async def events(service: TheLocalService, query: Annotated[EventsQuery, Query()]) -> Response:
    """Events that overlap a span, by default the last day."""
    name = await live_or_recorded(service, query.source)

    def find() -> Response:
        offset_db, span = _offset_db(service, name), query.bounds(_USUAL_S)
        found = service.events.find(name, *span, query.kind, query.limit, query.grouped, query.sort, offset_db or 0.0)
        answer = Events(
            events=[_named(service, _without_lost_clip(service, each)) for each in found], offset_db=offset_db
        )
        text = answer.model_dump_json(exclude={"offset_db"} if offset_db is None else None)
        return Response(text, media_type="application/json")

    return await run_costly(find)


@router.get("/events/hours", responses=problems(404, 422))
async def loud_hours(service: TheLocalService, query: Annotated[HoursQuery, Query()]) -> Hours:
    """How many loud events began in each hour that a span touches, oldest first. Hours with none are left out."""
    name, (start, end) = await live_or_recorded(service, query.source), query.bounds(_USUAL_S)
    if end - start > _MAX_COUNTED_S:
        raise UserError(f"a span may last up to {_MAX_COUNTED_S // 86_400} days")

    def hour_of(time: float) -> float:
        return (time + query.utc_offset_s) // 3600 * 3600 - query.utc_offset_s

    def count() -> Hours:
        totals: dict[float, tuple[int, int]] = {}
        for began, dropped in service.events.loud_starts(name, hour_of(start), hour_of(end) + 3600):
            all_before, dropped_before = totals.get(hour_of(began), (0, 0))
            totals[hour_of(began)] = all_before + 1 + dropped, dropped_before + dropped
        return Hours(hours=[Hour(start=at, count=n, dropped=dropped) for at, (n, dropped) in sorted(totals.items())])

    return await run_costly(count)


def _offset_db(service: LocalService, name: str) -> float | None:
    """Return a live source's own, or else that of the latest that is recorded."""
    for unit in service.units():
        if unit.name == name and (batch := unit.pipeline.latest):
            return batch.layout.scale.offset_db("mix")
    if service.history.is_on and service.history.path is not None:
        with contextlib.suppress(*FAULTS):  # the history's status tells of that
            return read_offset_db(service.history.path, name)
    return None


def _named(service: LocalService, event: Event) -> Event:
    if not isinstance(event, SoundEvent) or not event.frequency_hz:
        return event
    name = service.names.name_of(event.source, event.frequency_hz, event.fundamental_hz, event.cause)
    return event if name is None else NamedSoundEvent(**event.model_dump(), name=name)


def _without_lost_clip(service: LocalService, event: Event) -> Event:
    """The history learns of a lost clip a moment later, and never of a file that was deleted by hand."""
    clips = service.clips
    is_lost = event.kind == "loud" and event.clip and clips and clips.is_open.is_set() and not clips.has(event.clip)
    return event.model_copy(update={"clip": None}) if is_lost else event
