"""Routes that read and change how a source is analysed."""

from typing import Annotated

from fastapi import APIRouter, Query

from ..settings import Settings
from .common import TheStation, problems

router = APIRouter(tags=["settings"])


@router.get("/settings", responses=problems(404, 422))
async def settings(
    station: TheStation, source: Annotated[str | None, Query(description="The default is the first.")] = None
) -> Settings:
    """How a source is analysed."""
    return station.pipeline(source).worker.settings


@router.patch("/settings", responses=problems(400, 404, 413, 422))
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
