"""Routes about the service as a whole, which a hub answers by itself."""

import asyncio
from typing import Literal

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from ..overview import Overview
from ..pipeline.pipeline import SourceStatus
from ..station import Station
from .access import SESSION, Role
from .common import TheService

router = APIRouter(tags=["service"])
open_router = APIRouter(tags=["service"])


class Sources(BaseModel):
    sources: list[SourceStatus]


class Healthz(BaseModel):
    status: Literal["ok", "unhealthy"]
    detail: str = Field(description="What is wrong. Empty without the token.")


class Session(BaseModel):
    role: Role
    hub: bool


@router.get("/sources")
async def sources(service: TheService) -> Sources:
    """Every source, with its state and what it has lost."""
    return Sources(sources=service.statuses())


@router.get("/overview")
async def overview(service: TheService) -> Overview:
    """The same, with each one's level, loudest tone and alerts."""
    return await asyncio.to_thread(service.overview) if isinstance(service, Station) else service.overview()


@open_router.get(SESSION)
async def session(service: TheService, request: Request) -> Session:
    """What the caller may do."""
    return Session(role=request.scope["role"], hub=not isinstance(service, Station))


@open_router.get("/healthz", responses={503: {"model": Healthz, "description": "A source is waiting or failed"}})
async def health(service: TheService, request: Request, response: Response) -> Healthz:
    """Whether every source is well."""
    unwell = [each for each in service.statuses() if each.state in ("waiting", "failed")]
    faults = service.faults() + [f"{each.name} is {each.state}: {each.detail}" for each in unwell]
    response.status_code = 503 if faults else 200
    return Healthz(status="unhealthy" if faults else "ok", detail="; ".join(faults) * (request.scope["role"] != "none"))
