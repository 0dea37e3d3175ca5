"""The route for the sounds that are going on."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from ..common.errors import UserError
from ..model.selection import Channel, Selection, check_has_channel
from ..model.sound import Tone
from ..model.status import Reading
from ..pipeline.layout import Layout
from ..pipeline.pipeline import Pipeline
from .common import TheLocalService, problems, reading, ready_layout

router = APIRouter(tags=["events"])


class Tones(Reading):
    tones: list[Tone]


async def _calibrated_layout(pipeline: Pipeline, channel: Channel) -> Layout:
    """The search has frames of its own, so this waits for a new calibration, but not for new display settings."""
    await pipeline.catch_up()
    layout = pipeline.layout
    if layout is None or layout.setup.corrections is not pipeline.setup.corrections or not pipeline.health.rms_dbfs:
        return await ready_layout(pipeline, channel, 0)
    check_has_channel(layout.channels, channel)
    return layout


@router.get("/tones", response_model=Tones, responses=problems(404, 422, 503))
async def tones(service: TheLocalService, query: Annotated[Selection, Query()]) -> Any:
    """The steady sounds and repeating beeps that are going on in the mix, the most audible first."""
    unit = service.unit(query.source)
    pipeline, layout = unit.pipeline, await _calibrated_layout(unit.pipeline, query.channel)
    if query.channel != "mix" and layout.channels > 1:
        raise UserError("channel: sounds are followed in the mix")
    head = reading(pipeline, pipeline.frames - 1, pipeline.heard_until(), query.channel, layout.scale.unit("mix"))
    return {**head, "tones": service.names.named(unit.name, unit.monitor.tones.current())}
