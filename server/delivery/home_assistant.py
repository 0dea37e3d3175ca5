"""What Home Assistant is told of each source, so that it discovers its sensors."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hertzfall.dsp.measure.bands import Bands

from ..model.calibration import EVERY_CHANNEL
from ..model.formats import MAX_SAMPLE_RATE
from ..monitor.live import MonitoredSource

DISCOVERY = "homeassistant"
_MEASURED = {"state_class": "measurement"}


class _Entity(NamedTuple):
    component: str
    key: str
    title: str
    leaf: str  # the last part of its topic
    field: str  # of that topic's JSON; empty for all of it
    extra: Mapping[str, object] | None  # None if it cannot be announced yet


def topic_name(name: str) -> str:
    """A name that a topic cannot hold gets a digest, so that two of them stay apart."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return plain if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def announcements(source: MonitoredSource, prefix: str) -> dict[str, str | None]:
    """Return them by topic. That of a level is None until its unit is known."""
    name = source.pipeline.name
    device, topics = f"{topic_name(prefix)}_{topic_name(name)}", f"{prefix}/{topic_name(name)}"
    found: dict[str, str | None] = {}
    for entity in (*_readings(source), *_rules(source), *_news(topics), *_third_octaves(source)):
        common = {
            "name": entity.title,
            "unique_id": f"{device}_{entity.key}",
            "state_topic": f"{topics}/{entity.leaf}",
            **({"value_template": f"{{{{ value_json.{entity.field} }}}}"} if entity.field else {}),
            "availability_topic": f"{prefix}/status",
            "device": {"identifiers": [device], "name": f"Hertzfall {name}", "manufacturer": "Hertzfall"},
        }
        text = None if entity.extra is None else json.dumps({**common, **entity.extra})
        found[f"{DISCOVERY}/{entity.component}/{device}/{entity.key}/config"] = text
    return found


def _readings(source: MonitoredSource) -> Iterator[_Entity]:
    unit, hertz = _level_unit(source, "dBA"), {"unit_of_measurement": "Hz", "device_class": "frequency"}
    yield _Entity("sensor", "level", "Level", "state", "level_db", unit and unit | _MEASURED)
    yield _Entity("sensor", "tone", "Strongest tone", "state", "tone_hz", hertz | _MEASURED)


def _rules(source: MonitoredSource) -> Iterator[_Entity]:
    for evaluator in source.monitor.evaluators:
        name, key = evaluator.rule.name, topic_name(evaluator.rule.name)
        yield _Entity("binary_sensor", f"rule_{key}", name, "state", f"rules['{key}']", {"device_class": "problem"})


def _news(topics: str) -> Iterator[_Entity]:
    """The alarm's class is `sound`, and not `smoke`, since this is no safety device."""
    alarm = {"device_class": "sound", "json_attributes_topic": f"{topics}/alarm"}
    yield _Entity("binary_sensor", "alarm", "Alarm heard", "alarm", "state", alarm)
    yield _Entity("event", "loud", "Loud event", "loud", "", {"event_types": ["started", "ended"]})


def _third_octaves(source: MonitoredSource) -> Iterator[_Entity]:
    """They are many, so the user enables those that are wanted. None is announced until the sample rate is known."""
    unit, layout = _level_unit(source, "dB"), source.pipeline.layout
    extra = {**unit, **_MEASURED, "enabled_by_default": False} if unit and layout else None
    for hz in Bands(layout.sample_rate if layout else MAX_SAMPLE_RATE, 3).nominal_hz:
        key, field = f"band_{hz:g}".replace(".", "_"), f"levels_db.get('{hz:g}')"
        yield _Entity("sensor", key, f"{hz:g} Hz band", "bands", field, extra)


def _level_unit(source: MonitoredSource, calibrated_unit: str) -> dict[str, str] | None:
    layout, corrections = source.pipeline.layout, source.pipeline.setup.corrections
    if layout is not None:
        is_calibrated = layout.scale.offset_db("mix") is not None
    else:  # with some channels calibrated, it depends on how many there will be
        is_calibrated = corrections.of(EVERY_CHANNEL).offset_db is not None
        if not is_calibrated and corrections.of(1).offset_db is not None:
            return None
    return (
        {"unit_of_measurement": calibrated_unit, "device_class": "sound_pressure"}
        if is_calibrated
        else {"unit_of_measurement": "dBFS"}
    )
