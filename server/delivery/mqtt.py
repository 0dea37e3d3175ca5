"""Delivers alerts and readings by MQTT, and announces them to Home Assistant."""

import asyncio
import hashlib
import json
import re
from collections.abc import Callable, Sequence
from typing import Any

import aiomqtt

from ..monitor.monitor import MonitoredSource
from .broker import Broker, connect
from .outbox import Message, Outbox, Undelivered

PERIOD_S = 5.0
_DISCOVERY = "homeassistant"


def topic_name(name: str) -> str:
    """A name that a topic cannot hold gets a digest, so that two of them stay apart."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return plain if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


class MqttDelivery:
    def __init__(self, outbox: Outbox, url: str, prefix: str, sources: Callable[[], Sequence[MonitoredSource]]) -> None:
        self._outbox, self._url, self._prefix, self._sources = outbox, url, prefix, sources
        self._availability = f"{prefix}/status"

    async def run(self) -> None:
        await self._outbox.persist("mqtt", self._connect)

    async def _connect(self) -> None:
        try:
            async with connect(self._url, aiomqtt.Will(self._availability, "offline", 1, retain=True)) as client:
                await self._serve(client)
        except* Undelivered as errors:
            raise errors.exceptions[0] from None

    async def _serve(self, client: Broker) -> None:
        async def send(message: Message) -> None:
            await client.publish(
                f"{self._prefix}/{topic_name(json.loads(message.body)['source'])}/event", message.body, 1, retain=False
            )
            await self._publish_states(client)

        try:
            await client.publish(self._availability, "online", 1, retain=True)
            self._outbox.report("mqtt", "")
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_fresh(client))
                tasks.create_task(self._outbox.drain("mqtt", send))
                await client.raise_when_lost()
        except asyncio.CancelledError:  # a clean goodbye would keep the broker from sending the will
            await client.publish(self._availability, "offline", 1, retain=True, timeout_s=0.2)
            raise

    async def _keep_fresh(self, client: Broker) -> None:
        announced: dict[str, str] = {}
        while True:
            for topic, text in self._announcements().items():
                if announced.get(topic) != text:
                    await client.publish(topic, text, 1, retain=True)
                    announced[topic] = text
            await self._publish_states(client)
            await asyncio.sleep(PERIOD_S)

    async def _publish_states(self, client: Broker) -> None:
        for source in self._sources():
            state = json.dumps(await asyncio.to_thread(_state, source))
            await client.publish(f"{self._prefix}/{topic_name(source.pipeline.name)}/state", state, 0, retain=True)

    def _announcements(self) -> dict[str, str]:
        announcements = {}
        for source in self._sources():
            name, layout = source.pipeline.name, source.pipeline.layout
            device = f"{topic_name(self._prefix)}_{topic_name(name)}"
            level = {"unit_of_measurement": "dBFS"}
            if layout and layout.scale.offset_db("mix") is not None:
                level = {"unit_of_measurement": "dBA", "device_class": "sound_pressure"}
            tone = {"unit_of_measurement": "Hz", "device_class": "frequency"}
            entities = [
                ("sensor", "level", "Level", "level_db", level | {"state_class": "measurement"}),
                ("sensor", "tone", "Strongest tone", "tone_hz", tone | {"state_class": "measurement"}),
            ]
            for judge in source.monitor.judges:
                key = topic_name(judge.rule.name)
                entities.append(
                    ("binary_sensor", f"rule_{key}", judge.rule.name, f"rules['{key}']", {"device_class": "problem"})
                )
            for component, key, title, field, extra in entities:
                announcements[f"{_DISCOVERY}/{component}/{device}/{key}/config"] = json.dumps(
                    {
                        "name": title,
                        "unique_id": f"{device}_{key}",
                        "state_topic": f"{self._prefix}/{topic_name(name)}/state",
                        "value_template": f"{{{{ value_json.{field} }}}}",
                        "availability_topic": self._availability,
                        "device": {"identifiers": [device], "name": f"Hertzfall {name}", "manufacturer": "Hertzfall"},
                        **extra,
                    }
                )
        return announcements


def _state(source: MonitoredSource) -> dict[str, Any]:
    pipeline = source.pipeline
    batch = pipeline.latest if pipeline.condition.state == "running" else None
    tone = next(iter(batch.peaks("mix", 1)), None) if batch else None
    return {
        "state": pipeline.condition.state,
        "level_db": batch and batch.layout.meters.read("mix", PERIOD_S)["laeq_window"],
        "tone_hz": tone and round(tone.frequency_hz, 2),
        "tone_db": tone and round(tone.level_db, 1),
        "rules": {topic_name(judge.rule.name): "ON" if judge.is_active else "OFF" for judge in source.monitor.judges},
    }
