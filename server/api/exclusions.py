"""Routes for the spans that are left out of reports."""

import time
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import AfterValidator, BaseModel, Field

from ..common.errors import UserError, printable
from ..history.exclusions import MAX_REASON_CHARACTERS, Exclusion
from ..model.period import Period, Time
from ..model.strict import Strict
from ..report.query import MAX_DAYS
from .common import TheLocalService, problems
from .recorded import live_or_recorded
from .throttle import run_costly

router = APIRouter(tags=["report"], responses=problems(404, 422))


class NewExclusion(Strict):
    start: Time = Field(description="As in `/history`.")
    end: Time = Field(description="The same.")
    reason: Annotated[
        str, Field(max_length=MAX_REASON_CHARACTERS), AfterValidator(lambda text: printable(" ".join(text.split())))
    ] = Field("", description="The report shows it.")


class ExclusionList(BaseModel):
    exclusions: list[Exclusion]


@router.get("/exclusions")
async def exclusions(service: TheLocalService, query: Annotated[Period, Query()]) -> ExclusionList:
    """Oldest first. By default, all. The calibrations that a report leaves out by itself are not among them."""
    name = await live_or_recorded(service, query.source)
    span = query.bounds(1e10) if query.start or query.end else (0, time.time() + 1e10)
    return ExclusionList(exclusions=await run_costly(lambda: service.exclusions.find(name, *span)))


@router.post("/exclusions", responses=problems(400, 413))
async def add_exclusion(service: TheLocalService, body: NewExclusion, source: str | None = None) -> Exclusion:
    """Leave a span out of every report's figures. The history keeps it, and each report lists it."""
    if body.start is None:
        raise UserError("start: is required")
    start, end = Period(start=body.start, end=body.end).bounds(0)
    if end - start > MAX_DAYS * 86_400:
        raise UserError(f"an exclusion covers at most {MAX_DAYS} days")
    made = Exclusion(source=await live_or_recorded(service, source), start=start, end=end, reason=body.reason)
    return await run_costly(lambda: service.exclusions.add(made))


@router.delete("/exclusions")
async def delete_exclusion(service: TheLocalService, identifier: Annotated[str, Query(alias="id")]) -> Exclusion:
    return await run_costly(lambda: service.exclusions.remove(identifier))
