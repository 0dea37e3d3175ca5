"""Delivers alerts and readings by MQTT, and keeps what Home Assistant knows up to date."""

import asyncio
import contextlib
import json
import time
from collections.abc import Callable, Mapping, Sequence

import aiomqtt

from ..monitor.live import MonitoredSource
from .broker import Broker, LoginRefused, connect
from .home_assistant import DISCOVERY, announcements, topic_name
from .message import TRIES_IF_DOUBTFUL, Message, Undelivered
from .mqtt_payloads import alarm_payload, bands_payload, loud_payload, state_payload
from .outbox import Outbox

PERIOD_S = 5.0
NEWS_PERIOD_S = 0.5  # for alarms and loud events
REFUSED_PAUSE_S = 600.0
_AT_A_TIME = 8  # the client warns of more than ten
_STALE_S = 60.0  # an older loud event would set off an automation at the wrong time


class MqttDelivery:
    def __init__(self, outbox: Outbox, url: str, prefix: str, sources: Callable[[], Sequence[MonitoredSource]]) -> None:
        self._outbox, self._url, self._prefix, self._sources = outbox, url, prefix, sources
        self._availability = f"{prefix}/status"
        self._retained: dict[str, str] = {}  # what the broker is known to hold of ours
        self._refreshing = asyncio.Lock()
        self._is_stale = asyncio.Event()
        self._refused_logins = 0  # in a row
        self._loud_sent: set[tuple[str, float | None]] = set()  # the id and end of those that the sources remember

    async def run(self) -> None:
        await self._outbox.persist("mqtt", self._attempt)

    async def _attempt(self) -> None:
        """A broker that is just starting may refuse a good password, so it gets as many tries as a 401."""
        try:
            await self._connect()
        except LoginRefused as fault:
            self._refused_logins += 1
            if self._refused_logins < TRIES_IF_DOUBTFUL:
                raise
            await self._outbox.refuse_all("mqtt", str(fault), REFUSED_PAUSE_S)

    async def _connect(self) -> None:
        self._retained = {}
        try:
            async with connect(self._url, aiomqtt.Will(self._availability, "offline", 1, retain=True)) as broker:
                self._refused_logins = 0
                await self._serve(broker)
        except* Undelivered as errors:
            raise errors.exceptions[0] from None

    async def _serve(self, broker: Broker) -> None:
        async def send(message: Message) -> None:
            await broker.publish(self._topic(message.fields["source"], "event"), message.body, 1, retain=False)
            await self._refresh(broker)

        try:
            await broker.publish(self._availability, "online", 1, retain=True)
            self._outbox.report("mqtt", "")
            self._outbox.queues["mqtt"].last_refusal = ""
            await broker.subscribe(f"{DISCOVERY}/+/+/+/config")
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_fresh(broker))
                tasks.create_task(self._keep_telling(broker))
                tasks.create_task(self._outbox.drain("mqtt", send))
                while True:
                    self._notice(await broker.receive())
        except asyncio.CancelledError:  # a clean goodbye would keep the broker from sending the will
            await broker.publish(self._availability, "offline", 1, retain=True, timeout_s=0.2)
            raise

    def _notice(self, message: aiomqtt.Message) -> None:
        """Learn of an entity that an earlier run announced, or of one of ours that someone has removed."""
        topic = message.topic.value
        if not message.payload:
            self._retained.pop(topic, None)
        elif message.retain:
            with contextlib.suppress(ValueError, LookupError, TypeError):
                entity = json.loads(message.payload)
                if (
                    entity["availability_topic"] == self._availability
                    and entity["device"]["manufacturer"] == "Hertzfall"
                ):
                    self._retained.setdefault(topic, "")
                    if str(entity["state_topic"]).startswith(f"{self._prefix}/"):
                        self._retained.setdefault(entity["state_topic"], "")
                    self._is_stale.set()

    async def _keep_fresh(self, broker: Broker) -> None:
        while True:
            self._is_stale.clear()
            await self._refresh(broker)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._is_stale.wait(), PERIOD_S)

    async def _keep_telling(self, broker: Broker) -> None:
        """Publish alarms and loud events as they come. They need no rule."""
        while True:
            async with self._refreshing:
                for source in self._sources():
                    topic = self._topic(source.pipeline.name, "alarm")
                    await self._retain(broker, {topic: json.dumps(alarm_payload(source))})
            await self._tell_loud(broker)
            await asyncio.sleep(NEWS_PERIOD_S)

    async def _tell_loud(self, broker: Broker) -> None:
        recent = {(event.id, event.end): event for each in self._sources() for event in each.monitor.loud.recent}
        self._loud_sent &= recent.keys()
        for key, event in recent.items():
            if key not in self._loud_sent and time.time() - event.seen < _STALE_S:
                await broker.publish(
                    self._topic(event.source, "loud"), json.dumps(loud_payload(event)), 1, retain=False
                )
                self._loud_sent.add(key)

    async def _retain(self, broker: Broker, texts: Mapping[str, str | None]) -> None:
        """Publish, by topic, those that the broker does not already hold."""
        changed = {topic: text for topic, text in texts.items() if text and self._retained.get(topic) != text}
        await _publish_retained(broker, changed)
        self._retained |= changed

    def _topic(self, source: str, leaf: str) -> str:
        return f"{self._prefix}/{topic_name(source)}/{leaf}"

    async def _refresh(self, broker: Broker) -> None:
        """Announce before each state, so that no reading comes under an old unit. Then remove what is gone."""
        async with self._refreshing:
            present = set()
            for source in self._sources():
                name = source.pipeline.name
                readings = {
                    self._topic(name, "state"): await asyncio.to_thread(state_payload, source, PERIOD_S),
                    self._topic(name, "bands"): await asyncio.to_thread(bands_payload, source, PERIOD_S),
                }
                await self._retain(broker, wanted := announcements(source, self._prefix))
                for topic, payload in readings.items():
                    await broker.publish(topic, json.dumps(payload), 0, retain=True)
                    self._retained[topic] = ""
                present |= {*readings, *wanted, self._topic(name, "alarm"), self._topic(name, "loud")}
            gone = self._retained.keys() - present
            self._retained = {topic: text for topic, text in self._retained.items() if topic in present}
            await _publish_retained(broker, dict.fromkeys(gone, ""))


async def _publish_retained(broker: Broker, texts: Mapping[str, str]) -> None:
    """Several go at a time, since a source has dozens of entities and each waits for the broker's answer."""
    items = list(texts.items())
    for first in range(0, len(items), _AT_A_TIME):
        batch = items[first : first + _AT_A_TIME]
        await asyncio.gather(*(broker.publish(topic, text, 1, retain=True) for topic, text in batch))
