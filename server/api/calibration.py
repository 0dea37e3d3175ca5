"""Routes that read and set a source's calibration. What they set is kept across restarts."""

import asyncio
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from hertzfall.dsp.core.arrays import Floats
from hertzfall.dsp.core.decibels import level_db

from ..calibration import MAX_OFFSET_DB, Calibration, Offset
from ..errors import UserError, printable
from ..measurements import distortion_figures
from ..number_files import CALIBRATOR_DB, parse_response
from ..settings import Strict
from ..stream.view import Selection
from ..textfile import decode_text
from .common import TheStation, problems, recent_audio
from .throttle import in_turn

_LISTEN_S = 1.5
_LEAST_SINAD_DB = 15
_MOST_DRIFT_DB = 0.3
_CALIBRATORS_HZ = (100, 2000)
_TEXT_BODY = {"requestBody": {"required": True, "content": {"text/plain": {"schema": {"type": "string"}}}}}

router = APIRouter(tags=["calibration"], responses=problems(400, 404, 422))
Chosen = Annotated[Selection, Query()]


class ChannelCalibration(BaseModel):
    channel: int
    unit: str
    offset_db: float | None = Field(description="What turns dBFS into dB SPL.")
    response: str | None = Field(description="The name of the response file.")


class Calibrations(BaseModel):
    source: str
    channels: list[ChannelCalibration]


class StatedOffset(Strict):
    offset_db: Offset


class Calibrator(Strict):
    level_db: float = Field(CALIBRATOR_DB, ge=60, le=150, description="The calibrator's level: mostly 94 or 114.")


class Upload(Selection):
    name: str = Field("response", min_length=1, max_length=200, description="What to call it.")


@router.get("/calibration")
async def calibration(station: TheStation, query: Chosen) -> Calibrations:
    """Each channel's calibration."""
    pipeline = station.pipeline(query.source)
    channels = []
    for channel in range(1, (pipeline.status().channels or 1) + 1):
        each = pipeline.worker.corrections.of(channel)
        unit, name = "dBFS" if each.offset_db is None else "dB SPL", each.response and each.response.name
        channels.append(ChannelCalibration(channel=channel, unit=unit, offset_db=each.offset_db, response=name))
    return Calibrations(source=pipeline.name, channels=channels)


async def _change(station: TheStation, query: Selection, change: Calibration | None) -> Calibrations:
    await asyncio.to_thread(station.calibrate, query.source, query.channel, change)
    return await calibration(station, query)


@router.put("/calibration")
async def state_offset(station: TheStation, query: Chosen, body: StatedOffset) -> Calibrations:
    """State the offset from dBFS to dB SPL, for one channel or with `mix` for all."""
    return await _change(station, query, Calibration(offset_db=body.offset_db))


@router.delete("/calibration")
async def forget_calibration(station: TheStation, query: Chosen) -> Calibrations:
    """Forget what was set here, and go back to the configuration."""
    return await _change(station, query, None)


@router.put("/calibration/response", openapi_extra=_TEXT_BODY, responses=problems(413))
async def upload_response(station: TheStation, query: Annotated[Upload, Query()], request: Request) -> Calibrations:
    """The body is the microphone's response file."""
    name, data = printable(query.name), await request.body()
    response = await in_turn(lambda: parse_response(decode_text(data, name, lenient=True), name))
    return await _change(station, query, Calibration(response=response))


@router.post("/calibration/calibrator", responses=problems(503))
async def use_calibrator(station: TheStation, query: Chosen, body: Calibrator) -> Calibrations:
    """With the calibrator sounding, set the offset so that it reads `level_db`."""
    audio = await recent_audio(station, query, _LISTEN_S)
    if query.channel == "mix" and audio.layout.channels > 1:
        raise UserError("channel: say which channel the calibrator is on")
    if audio.fields["state"] != "running" or station.pipeline(query.source).status().clipping:
        raise UserError("the input must be running and must not clip; lower its gain if it does")
    samples = audio.samples()[:, audio.weights > 0]
    offset_db = body.level_db - await asyncio.to_thread(_steady_tone_db, samples, audio.sample_rate)
    if offset_db > MAX_OFFSET_DB:
        raise UserError("the tone is too faint to be a calibrator")
    return await _change(station, query, Calibration(offset_db=round(offset_db, 3)))


def _steady_tone_db(samples: Floats, sample_rate: int) -> Any:
    tone = distortion_figures(samples, sample_rate, np.ones(1))
    if len(samples) < sample_rate / 2 or (tone.sinad_db or 0) < _LEAST_SINAD_DB:
        raise UserError("no clear tone: fit the calibrator, switch it on and wait two seconds")
    if not _CALIBRATORS_HZ[0] <= (tone.fundamental_hz or 0) <= _CALIBRATORS_HZ[1]:
        raise UserError(f"the tone is at {tone.fundamental_hz:.0f} Hz, where no calibrator sounds")
    if np.ptp([level_db(part.var()) for part in np.array_split(samples, 6)]) > _MOST_DRIFT_DB:
        raise UserError("the tone's level is not steady yet")
    return tone.fundamental_db
