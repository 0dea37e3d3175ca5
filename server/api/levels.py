"""Routes for the running level meters."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import Field, create_model

from hertzfall.dsp.measure.level_meter import MAX_WINDOW_S

from ..stream.view import Selection
from .common import Measurement, TheStation, problems, recent_audio

router = APIRouter(tags=["measurements"])

_MEANINGS = {
    "rms_dbfs": "Of the input, over the last 0.1 s",
    "peak_dbfs": "The input's highest sample in the last 0.1 s",
    "true_peak_dbfs": "The highest value between the samples too, since the reset",
    "duration_s": "The audio since the reset",
    "window_s": "The audio in the moving window",
    "lcpeak": "The C-weighted peak since the reset: for a sine, 3.01 dB above its level",
}
_SETTLING = {f"l{percent}": f"The A-weighted Fast level exceeded {percent}% of the time" for percent in (10, 50, 90)}
for _letter in "ACZ":
    _name = f"l{_letter.lower()}"
    _MEANINGS |= {
        f"{_name}eq": f"{_letter}-weighted Leq since the reset",
        f"{_name}eq_window": "The same over the window",
    }
    for _speed in ("Fast", "Slow"):
        _timed = _name + _speed[0].lower()
        _MEANINGS |= {_timed: f"{_letter}-weighted, {_speed}, now", f"{_timed}max": "Its highest since the reset"}
        _SETTLING[f"{_timed}min"] = "Its lowest since the reset"

_FIELDS: dict[str, Any] = {
    **{name: (float, Field(description=f"{text}.")) for name, text in _MEANINGS.items()},
    **{name: (float | None, Field(description=f"{text}. Null until settled.")) for name, text in _SETTLING.items()},
}
Levels = create_model("Levels", __base__=Measurement, **_FIELDS)


class LevelsQuery(Selection):
    window_s: float = Field(60, ge=0.1, le=MAX_WINDOW_S, description="The moving Leq's length.")


@router.get("/levels", response_model=Levels, responses=problems(404, 422, 503))
async def levels(station: TheStation, query: Annotated[LevelsQuery, Query()]) -> Any:
    """The sound level meter."""
    audio = await recent_audio(station, query, 0.1)
    readings = await asyncio.to_thread(audio.layout.meters.read, query.channel, query.window_s)
    return {**audio.fields, **station.pipeline(query.source).worker.health.levels(query.channel), **readings}


@router.post("/levels/reset", response_model=Levels, responses=problems(404, 422, 503))
async def reset_levels(station: TheStation, query: Annotated[LevelsQuery, Query()]) -> Any:
    """Start Leq, the extremes and the percentiles again for all of a source's channels. Gives the last reading."""
    last = await levels(station, query)
    (await recent_audio(station, query, 0.1)).layout.meters.reset()
    return last
