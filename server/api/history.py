"""Routes for the past: the history, events, rules and baselines."""

import asyncio
import datetime
import time
from typing import Annotated, Any, Literal, Self

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import BaseModel, BeforeValidator, Field, model_validator

from ..errors import UserError
from ..events.event import Event, Kind
from ..history.archive import FAULTS, HistoryStatus
from ..history.reading import Span, read_span
from ..history.rows import CELLS, FMIN_HZ, LEVELS, cell_centres_hz
from ..number_text import json_list, json_object
from ..stream.view import Selection
from .common import TheStation, problems
from .throttle import in_turn

MAX_ROWS = 4000
_LAST_TIME = 1e11

router = APIRouter(tags=["history"])


def _unix_time(value: Any) -> Any:
    try:
        return value if value is None else float(value)
    except ValueError:
        try:
            return datetime.datetime.fromisoformat(value).timestamp()
        except (ValueError, OverflowError, OSError):
            raise ValueError("should be Unix seconds, negative seconds before now, or like 2026-01-31T03:00") from None


Time = Annotated[float | None, Field(ge=-_LAST_TIME, le=_LAST_TIME), BeforeValidator(_unix_time)]


class Period(Selection):
    start: Time = Field(None, description="Unix seconds, negative seconds before now, or ISO 8601.")
    end: Time = Field(None, description="The same. The default is now.")

    def bounds(self, usual_s: float) -> tuple[float, float]:
        now = time.time()
        end = now if self.end is None else self.end + now * (self.end <= 0)
        start = end - usual_s if self.start is None else self.start + now * (self.start < 0)
        if end - start < 0.001:
            raise UserError(f"start ({start:.3f}) must be before end ({end:.3f})")
        return start, end


class HistoryQuery(Period):
    rows: int = Field(500, ge=1, le=MAX_ROWS)
    statistic: Literal["max", "mean"] = Field("max", description="`max` keeps a click, `mean` shows a faint hum.")
    spectra: bool = Field(True, description="False gives the levels alone.")
    format: Literal["json", "csv"] = "json"

    @model_validator(mode="after")
    def _only_the_mix(self) -> Self:
        if self.channel != "mix":
            raise ValueError("channel: the history is of the mix")
        return self


class History(BaseModel):
    source: str
    unit: str
    start: float
    end: float
    statistic: str
    resolution_s: float = Field(description="The length of the coarsest stored row that was used.")
    fmin: float
    fmax: float
    frequencies_hz: list[float]
    times: list[float] = Field(description="When each row ends.")
    levels_db: list[list[float] | None] = Field(description="Null for a row with no data.")
    laeq: list[float | None]
    lceq: list[float | None]
    lzeq: list[float | None]
    lafmax: list[float | None]


@router.get(
    "/history",
    response_model=History,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}, **problems(404, 422, 503)},
)
async def history(station: TheStation, query: Annotated[HistoryQuery, Query()]) -> Response:
    """Spectra and levels over a span, by default the last ten minutes, in rows of equal length."""
    pipeline, archive = station.pipeline(query.source), station.logbook.archive
    start, end = query.bounds(600)

    def render() -> Response:
        if archive.path is None or not archive.is_on:
            raise HTTPException(503, archive.status().detail)
        try:
            span = read_span(archive.path, pipeline.name, start, end, query.rows, query.statistic == "mean")
        except FAULTS as error:
            raise HTTPException(503, f"cannot read the history: {error}") from None
        return _render(span, query, pipeline.name, start, end, pipeline.status().sample_rate or 48_000)

    return await in_turn(render)


def _render(span: Span, query: HistoryQuery, source: str, start: float, end: float, usual_rate: int) -> Response:
    merged, times = span.merged, np.linspace(start, end, query.rows + 1)[1:]
    rate = merged.sample_rate if merged else usual_rate
    centres_hz = cell_centres_hz(rate)[: CELLS * query.spectra]
    spectra: list[str | None] = [None] * query.rows
    levels: list[list[float] | None] = [None] * query.rows
    if merged is not None:
        for row in np.flatnonzero(merged.seconds):
            spectra[row] = json_list(merged.spectra_db[row, : centres_hz.size], 1)
            levels[row] = merged.levels_db[row].round(2).tolist()
    if query.format == "csv":
        lines = [["time", "local_time", *LEVELS, *(f"{hz:.2f}" for hz in centres_hz)]]
        for when, spectrum, row_levels in zip(times.tolist(), spectra, levels, strict=True):
            local = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(max(0, when)))
            cells = (
                [*map(str, row_levels), *filter(None, [spectrum[1:-1]])]
                if row_levels and spectrum
                else [""] * (len(lines[0]) - 2)
            )
            lines.append([f"{when:.3f}", local, *cells])
        return Response("".join(",".join(line) + "\n" for line in lines), media_type="text/csv")
    fields = {
        "source": source,
        "unit": "dB SPL" if span.calibrated else "dBFS",
        "start": start,
        "end": end,
        "statistic": query.statistic,
        "resolution_s": span.resolution_s,
        "fmin": FMIN_HZ,
        "fmax": rate / 2,
        "times": times.tolist(),
        **{name: [each and each[index] for each in levels] for index, name in enumerate(LEVELS)},
    }
    rows = ",".join([spectrum or "null" for spectrum in spectra])
    return Response(
        f'{json_object(fields, frequencies_hz=centres_hz)[:-1]},"levels_db":[{rows}]}}', media_type="application/json"
    )


@router.get("/history/status")
async def history_status(station: TheStation) -> HistoryStatus:
    """Whether history is being recorded, and if not, why."""
    return station.logbook.archive.status()


class EventsQuery(Period):
    kind: Kind | None = None
    limit: int = Field(1000, ge=1, le=10_000, description="If there are more, the latest are given.")


class Events(BaseModel):
    events: list[Event]


@router.get("/events", responses=problems(404, 422))
async def events(station: TheStation, query: Annotated[EventsQuery, Query()]) -> Events:
    """Tones and alerts that overlap a span, by default the last day, oldest first."""
    name = station.pipeline(query.source).name
    found = await in_turn(lambda: station.logbook.events(name, *query.bounds(86_400), query.kind, query.limit))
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
async def rules(station: TheStation, query: Annotated[Selection, Query()]) -> Rules:
    """A source's rules as they stand, and the names of its baselines."""
    watcher = station.logbook.watchers[station.pipeline(query.source).name]
    statuses = [
        RuleStatus(
            name=each.rule.name, condition=each.rule.describe(), active=each.event is not None, detail=each.problem
        )
        for each in watcher.alarms
    ]
    return Rules(rules=statuses, baselines=list(watcher.baselines))


class BaselineQuery(Selection):
    name: str = Field("default", min_length=1, max_length=100)


class SavedBaseline(BaseModel):
    name: str
    bands_db: dict[str, float] = Field(description="By each third-octave's nominal frequency.")


@router.post("/baselines", responses=problems(404, 422))
async def save_baseline(station: TheStation, query: Annotated[BaselineQuery, Query()]) -> SavedBaseline:
    """Save the last ten seconds' spectrum, for `baseline` rules to compare with."""
    bands_db = await asyncio.to_thread(station.logbook.save_baseline, station.pipeline(query.source).name, query.name)
    return SavedBaseline(name=query.name, bands_db=dict(bands_db))
