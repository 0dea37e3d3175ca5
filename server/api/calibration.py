"""Routes that read and set a source's calibration. What they set is kept across restarts."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from ..common.errors import UserError, printable
from ..common.textfile import decode_text
from ..config.number_files import CALIBRATOR_DB, parse_response
from ..measure.calibrator import calibrator_level_db
from ..measure.live import latest_audio
from ..model.calibration import MAX_OFFSET_DB, Calibration, Offset
from ..model.selection import Selection
from ..model.strict import Strict
from ..monitor.conditions import log_calibrator
from .common import TheLocalService, problems, ready_layout
from .throttle import run_costly

_LISTEN_S = 1.5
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
    notice: str = Field("", description="What had to be done to the response file that was just loaded.")


class StatedOffset(Strict):
    offset_db: Offset


class Calibrator(Strict):
    level_db: float = Field(CALIBRATOR_DB, ge=60, le=150, description="The calibrator's level: mostly 94 or 114.")


class Upload(Selection):
    name: str = Field("response", min_length=1, max_length=200, description="What to call it.")


@router.get("/calibration")
async def calibration(service: TheLocalService, query: Chosen) -> Calibrations:
    """Each channel's calibration."""
    pipeline = service.unit(query.source).pipeline
    channels = []
    for channel in range(1, (pipeline.status().channels or 1) + 1):
        each = pipeline.setup.corrections.of(channel)
        unit, name = "dBFS" if each.offset_db is None else "dB SPL", each.response and each.response.name
        channels.append(ChannelCalibration(channel=channel, unit=unit, offset_db=each.offset_db, response=name))
    return Calibrations(source=pipeline.name, channels=channels)


async def _change(service: TheLocalService, query: Selection, change: Calibration | None) -> Calibrations:
    await asyncio.to_thread(service.calibrations.change, service.unit(query.source).pipeline, query.channel, change)
    return await calibration(service, query)


@router.put("/calibration")
async def state_offset(service: TheLocalService, query: Chosen, body: StatedOffset) -> Calibrations:
    """State the offset from dBFS to dB SPL, for one channel or with `mix` for all."""
    return await _change(service, query, Calibration(offset_db=body.offset_db))


@router.delete("/calibration")
async def forget_calibration(service: TheLocalService, query: Chosen) -> Calibrations:
    """Forget what was set here, and go back to the configuration."""
    return await _change(service, query, None)


@router.put("/calibration/response", openapi_extra=_TEXT_BODY, responses=problems(413))
async def upload_response(
    service: TheLocalService, query: Annotated[Upload, Query()], request: Request
) -> Calibrations:
    """The body is the microphone's response file."""
    name, data = printable(query.name), await request.body()
    notices: list[str] = []
    response = await run_costly(lambda: parse_response(decode_text(data, name, lenient=True), name, notices.append))
    changed = await _change(service, query, Calibration(response=response))
    return changed.model_copy(update={"notice": "; ".join(notices)})


@router.post("/calibration/calibrator", responses=problems(503))
async def use_calibrator(service: TheLocalService, query: Chosen, body: Calibrator) -> Calibrations:
    """With the calibrator sounding, set the offset so that it reads `level_db`."""
    pipeline = service.unit(query.source).pipeline
    layout = await ready_layout(pipeline, query.channel, 2)
    if query.channel == "mix" and layout.channels > 1:
        raise UserError("channel: say which channel the calibrator is on")
    if (status := pipeline.status()).state != "running" or status.clipping:
        raise UserError("the input must be running and must not clip; lower its gain if it does")

    def listen() -> float:
        audio = latest_audio(pipeline, layout, round(_LISTEN_S * layout.sample_rate), 2)
        return calibrator_level_db(audio.chosen(query.channel)[0], audio.sample_rate)

    offset_db = body.level_db - await run_costly(listen)
    if offset_db > MAX_OFFSET_DB:
        raise UserError("the tone is too faint to be a calibrator")
    log_calibrator(service.events, pipeline.name, body.level_db, _LISTEN_S, pipeline.heard_until())
    return await _change(service, query, Calibration(offset_db=round(offset_db, 3)))
