"""Routes that take, list and delete recordings."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from pydantic import AfterValidator, BaseModel, Field
from starlette.requests import ClientDisconnect

from ..common.errors import UserError, printable
from ..model.calibration import Offset
from ..recordings.library import Library
from ..recordings.recording import Recording, RecordingStatus
from ..recordings.upload import Upload
from .common import TheLocalService, problems
from .errors import ApiError
from .privacy import may_use_recordings

MAX_NAME_CHARACTERS = 255
_WRITTEN_AT_ONCE = 1 << 20
_STALLED_S = 60
_STATUS_BY_CODE = {"too-large": 413, "limit-reached": 413, "storage-failed": 507}
_THE_FILE = {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}

router = APIRouter(tags=["recordings"], dependencies=[Depends(may_use_recordings)], responses=problems(404, 422))


async def _library(service: TheLocalService) -> Library:
    return service.recordings


TheLibrary = Annotated[Library, Depends(_library)]


async def _recording(library: TheLibrary, recording: str) -> Recording:
    return library.find(recording)


TheRecording = Annotated[Recording, Depends(_recording)]


def _tidy(name: str) -> str:
    return printable(" ".join(name.split())) or "recording"


class UploadQuery(BaseModel):
    name: Annotated[str, Field(max_length=MAX_NAME_CHARACTERS), AfterValidator(_tidy)] = Field(
        "recording", description="The file's name, which may tell when it was recorded."
    )
    spl_offset: Offset | None = Field(None, description="What turns its dBFS into dB SPL.")


class RecordingWithAnalysis(RecordingStatus):
    analysis: dict[str, Any] | None = Field(description="As `hertzfall analyse --json` prints it. Null until ready.")


class Recordings(BaseModel):
    recordings: list[RecordingStatus]
    max_upload_bytes: int = Field(description="The most that one upload may have.")
    room_bytes: int = Field(description="What is left of the total, or of the disk.")


@router.post("/recordings", responses=problems(400, 408, 413, 507), openapi_extra={"requestBody": _THE_FILE})
async def upload_recording(
    library: TheLibrary, request: Request, query: Annotated[UploadQuery, Query()]
) -> RecordingWithAnalysis:
    """The body is the file itself. It is analysed in the background, and kept until it is deleted."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise UserError("the body should be the file itself, not a form; with curl, use --data-binary @FILE")
    try:
        upload = await asyncio.to_thread(library.begin_upload, int(request.headers.get("content-length", 0)))
        try:
            await _receive(request, upload)
            recording = await asyncio.to_thread(library.finish_upload, upload, query.name, query.spl_offset)
        except BaseException:
            await asyncio.to_thread(library.abandon_upload, upload)
            raise
    except UserError as error:
        raise ApiError(_STATUS_BY_CODE.get(error.code, 422), error.code, str(error)) from None
    return RecordingWithAnalysis(**recording.status().model_dump(), analysis=None)


async def _receive(request: Request, upload: Upload) -> None:
    pieces, held = request.stream(), bytearray()
    try:
        while piece := await asyncio.wait_for(anext(pieces, b""), _STALLED_S):
            held += piece
            if len(held) >= _WRITTEN_AT_ONCE:
                await asyncio.to_thread(upload.write, held)
                held = bytearray()
    except TimeoutError:
        raise ApiError(408, "sender-idle", f"nothing of the file has arrived for {_STALLED_S} s") from None
    except ClientDisconnect:
        raise ApiError(400, "bad-value", "the upload was cut off") from None
    await asyncio.to_thread(upload.write, held)


@router.get("/recordings")
async def recordings(library: TheLibrary) -> Recordings:
    """Those opened where they lie, and then the uploads, oldest first."""

    def listed() -> Recordings:
        statuses, room_bytes = [each.status() for each in library.all()], library.space.room_bytes()
        return Recordings(recordings=statuses, max_upload_bytes=library.max_upload_bytes, room_bytes=room_bytes)

    return await asyncio.to_thread(listed)


@router.get("/recordings/{recording}")
async def recording(found: TheRecording) -> RecordingWithAnalysis:
    """Asking for one that is still waiting moves it to the head of the queue."""
    status = found.status()
    analysis = await asyncio.to_thread(found.analysis) if status.state == "ready" else None
    return RecordingWithAnalysis(**status.model_dump(), analysis=analysis)


@router.delete("/recordings/{recording}")
async def delete_recording(library: TheLibrary, found: TheRecording) -> RecordingStatus:
    """A file that was opened where it lies is only closed."""
    await asyncio.to_thread(library.remove, found)
    return found.status()
