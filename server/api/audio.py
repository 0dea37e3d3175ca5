"""Routes that give the latest audio, and keep, list, give and delete clips."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import FileResponse
from pydantic import BaseModel, Field

from ..common.errors import UserError
from ..listening.clip_keeper import ClipKeeper
from ..listening.encoding import encoded
from ..listening.playback import Tuning, excerpt
from ..listening.recording import KEPT_S, Held, Recording
from ..model.clip import StoredClip
from ..model.period import Period, Time
from ..service.interface import LocalService
from ..service.unit import SourceUnit
from .common import TheLocalService, offers, problems, ready_layout
from .errors import ApiError
from .privacy import may_hear
from .throttle import run_costly

_CLIP_WAIT_S = 10.0

router = APIRouter(tags=["audio"], dependencies=[Depends(may_hear)], responses=problems(404, 422, 503))


class AudioQuery(Tuning):
    seconds: float = Field(10, gt=0, le=KEPT_S)
    end: Time = Field(None, description="As in `/history`. The default is the latest audio.")


class ClipsQuery(Period):
    loud: bool = Field(False, description="Also list those that loud events have kept by themselves.")


class Clips(BaseModel):
    clips: list[StoredClip]
    detail: str = Field(description="Why the last clip was lost, if it was.")


class PromisedClip(BaseModel):
    id: str
    start: float
    end: float = Field(description="From about then on it is listed.")


async def held_audio(unit: SourceUnit) -> tuple[Recording, Held]:
    await ready_layout(unit.pipeline, "mix", 1)
    assert unit.recording is not None and unit.recording.held is not None
    return unit.recording, unit.recording.held


@router.get("/audio", response_class=Response, responses=offers("audio/wav"))
async def audio(service: TheLocalService, query: Annotated[AudioQuery, Query()]) -> Response:
    """The latest audio as WAV, before any pre-filter or calibration."""
    recording, held = await held_audio(service.unit(query.source))
    end = held.time if not query.end else query.end + (time.time() if query.end < 0 else 0)

    def render() -> Response:
        samples = excerpt(held, query, end - query.seconds, end)
        if not len(samples):
            raise UserError(f"no audio of that time is held; only the last {held.kept_s:.0f} s are")
        recording.note_fetch()
        return Response(
            encoded(samples, held.sample_rate)[0], headers={"Cache-Control": "no-store"}, media_type="audio/wav"
        )

    return await run_costly(render)


async def _keeper(service: LocalService) -> ClipKeeper:
    if service.clips is None:
        raise ApiError(503, "no-history", f"clips need the data folder: {service.history.status().detail}")
    if not (service.clips.is_open.is_set() or await asyncio.to_thread(service.clips.is_open.wait, _CLIP_WAIT_S)):
        raise ApiError(503, "not-ready", "the clips are still being read from the disk", {"Retry-After": "1"})
    return service.clips


@router.post("/clips")
async def keep_clip(service: TheLocalService, source: str | None = None) -> PromisedClip:
    """Keep from five seconds ago to five seconds from now."""
    unit, keeper = service.unit(source), await _keeper(service)
    identifier, start, end = keeper.keep_now(unit.pipeline, (await held_audio(unit))[0])
    return PromisedClip(id=identifier, start=start, end=end)


@router.get("/clips")
async def clips(service: TheLocalService, query: Annotated[ClipsQuery, Query()]) -> Clips:
    """Oldest first. By default those of every source and time."""
    keeper = await _keeper(service)
    start, end = query.bounds(1e10) if query.start or query.end else (0, 1e11)
    found = (each for each in keeper.store.clips.values() if query.source in (None, each.source))
    found = (each for each in found if query.loud or each.lafmax_dbfs is None)
    return Clips(clips=[each for each in found if each.end >= start and each.start <= end], detail=keeper.problem)


async def _stored(service: LocalService, identifier: str) -> tuple[ClipKeeper, StoredClip]:
    keeper, deadline = await _keeper(service), time.monotonic() + _CLIP_WAIT_S
    while keeper.is_waiting(identifier):
        if time.monotonic() > deadline:
            raise ApiError(503, "not-ready", "that clip is still being recorded", {"Retry-After": "5"})
        await asyncio.sleep(0.05)
    return keeper, keeper.store.find(identifier)


@router.get("/clips/{clip}", response_class=Response, responses=offers("audio/flac", "audio/wav"))
async def clip_audio(service: TheLocalService, clip: str) -> Response:
    """One that is still being recorded is waited for, up to ten seconds."""
    keeper, found = await _stored(service, clip)
    if not await asyncio.to_thread((path := keeper.store.path(found)).is_file):
        raise ApiError(404, "not-found", "that clip's file has been removed from the data folder")
    for unit in service.units():
        if unit.name == found.source and unit.recording is not None:
            unit.recording.note_fetch()
    name = f"hertzfall-{time.strftime('%Y-%m-%d-%H%M%S', time.localtime(found.start))}.{found.format}"
    return FileResponse(path, headers={"Cache-Control": "no-store"}, media_type=f"audio/{found.format}", filename=name)


@router.delete("/clips/{clip}")
async def delete_clip(service: TheLocalService, clip: str) -> StoredClip:
    keeper, _ = await _stored(service, clip)
    return await asyncio.to_thread(keeper.store.remove, clip)
