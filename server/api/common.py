"""What the routes share: the station, the latest frame, and the fields of every measurement."""

import asyncio
import time
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, Protocol, TypeVar

from fastapi import Depends, HTTPException
from pydantic import BaseModel, Field
from starlette.requests import HTTPConnection

from hertzfall.dsp.core.arrays import Doubles, Floats

from ..calibration import Channel
from ..overview import Overview
from ..pipeline.capture import State
from ..pipeline.frames import Batch, Layout
from ..pipeline.pipeline import Pipeline, SourceStatus
from ..station import Station
from ..stream.outlet import Outlet
from ..stream.view import Selection

_FRAME_WAIT_S = 1.0

Found = TypeVar("Found")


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
    meanings = {
        400: "Unreadable body",
        401: "No token, or a wrong one",
        403: "Not allowed",
        429: "Too many costly requests",
        404: "Unknown source",
        413: "Body too large",
        422: "Bad value",
        503: "Not available yet, or just now",
    }
    return {status: {"model": Problem, "description": meanings[status]} for status in statuses}


class Service(Outlet, Protocol):
    """A `Station` or a hub."""

    def statuses(self) -> list[SourceStatus]: ...
    def overview(self) -> Overview: ...
    def faults(self) -> list[str]: ...


async def _station(connection: HTTPConnection) -> Any:
    return connection.app.state.station


TheStation = Annotated[Station, Depends(_station)]
TheService = Annotated[Service, Depends(_station)]


async def _when_ready(pipeline: Pipeline, find: Callable[[], tuple[Layout, Found] | None]) -> Found:
    """Just after a start or a change of settings, wait a moment for what `find` looks for."""
    deadline, worker = time.monotonic() + _FRAME_WAIT_S, pipeline.worker
    while True:
        found, (state, detail) = find(), pipeline.condition
        live = state in ("starting", "running")
        if found and (
            not live or (found[0].settings is worker.settings and found[0].corrections is worker.corrections)
        ):
            return found[1]
        if not live or time.monotonic() > deadline:
            cause = "its first frame with these settings is still filling" if live else f"it is {state}: {detail}"
            raise HTTPException(503, f"no frame yet from {pipeline.name!r}; {cause}", {"Retry-After": "1"})
        await asyncio.sleep(0.01)


async def latest_batch(pipeline: Pipeline) -> Batch:
    return await _when_ready(pipeline, lambda: (batch.layout, batch) if (batch := pipeline.worker.latest) else None)


def measurement(pipeline: Pipeline, frame: int, when: float, channel: Channel, unit: str) -> dict[str, Any]:
    return {
        "source": pipeline.name,
        "channel": channel,
        "frame": frame,
        "time": when,
        "age_s": round(max(0.0, time.time() - when), 4),
        "state": pipeline.condition.state,
        "unit": unit,
    }


class Audio(NamedTuple):
    """A stretch of the latest samples that is yet to be copied, and the `Measurement` fields that go with it."""

    layout: Layout
    length: int
    least: int
    weights: Doubles
    fields: dict[str, Any]

    @property
    def sample_rate(self) -> int:
        return self.layout.sample_rate

    def samples(self) -> Floats:
        samples = self.layout.tape.last(self.length)
        if len(samples) < self.least:
            raise HTTPException(503, "too little audio since the last gap", {"Retry-After": "1"})
        return samples


async def recent_audio(station: Station, selection: Selection, seconds: float, least: int = 2) -> Audio:
    pipeline = station.pipeline(selection.source)
    worker, channel = pipeline.worker, selection.channel
    layout = await _when_ready(
        pipeline,
        lambda: (now, now) if (now := worker.layout) and now.tape.written >= least and worker.health.rms_dbfs else None,
    )
    layout.spectrum_index(channel)
    fields = measurement(pipeline, worker.frames - 1, worker.heard_until(), channel, layout.scale.unit(channel))
    return Audio(layout, max(least, round(seconds * layout.sample_rate)), least, layout.scale.weights(channel), fields)
