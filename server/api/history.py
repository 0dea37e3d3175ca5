"""Routes that read the history."""

import time
from typing import Annotated, Literal, Self

import numpy as np
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field, model_validator

from ..common.csv_text import remarks_by_row
from ..common.number_text import json_list, json_object
from ..history.conditions import ConditionSpan, read_conditions, row_remark
from ..history.reading import Span, read_span, snapshot
from ..history.rows import FMIN_HZ, LEVELS, cell_centres_hz
from ..history.sources import RecordedSource, recorded_sources
from ..history.writer import FAULTS
from ..model.period import Period
from ..model.status import HistoryStatus
from .common import TheLocalService, offers, problems
from .errors import ApiError
from .recorded import live_or_recorded
from .throttle import run_costly

MAX_ROWS = 4000
_LAST_LOCAL_TIME = 3e10  # Windows knows no later one

router = APIRouter(tags=["history"])


class HistoryQuery(Period):
    rows: int = Field(500, ge=1, le=MAX_ROWS)
    statistic: Literal["max", "mean"] = Field("max", description="`max` keeps a click, `mean` shows a faint hum.")
    spectra: bool = Field(True, description="False gives the levels alone.")
    format: Literal["json", "csv"] = "json"
    remarks: bool | None = Field(
        None,
        description="End a CSV with a column for overload and filters. By default, if it has no spectra and needs one.",
    )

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
    responses=offers("text/csv") | problems(404, 422, 503),
)
async def history(service: TheLocalService, query: Annotated[HistoryQuery, Query()]) -> Response:
    """Spectra and levels over a span, by default the last ten minutes, in rows of equal length."""
    name, writer = await live_or_recorded(service, query.source), service.history
    pipeline = next((unit.pipeline for unit in service.units() if unit.name == name), None)
    start, end = query.bounds(600)

    def render() -> Response:
        if writer.path is None or not writer.is_on:
            raise ApiError(503, "no-history", writer.status().detail)
        try:
            span = read_span(writer.path, name, start, end, query.rows, query.statistic == "mean")
            conditions = []
            if query.format == "csv":
                with snapshot(writer.path) as connection:
                    conditions = read_conditions(connection, name, start, end)
        except FAULTS as error:
            raise ApiError(503, "storage-failed", f"cannot read the history: {error}") from None
        return _render(
            span, conditions, query, name, start, end, (pipeline and pipeline.status().sample_rate) or 48_000
        )

    return await run_costly(render)


def _render(
    span: Span,
    conditions: list[ConditionSpan],
    query: HistoryQuery,
    source: str,
    start: float,
    end: float,
    usual_rate: int,
) -> Response:
    merged, times = span.merged, np.linspace(start, end, query.rows + 1)[1:]
    rate = merged.sample_rate if merged else usual_rate
    centres_hz = cell_centres_hz(rate) if query.spectra else np.zeros(0)
    spectra: list[str | None] = [None] * query.rows
    levels: list[list[float] | None] = [None] * query.rows
    if merged is not None:
        for row in np.flatnonzero(merged.seconds):
            spectra[row] = json_list(merged.spectra_db[row, : centres_hz.size], 1)
            levels[row] = merged.levels_db[row].round(2).tolist()
    if query.format == "csv":
        lines = [["time", "local_time", *LEVELS, *(f"{hz:.2f}" for hz in centres_hz)]]
        for when, spectrum, row_levels in zip(times.tolist(), spectra, levels, strict=True):
            local = _local_time(when)
            cells = (
                [*map(str, row_levels), *filter(None, [spectrum[1:-1]])]
                if row_levels and spectrum
                else [""] * (len(lines[0]) - 2)
            )
            lines.append([f"{when:.3f}", local, *cells])
        if remarks := _remarks(conditions, query, start, end):
            lines = [[*line, remark] for line, remark in zip(lines, ["remarks", *remarks], strict=True)]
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


def _remarks(conditions: list[ConditionSpan], query: HistoryQuery, start: float, end: float) -> list[str]:
    """Return nothing if there is to be no such column. Scripts read the headings after the levels as frequencies."""
    texts = ((each.start, each.end, row_remark(each.condition, each.detail)) for each in conditions)
    remarks = remarks_by_row(np.linspace(start, end, query.rows + 1)[:-1].tolist(), (end - start) / query.rows, texts)
    is_needed = any(remarks) and not query.spectra
    return remarks if query.remarks or (query.remarks is None and is_needed) else []


def _local_time(when: float) -> str:
    """With its offset, or an hour of each autumn would have two meanings."""
    text = time.strftime("%Y-%m-%d %H:%M:%S", local := time.localtime(min(max(86_400, when), _LAST_LOCAL_TIME)))
    hours, minutes = divmod(abs(local.tm_gmtoff) // 60, 60)
    return f"{text}{'-' if local.tm_gmtoff < 0 else '+'}{hours:02}:{minutes:02}"


class RecordedSources(BaseModel):
    sources: list[RecordedSource]


@router.get("/history/sources", responses=problems(404, 422, 503))
async def history_sources(service: TheLocalService, source: str | None = None) -> RecordedSources:
    """The sources that the history holds, live or not, or only the named one. A hub gives only one."""
    path = service.history.path
    if path is None or not service.history.is_on or not path.exists():
        return RecordedSources(sources=[])
    try:
        return RecordedSources(sources=await run_costly(lambda: recorded_sources(path, source)))
    except FAULTS as error:
        raise ApiError(503, "storage-failed", f"cannot read the history: {error}") from None


@router.get("/history/status")
async def history_status(service: TheLocalService) -> HistoryStatus:
    """Whether history is being recorded, and if not, why."""
    return service.history.status()
