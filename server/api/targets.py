"""Routes for the targets that alerts go to."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from ..model.selection import Selection
from ..model.status import TargetStatus
from .common import TheLocalService, problems

router = APIRouter(tags=["alerts"], responses=problems(404, 422))
Chosen = Annotated[Selection, Query()]


class Targets(BaseModel):
    targets: list[TargetStatus]


@router.get("/targets")
async def targets(service: TheLocalService, query: Chosen) -> Targets:
    """Where alerts go, and how that is going."""
    service.unit(query.source)
    return Targets(targets=service.deliveries.statuses())


class TrialQuery(Selection):
    target: str | None = Field(None, max_length=100, description="A target's name. The default is all of them.")


@router.post("/targets/test")
async def test_targets(service: TheLocalService, query: Annotated[TrialQuery, Query()]) -> Targets:
    """Queue a test message. `GET /targets` shows what becomes of it."""
    service.deliveries.send_trial(query.target, service.unit(query.source).name)
    return await targets(service, query)
