"""Routes about the sources themselves: their status, their settings and the service's health."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from ..pipeline.pipeline import SourceStatus
from ..settings import Settings
from .common import TheStation, problems

router = APIRouter(tags=["sources"])
health_router = APIRouter(tags=["sources"])


class Sources(BaseModel):
    sources: list[SourceStatus]


class Healthz(Sources):
    status: Literal["ok", "unhealthy"]
    detail: str


@router.get("/sources")
async def sources(station: TheStation) -> Sources:
    """Every source, with its state and what it has lost."""
    return Sources(sources=[pipeline.status() for pipeline in station.pipelines.values()])


@router.get("/settings", responses=problems(404, 422))
async def settings(
    station: TheStation, source: Annotated[str | None, Query(description="The default is the first.")] = None
) -> Settings:
    """How a source is analysed."""
    return station.pipeline(source).worker.settings


@router.patch("/settings", responses=problems(404, 413, 422))
async def change_settings(
    station: TheStation,
    changes: Settings,
    source: Annotated[str | None, Query(description="The default is every source.")] = None,
) -> Settings:
    """Change the settings that the body names, without losing audio. Averages and holds start again."""
    pipelines = list(station.pipelines.values()) if source is None else [station.pipeline(source)]
    update = changes.model_dump(exclude_unset=True)
    changed = [(pipeline, pipeline.worker.settings.model_copy(update=update)) for pipeline in pipelines]
    for pipeline, new in changed:
        pipeline.check(new)
    for pipeline, new in changed:
        pipeline.change(new)
    return changed[0][1]


@health_router.get("/healthz", responses={503: {"model": Healthz, "description": "A source is waiting or failed"}})
async def health(station: TheStation, response: Response) -> Healthz:
    """Whether every source is well."""
    statuses = (await sources(station)).sources
    faults = [f"{each.name} is {each.state}: {each.detail}" for each in statuses if each.state in ("waiting", "failed")]
    response.status_code = 503 if faults else 200
    return Healthz(status="unhealthy" if faults else "ok", detail="; ".join(faults), sources=statuses)
