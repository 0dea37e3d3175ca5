"""A hub's relay and a node, on the test's event loop and a real nats-server."""

import asyncio

import numpy as np
import pytest

from hertzfall.server.config import Config
from hertzfall.server.fleet.hub import Hub
from hertzfall.server.fleet.node import Node
from hertzfall.server.fleet.relay import Relay
from hertzfall.server.service.station import Station
from support.on_loop import Listener, play
from support.servers import nats
from support.service import Scripted
from support.signals import sine
from support.waiting import eventually


@pytest.fixture
def source():
    return Scripted()


@pytest.fixture
async def fleet(start_station, source, cleanup, tmp_path):
    config = Config(nats=f"nats://127.0.0.1:{cleanup.enter_context(nats(tmp_path)).port}", node="a")
    station, hub = await start_station({"s": source}), Hub(config)
    node = Node(station, config)
    await asyncio.gather(node.start(), hub.start())
    await eventually(hub.statuses)
    yield station, hub
    await asyncio.gather(node.stop(), hub.stop())


async def test_viewers_of_one_view_share_a_lease_and_a_latecomer_gets_the_hello(fleet, source):
    station, hub = fleet
    first = await Listener.joined(hub, bins=8)
    hello = await first.next("hello")
    second = await Listener.joined(hub, bins=8)
    assert (await second.next("hello"), hello["source"]) == (hello, "a/s")
    await play(source, sine(3000, -6, 8192))
    rows = await first.rows_until(5)
    assert (await second.rows_until(5), max(rows[-1]["levels_db"])) == (rows, -6)
    assert (hub.audience.viewers, station.audience.viewers) == (2, 1)
    first.leave()
    second.leave()
    await eventually(lambda: station.audience.viewers == 0)


async def test_a_loud_event_is_relayed_to_the_viewers_that_ask(fleet, source, random):
    _, hub = fleet
    listener = await Listener.joined(hub, bins=8, loud=True)
    await listener.next("hello")
    await play(source, 1e-3 * random.standard_normal(144_000) * np.repeat([1, 1, 1, 1, 100, 1], 24_000))
    await play(source, 1e-3 * random.standard_normal(24_000))
    event = await listener.next("event")
    assert (event["kind"], event["source"], event["onsets"]) == ("loud", "a/s", 1)


async def test_a_relay_that_raises_is_shown_and_leases_again_with_a_gap(fleet, source, monkeypatch):
    _, hub = fleet
    listener = await Listener.joined(hub, bins=8)
    await listener.next("hello")
    with monkeypatch.context() as patch:
        patch.setattr(Relay, "_on_rows", lambda *_: 1 / 0)
        await play(source, np.zeros(4096))
        assert await eventually(hub.problems) == ["a relay broke (ZeroDivisionError)"]
    await listener.next("hello")
    await play(source, np.zeros(4096))
    assert (await listener.next("row"))["gap"]


async def test_a_heartbeat_that_raises_is_shown_and_beats_again(fleet, monkeypatch):
    station, hub = fleet
    with monkeypatch.context() as patch:
        patch.setattr(Station, "overview", lambda _: 1 / 0)
        assert await eventually(station.problems) == ["the heartbeat broke (ZeroDivisionError)"]
    await station.add_source("new", Scripted())
    await eventually(lambda: len(hub.statuses()) == 2)


async def test_a_hub_follows_a_node_down_to_no_source(fleet):
    station, hub = fleet
    listener = await Listener.joined(hub)
    await listener.next("hello")
    await station.remove_source("s")
    assert "removed" in (await eventually(lambda: listener.viewer.close_reason)).detail
    listener.leave()
    await eventually(lambda: hub.statuses() == [])
