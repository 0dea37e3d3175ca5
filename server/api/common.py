"""What the routes share: the service, the wait for a frame, and the fields of every reading."""

import asyncio
import time
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import Depends
from starlette.requests import HTTPConnection

from ..model.selection import Channel, check_has_channel
from ..pipeline.batch import Batch
from ..pipeline.layout import Layout
from ..pipeline.pipeline import Pipeline
from ..service.interface import LocalService, Service
from .errors import ApiError, Problem

_FRAME_WAIT_S = 1.0

Found = TypeVar("Found")


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describe a route's errors for OpenAPI."""
    meanings = {
        400: "Unreadable body",
        401: "No token, or a wrong one",
        403: "Not allowed",
        429: "Too many costly requests",
        404: "Unknown source or name",
        408: "The body stopped arriving",
        409: "Fixed in the configuration, or a name in use",
        413: "Body too large",
        422: "Bad value",
        503: "Not available yet, or just now",
        507: "The disk is full, or cannot be written",
    }
    return {status: {"model": Problem, "description": meanings[status]} for status in statuses}


def offers(*media_types: str) -> dict[int | str, dict[str, Any]]:
    """Describe a route's answers that are not JSON."""
    text, binary = {"type": "string"}, {"type": "string", "format": "binary"}
    return {200: {"content": {each: {"schema": text if each.startswith("text/") else binary} for each in media_types}}}


async def _service(connection: HTTPConnection) -> Any:
    return connection.app.state.service


TheService = Annotated[Service, Depends(_service)]
TheLocalService = Annotated[LocalService, Depends(_service)]


async def _when_ready(
    pipeline: Pipeline, find: Callable[[], tuple[Layout, Found] | None], frames_only: bool = False
) -> Found:
    """Just after a start or a change of settings, wait a moment for what `find` looks for."""
    deadline = time.monotonic() + _FRAME_WAIT_S
    while True:
        await pipeline.catch_up(frames_only=frames_only)
        found, (state, detail) = find(), pipeline.condition
        live = state in ("starting", "running")
        if found and (not live or found[0].setup is pipeline.setup):
            return found[1]
        if not live or time.monotonic() > deadline:
            cause = "its first frame with these settings is still filling" if live else f"it is {state}: {detail}"
            raise ApiError(503, "not-ready", f"no frame yet from {pipeline.name!r}; {cause}", {"Retry-After": "1"})
        await asyncio.sleep(0.01)


async def latest_batch(pipeline: Pipeline) -> Batch:
    return await _when_ready(
        pipeline, lambda: (batch.layout, batch) if (batch := pipeline.latest) else None, frames_only=True
    )


def reading(pipeline: Pipeline, frame: int, when: float, channel: Channel, unit: str) -> dict[str, Any]:
    return {
        "source": pipeline.name,
        "channel": channel,
        "frame": frame,
        "time": when,
        "age_s": round(max(0.0, time.time() - when), 4),
        "state": pipeline.condition.state,
        "unit": unit,
    }


async def ready_layout(pipeline: Pipeline, channel: Channel, min_samples: int) -> Layout:
    """Return the layout once its tape and its meters have something to measure."""

    def find() -> tuple[Layout, Layout] | None:
        layout = pipeline.layout
        is_filled = layout and layout.tape.written >= min_samples and pipeline.health.rms_dbfs
        return (layout, layout) if layout and is_filled else None

    layout = await _when_ready(pipeline, find)
    check_has_channel(layout.channels, channel)
    return layout
