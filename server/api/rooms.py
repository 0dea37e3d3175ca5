"""Routes that measure a room, and that list, compare and export the measurements."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from ..model.calibration import EVERY_CHANNEL, Calibration, Corrections
from ..room.files import measure_file
from ..room.model import MAX_NAME_CHARACTERS, Name, ResponseOptions, RoomFigures, RoomInBrief
from ..room.players import SignalName
from ..room.results import (
    RoomAverage,
    RoomResponse,
    RoomResult,
    average_of,
    impulse_wav,
    response_of,
    response_text,
    result_of,
    signal_wav,
)
from ..room.takes import TakeRequest, TakeStatus
from .common import TheLocalService, offers, problems
from .errors import ApiError
from .privacy import may_see_waveform, may_use_recordings
from .throttle import run_costly

MAX_AVERAGED = 64
_STOP_S = 3.0

router = APIRouter(
    prefix="/rooms", tags=["rooms"], dependencies=[Depends(may_use_recordings)], responses=problems(404, 422, 507)
)


class Rooms(BaseModel):
    rooms: list[RoomInBrief]
    problems: list[str] = Field(description="Of those that cannot be read.")


class FromRecording(BaseModel, extra="forbid"):
    recording: str = Field(max_length=100, description="Its id in /recordings.")
    impulse: bool = Field(False, description="It is a ready impulse response, not a recording of the sweep.")
    channel: int | None = Field(None, ge=1, description="The default is the first, or the second if that is dead.")
    source: str | None = Field(None, description="The source whose microphone made it, for its calibration.")
    name: Name = ""


class Renaming(BaseModel, extra="forbid"):
    name: Name = Field(min_length=1)


class ResponseQuery(ResponseOptions):
    format: Literal["json", "text"] = Field("json", description="`text` is as Room EQ Wizard imports it.")


class AverageQuery(ResponseQuery):
    id: list[str] = Field(min_length=1, max_length=MAX_AVERAGED, description="Repeat it for each measurement.")


def _saved(content: bytes | str, media_type: str, name: str) -> Response:
    return Response(content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def _as_asked(response: RoomResponse, query: ResponseQuery, title: str) -> Response:
    if query.format == "text":
        return _saved(response_text(response, title), "text/plain", "response.txt")
    return Response(response.model_dump_json(), media_type="application/json")


@router.get("")
async def rooms(service: TheLocalService) -> Rooms:
    """The kept measurements, oldest first."""
    found, damaged = await run_costly(service.rooms.all)
    return Rooms(rooms=[RoomInBrief(**dict(each)) for each in found], problems=damaged)


@router.post("", responses=problems(400, 413))
async def measure_recording(service: TheLocalService, asked: FromRecording) -> RoomFigures:
    """Measure from a recording, and keep the result unless it has a `fault`."""
    original = service.recordings.find(asked.recording).original
    corrections = Corrections(layers=({EVERY_CHANNEL: Calibration(offset_db=original.offset_db)},))
    if asked.source is not None:
        corrections = service.unit(asked.source).pipeline.setup.corrections
    name = asked.name or original.name[:MAX_NAME_CHARACTERS]

    def measure() -> RoomFigures:
        service.rooms.check_room()
        measured = measure_file(str(original.path), original.options, asked.impulse, asked.channel, name, corrections)
        return service.rooms.add(measured).figures

    return await run_costly(measure)


@router.get("/signal", response_class=Response, responses=offers("audio/wav"))
async def room_signal(signal: SignalName = "sweep") -> Response:
    """The sweep, to play anywhere; or the level check's burst."""
    wav = await run_costly(lambda: signal_wav(signal))
    return _saved(wav, "audio/wav", f"hertzfall-{signal}.wav")


@router.post("/take", responses=problems(400, 409, 413, 503))
async def start_take(service: TheLocalService, asked: TakeRequest) -> TakeStatus:
    """Check the level, play the sweep and record it. This returns at once; GET tells how it goes."""
    return await asyncio.to_thread(service.takes.start, service.unit(asked.source).pipeline, asked)


@router.get("/take")
async def take_status(service: TheLocalService) -> TakeStatus:
    """How the last take is going, or went."""
    return service.takes.status()


@router.post("/take/played")
async def confirm_cue(service: TheLocalService, number: int) -> TakeStatus:
    """Say that the cue of this number has been played to its end."""
    service.takes.confirm(number)
    return service.takes.status()


@router.delete("/take")
async def stop_take(service: TheLocalService) -> TakeStatus:
    """Stop the sound, and keep nothing."""
    await asyncio.to_thread(service.takes.stop, _STOP_S)
    return service.takes.status()


@router.get("/average", response_model=RoomAverage, responses=offers("text/plain"))
async def room_average(service: TheLocalService, query: Annotated[AverageQuery, Query()]) -> Response:
    """Several positions as one: the mean of their powers, and of their figures."""
    average = await run_costly(lambda: average_of([service.rooms.load(each) for each in query.id], query))
    return _as_asked(average, query, f"the average of {', '.join(average.names)}")


@router.get("/{room}", response_model=RoomResult)
async def room(service: TheLocalService, room: str, query: Annotated[ResponseOptions, Query()]) -> Response:
    """All of one measurement, as `hertzfall room --json` prints it."""
    text = await run_costly(lambda: result_of(service.rooms.load(room), query).model_dump_json())
    return Response(text, media_type="application/json")


@router.get("/{room}/response", response_model=RoomResponse, responses=offers("text/plain"))
async def room_response(service: TheLocalService, room: str, query: Annotated[ResponseQuery, Query()]) -> Response:
    """Its frequency response alone."""
    measurement = await run_costly(lambda: service.rooms.load(room))
    return _as_asked(await run_costly(lambda: response_of(measurement, query)), query, measurement.figures.name)


@router.get("/{room}/impulse", response_class=Response, responses=offers("audio/wav"))
async def room_impulse(service: TheLocalService, room: str, request: Request) -> Response:
    """Its impulse response as WAV. What was said during the sweep can be worked back from it."""
    if not may_see_waveform(request):
        raise ApiError(
            403, "audio-withheld", f"the waveform is withheld by the setting scope = {service.config.scope!r}"
        )
    impulse = (await run_costly(lambda: service.rooms.load(room))).impulse
    assert impulse is not None, "only whole measurements are kept"
    return _saved(await run_costly(lambda: impulse_wav(impulse)), "audio/wav", "impulse.wav")


@router.patch("/{room}", responses=problems(400, 413))
async def rename_room(service: TheLocalService, room: str, asked: Renaming) -> RoomFigures:
    return await asyncio.to_thread(service.rooms.rename, room, asked.name)


@router.delete("/{room}")
async def delete_room(service: TheLocalService, room: str) -> RoomFigures:
    return await asyncio.to_thread(service.rooms.remove, room)
