"""What MQTT's topics say of a source."""

import contextlib
from typing import Any

from ..measure.bands import BANDS, BandsQuery
from ..measure.live import TooLittleAudio, measure_live
from ..model.event import LoudEvent
from ..monitor.live import MonitoredSource
from .home_assistant import topic_name


def state_payload(source: MonitoredSource, window_s: float) -> dict[str, Any]:
    pipeline = source.pipeline
    batch = pipeline.latest if pipeline.condition.state == "running" else None
    tone = next(iter(source.monitor.peaks(batch, "mix", 1)), None) if batch else None
    return {
        "state": pipeline.condition.state,
        "level_db": batch and batch.layout.meters.read("mix", window_s)["laeq_window"],
        "tone_hz": tone and round(tone.frequency_hz, 2),
        "tone_db": tone and round(tone.level_db, 1),
        "rules": {
            topic_name(evaluator.rule.name): "ON" if evaluator.is_active else "OFF"
            for evaluator in source.monitor.evaluators
        },
    }


def bands_payload(source: MonitoredSource, window_s: float) -> dict[str, Any]:
    """The third-octaves, as `/bands` gives them. This is too slow for the event loop."""
    pipeline, layout = source.pipeline, source.pipeline.layout
    levels_db = {}
    if layout is not None and pipeline.condition.state == "running":
        with contextlib.suppress(TooLittleAudio):
            bands = measure_live(BANDS, BandsQuery(seconds=window_s), pipeline, layout)["bands"]
            levels_db = {f"{band['nominal_hz']:g}": round(band["level_db"], 1) for band in bands}
    return {"unit": layout and layout.scale.unit("mix"), "levels_db": levels_db}


def alarm_payload(source: MonitoredSource) -> dict[str, Any]:
    """A source that is not running cannot say that there is no alarm, so its state is null."""
    alarm = source.monitor.tones.alarm()
    state = "ON" if alarm else "OFF" if source.pipeline.condition.state == "running" else None
    return {"state": state, "cause": alarm and alarm.cause, "hint": alarm.hint if alarm else ""}


def loud_payload(event: LoudEvent) -> dict[str, Any]:
    """Home Assistant reads `event_type`."""
    return {**event.model_dump(), "event_type": "started" if event.end is None else "ended"}
