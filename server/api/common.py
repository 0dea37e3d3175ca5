"""What the routes share: the station, the latest frame, and the fields of every measurement."""

import asyncio
import time
from typing import Annotated, Any

from fastapi import Depends, HTTPException
from pydantic import BaseModel, Field
from starlette.requests import HTTPConnection

from ..pipeline.capture import State
from ..pipeline.frames import Batch, Channel
from ..pipeline.pipeline import Pipeline
from ..station import Station

_FRAME_WAIT_S = 1.0


class Problem(BaseModel):
    detail: str = Field(description="The cause.")


class Measurement(BaseModel):
    source: str
    channel: Channel
    frame: int
    time: float = Field(description="Unix seconds of the frame's last sample.")
    age_s: float = Field(description="How long ago that was.")
    state: State
    unit: str


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describe a route's errors for OpenAPI."""
    meanings = {404: "Unknown source", 413: "Body too large", 422: "Bad value", 503: "No frame yet"}
    return {status: {"model": Problem, "description": meanings[status]} for status in statuses}


async def _station(connection: HTTPConnection) -> Station:
    station: Station = connection.app.state.station
    return station


TheStation = Annotated[Station, Depends(_station)]


async def latest_batch(pipeline: Pipeline) -> Batch:
    """Return the latest frames. Just after a start or a change of settings, wait a moment for the first."""
    deadline = time.monotonic() + _FRAME_WAIT_S
    while True:
        batch, (state, detail) = pipeline.worker.latest, pipeline.condition
        live = state in ("starting", "running")
        if batch is not None and (batch.layout.settings is pipeline.worker.settings or not live):
            return batch
        if not live or time.monotonic() > deadline:
            cause = "its first frame with these settings is still filling" if live else f"it is {state}: {detail}"
            raise HTTPException(503, f"no frame yet from {pipeline.name!r}; {cause}", {"Retry-After": "1"})
        await asyncio.sleep(0.01)


def measurement(pipeline: Pipeline, batch: Batch, channel: Channel, unit: str) -> dict[str, Any]:
    return {
        "source": pipeline.name,
        "channel": channel,
        "frame": batch.frame + batch.frames - 1,
        "time": batch.time,
        "age_s": round(max(0.0, time.time() - batch.time), 4),
        "state": pipeline.condition.state,
        "unit": unit,
    }
