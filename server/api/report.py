"""Routes for the report, and for the notes and the site that go into it."""

import functools
import tempfile
import time
from collections.abc import Iterator
from typing import IO, Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import AfterValidator, BaseModel, Field

from ..common.errors import UserError, printable
from ..history.notes import MAX_NOTE_CHARACTERS, Note
from ..history.sites import Site
from ..model.period import Period, Time
from ..model.strict import Strict
from ..report.bundle import write_bundle
from ..report.contents import Report
from ..report.making import Made, ReportQuery, gather_report
from ..service.interface import LocalService
from .common import TheLocalService, offers, problems
from .errors import ApiError
from .privacy import why_no_audio
from .recorded import live_or_recorded
from .throttle import run_costly

router = APIRouter(tags=["report"], responses=problems(404, 422))


def _tidy(text: str) -> str:
    if not text.strip():
        raise ValueError("should not be empty")
    return printable(" ".join(text.split()))


class NewNote(Strict):
    text: Annotated[str, Field(max_length=MAX_NOTE_CHARACTERS), AfterValidator(_tidy)]
    time: Time = Field(None, description="As in `/history`. The default is now.")


class NoteList(BaseModel):
    notes: list[Note]


@router.get("/report", response_model=Report, responses=offers("text/html", "application/zip") | problems(503))
async def report(service: TheLocalService, request: Request, query: Annotated[ReportQuery, Query()]) -> Response:
    """What was recorded in a span, by default the last recorded week, as one page that prints on A4."""
    if not service.history.is_on:
        raise ApiError(503, "no-history", f"a report needs the history: {service.history.status().detail}")
    is_running = query.source is None or query.source in [unit.name for unit in service.units()]
    query = query.model_copy(update={"source": service.unit(query.source).name}) if is_running else query
    clips = list(service.clips.store.clips.values()) if service.clips else []

    def render() -> Response:
        made = gather_report(service.config, query, clips, must_be_recorded=not is_running)
        if query.format == "zip":
            return _bundle(service, made, has_audio=not why_no_audio(request))
        is_json = query.format == "json"
        return Response(made.text(is_json), media_type="application/json" if is_json else "text/html")

    return await run_costly(render)


def _bundle(service: LocalService, made: Made, has_audio: bool) -> Response:
    """Its clips may be too many for memory, so it goes through a file that has no name."""
    try:
        file = tempfile.TemporaryFile(dir=service.config.data_folder)  # noqa: SIM115 - `_sent` closes it
        write_bundle(made, file, service.clips.store.path if has_audio and service.clips else None)
    except OSError as error:
        raise UserError(f"cannot put the ZIP file together: {error.strerror}", "storage-failed") from None
    for unit in service.units():
        if has_audio and made.report.clips and unit.name == made.report.source and unit.recording is not None:
            unit.recording.note_fetch()
    name = f"hertzfall-{made.calendar.local(made.report.start):%Y-%m-%d}.zip"
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Content-Length": str(file.tell())}
    return StreamingResponse(_sent(file), headers=headers | {"Cache-Control": "no-store"}, media_type="application/zip")


def _sent(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(functools.partial(file.read, 1 << 20), b"")


@router.get("/site")
async def site(service: TheLocalService, source: str | None = None) -> Site:
    """The place, microphone and position that head the source's reports."""
    name = await live_or_recorded(service, source)
    return await run_costly(lambda: service.sites.of(name))


@router.patch("/site", responses=problems(400, 413))
async def change_site(service: TheLocalService, changes: Site, source: str | None = None) -> Site:
    """An empty text removes a field."""
    name = await live_or_recorded(service, source)
    return await run_costly(lambda: service.sites.change(name, changes))


@router.get("/notes")
async def notes(service: TheLocalService, query: Annotated[Period, Query()]) -> NoteList:
    """Oldest first. By default, all up to now."""
    name = await live_or_recorded(service, query.source)
    return NoteList(notes=await run_costly(lambda: service.notes.find(name, *query.bounds(1e10))))


@router.post("/notes", responses=problems(400, 413))
async def add_note(service: TheLocalService, note: NewNote, source: str | None = None) -> Note:
    when = note.time if note.time and note.time > 0 else time.time() + (note.time or 0)
    made = Note(source=await live_or_recorded(service, source), time=when, text=note.text)
    return await run_costly(lambda: service.notes.add(made))


@router.delete("/notes")
async def delete_note(service: TheLocalService, identifier: Annotated[str, Query(alias="id")]) -> Note:
    return await run_costly(lambda: service.notes.remove(identifier))
