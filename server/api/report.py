"""Routes for the report, and for the notes that go into it."""

import time
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import AfterValidator, BaseModel, Field

from ..common.errors import printable
from ..history.notes import MAX_NOTE_CHARACTERS, Note
from ..model.period import Period, Time
from ..model.strict import Strict
from ..report.contents import Report
from ..report.making import ReportQuery, make_report
from .common import TheLocalService, offers, problems
from .errors import ApiError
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


@router.get("/report", response_model=Report, responses=offers("text/html") | problems(503))
async def report(service: TheLocalService, query: Annotated[ReportQuery, Query()]) -> Response:
    """What was recorded in a span, by default the last recorded week, as one page that prints on A4."""
    if not service.history.is_on:
        raise ApiError(503, "no-history", f"a report needs the history: {service.history.status().detail}")
    is_running = query.source is None or query.source in [unit.name for unit in service.units()]
    query = query.model_copy(update={"source": service.unit(query.source).name}) if is_running else query
    clips = list(service.clips.store.clips.values()) if service.clips else []
    text = await run_costly(lambda: make_report(service.config, query, clips, must_be_recorded=not is_running))
    return Response(text, media_type="text/html" if query.format == "html" else "application/json")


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
