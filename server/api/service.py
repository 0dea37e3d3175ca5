"""Routes about the service as a whole, which a hub answers by itself."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from ..model.status import Overview, SourceStatus
from .access import SESSION, Role
from .common import TheService
from .privacy import may_see_waveform

router = APIRouter(tags=["service"])
open_router = APIRouter(tags=["service"])


class Sources(BaseModel):
    sources: list[SourceStatus]
    faults: list[str] = Field(description="What is wrong with the service as a whole.")


class Healthz(BaseModel):
    status: Literal["ok", "unhealthy"]
    detail: str = Field(description="What is wrong. Empty without the token.")


class Session(BaseModel):
    role: Role
    hub: bool
    scope: bool = Field(description="Whether the caller may see the waveform.")


@router.get("/sources")
async def sources(service: TheService) -> Sources:
    """Every source, with its state and what it has lost."""
    return Sources(sources=service.statuses(), faults=service.problems())


@router.get("/overview")
async def overview(service: TheService) -> Overview:
    """The same, with each one's level, loudest tone and alerts."""
    return await service.overview()


@open_router.get(SESSION)
async def session(service: TheService, request: Request) -> Session:
    """What the caller may do."""
    return Session(role=request.scope["role"], hub=service.is_hub, scope=may_see_waveform(request))


@open_router.get(
    "/healthz",
    responses={503: {"model": Healthz, "description": "A source is waiting or failed, or a part has broken"}},
)
async def health(service: TheService, request: Request, response: Response) -> Healthz:
    """Whether every source, and every part of the service, is well."""
    problems = service.problems()
    for status in service.statuses():
        if status.state in ("waiting", "failed"):
            problems.append(f"{status.name} is {status.state}: {status.detail}")
        problems += [f"{status.name}: {fault}" for fault in status.faults]
    if not problems:
        return Healthz(status="ok", detail="")
    response.status_code = 503
    return Healthz(status="unhealthy", detail="" if request.scope["role"] == "none" else "; ".join(problems))
