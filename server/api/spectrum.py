"""Routes that read the latest frame: its peaks and its spectrum."""

import asyncio
import functools
import math
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Query, Response
from pydantic import Field

from hertzfall.dsp import to_decibels

from ..number_text import csv_table, json_object
from ..peak_model import PeakModel, peak_fields
from ..pipeline.zoom import Zoom, zoom_cost
from ..stream.view import Band, Shape
from .common import Measurement, TheStation, latest_batch, measurement, problems
from .throttle import in_turn

MAX_PEAKS = 1000
_SEARCHED_AT_ONCE = 8193
_MOST_ZOOM_POINTS = 1 << 21

router = APIRouter(tags=["spectrum"])


class PeaksQuery(Band):
    count: int = Field(10, ge=1, le=MAX_PEAKS, description="The most peaks to give.")
    threshold: float | None = Field(None, description="The lowest level, in dB.")


class Peaks(Measurement):
    peaks: list[PeakModel]


class SpectrumQuery(Shape):
    format: Literal["json", "csv"] | None = Field(None, description="The default follows the Accept header.")


class Spectrum(Measurement):
    sample_rate: int
    fft_size: int
    noise_bandwidth_hz: float
    frequencies_hz: list[float]
    levels_db: list[float]


@router.get("/peaks", response_model=Peaks, responses=problems(404, 422, 503))
async def peaks(station: TheStation, query: Annotated[PeaksQuery, Query()]) -> Any:
    """The tones in the latest frame, loudest first."""
    pipeline = station.pipeline(query.source)
    batch = await latest_batch(pipeline)
    find = functools.partial(
        batch.peaks,
        query.channel,
        query.count,
        fmin=query.fmin or 0.0,
        fmax=query.fmax or math.inf,
        threshold_db=-math.inf if query.threshold is None else query.threshold,
    )
    # Searching a small frame takes less than handing it to a thread would.
    found = find() if batch.layout.stft.bins <= _SEARCHED_AT_ONCE else await asyncio.to_thread(find)
    return {
        **measurement(pipeline, batch.last_frame, batch.time, query.channel, batch.layout.scale.unit(query.channel)),
        "peaks": [peak_fields(peak) for peak in found],
    }


@router.get(
    "/spectrum",
    response_model=Spectrum,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}, **problems(404, 422, 503)},
)
async def spectrum(
    station: TheStation,
    query: Annotated[SpectrumQuery, Query()],
    accept: Annotated[str, Header(include_in_schema=False)] = "",
) -> Response:
    """The latest frame, as JSON or CSV."""
    pipeline = station.pipeline(query.source)
    batch = await latest_batch(pipeline)
    layout = batch.layout

    def render() -> Response:
        grid = query.grid(layout)
        levels_db = grid.redraw(to_decibels(batch.latest(query.channel)[None]))[0]
        if (zoom_cost(layout, grid, query.channel) or math.inf) <= _MOST_ZOOM_POINTS:
            zoom = Zoom(layout, grid, query.channel)
            if (fine := zoom.power(batch, 1)) is not None:
                levels_db = zoom.levels_db(fine[0])
        if query.format == "csv" or (query.format is None and "text/csv" in accept):
            return Response(csv_table(frequency_hz=grid.frequencies_hz, level_db=levels_db), media_type="text/csv")
        fields = {
            **measurement(pipeline, batch.last_frame, batch.time, query.channel, layout.unit(query.channel)),
            "sample_rate": layout.sample_rate,
            "fft_size": layout.settings.fft_size,
            "noise_bandwidth_hz": layout.noise_bandwidth_hz,
        }
        text = json_object(fields, frequencies_hz=grid.frequencies_hz, levels_db=levels_db)
        return Response(text, media_type="application/json")

    return await in_turn(render)
