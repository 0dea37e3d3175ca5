"""Senders on /push."""

import contextlib
import json
from urllib.parse import urlencode

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from hertzfall.server.api import push
from hertzfall.server.service import source_changes
from support.audio import s16
from support.events import LOUD
from support.signals import RATE, sine
from support.waiting import PATIENCE_S, until

TONE = s16(sine(997, -20, RATE // 2))


@pytest.fixture
def service(serve):
    return serve("steady=tone:3000", rules=[LOUD], spl_offset=["100"])


@pytest.fixture
def sender(cleanup):
    def opened(service, **query):
        url = f"ws://127.0.0.1:{service.port}/api/v1/push?{urlencode({'name': 'p', 'sample_rate': RATE} | query)}"
        return cleanup.enter_context(connect(url, proxy=None, close_timeout=0.1))

    return opened


def said(socket):
    return json.loads(socket.recv(PATIENCE_S))


def closing(socket):
    with contextlib.suppress(ConnectionClosed):
        while True:
            socket.recv(PATIENCE_S)
    return socket.close_code, socket.close_reason


def loudest(service, name="p"):
    peak = service.get("peaks", source=name)["peaks"][0]
    return round(peak["frequency_hz"], 1), round(peak["level_db"], 1)


def until_left(service):
    return until(lambda: (status := service.status(1))["detail"] == "its sender has left" and status)


def test_it_is_a_source_like_any_other_and_keeps_its_last_frame_and_goes_on_with_a_gap(service, sender):
    for gaps in (0, 1):
        socket = sender(service, format="f32le", channels=2)
        assert said(socket) == {"type": "hello", "source": "p"}
        socket.send(np.repeat(sine(1000, -6, RATE // 2), 2).astype("<f4").tobytes())
        until(lambda gaps=gaps: service.status(1)["frames"] == 20 * (gaps + 1))
        socket.close()
        assert [until_left(service)[key] for key in ("kind", "state", "gaps")] == ["pushed", "waiting", gaps]
        assert loudest(service) == (1000, -6)  # in dBFS: the offset is of this machine's microphone
    assert service.get("events", source="p", kind="alert")["events"]


@pytest.mark.parametrize("cut", [1, 4097, 4096])
def test_a_sample_may_be_split_between_messages(service, sender, cut):
    said(socket := sender(service))
    for part in (TONE[:cut], TONE[cut : cut + 8000], b"", TONE[cut + 8000 :]):
        socket.send(part)
    socket.close()
    assert (until_left(service)["gaps"], loudest(service)) == (0, (997, -20))


@pytest.mark.parametrize("loss", [b"\x55", '{"type": "gap"}'])
def test_a_stated_loss_and_a_stray_half_sample_are_a_gap_and_no_noise(service, sender, loss):
    said(socket := sender(service))
    for part in (TONE[:8000], loss, TONE[8000:]):
        socket.send(part)
    socket.close()
    assert (until_left(service)["gaps"], loudest(service)) == (1, (997, -20))


def test_a_sender_that_is_too_fast_is_played_in_real_time_and_held_back(service, sender, monkeypatch):
    monkeypatch.setattr(push, "AHEAD_S", 0.5)
    said(socket := sender(service, ack=True, sample_rate=8000))
    for _ in range(40):
        socket.send(s16(sine(1000, -20, 4000, rate=8000)))
    until(lambda: said(socket)["samples"] > 8000)
    assert service.station.sources._pushed["p"].sending.waiting_s <= 1
    assert service.get("peaks", source="p")["time"] <= service.get("peaks")["time"] + 0.5
    assert [service.status(index)["gaps"] for index in (0, 1)] == [0, 0]


def test_a_name_in_use_is_refused_until_its_sender_stalls(service, sender, monkeypatch):
    said(first := sender(service))
    first.send(TONE[:9600])
    assert closing(sender(service)) == (1008, "the name 'p' is in use by another sender")
    assert closing(sender(service, name="steady")) == (1008, "the name 'steady' is in use by another source")
    until(lambda: "sends no audio" in service.status(1)["detail"])
    monkeypatch.setattr(source_changes, "SILENT_S", 1)
    second = sender(service)
    assert said(second)["type"] == "hello"
    assert "taken it over" in closing(first)[1]
    service.http.delete("sources?source=p").raise_for_status()
    assert "removed" in closing(second)[1]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"name": "a\nb"}, "printable"),
        ({"sample_rate": 10}, "sample_rate"),
        ({"channels": 0}, "channels"),
        ({"format": "mp3"}, "unknown encoding"),
        ({"channels": 64}, "over the limit of 1536000"),
    ],
)
def test_a_bad_query_is_refused_with_its_cause(service, sender, query, cause):
    code, reason = closing(sender(service, **query))
    assert (code, cause in reason, len(service.get("sources")["sources"])) == (1008, True, 1)


def test_messages_that_are_not_audio_are_answered_and_one_too_large_closes(service, sender):
    said(socket := sender(service))
    socket.send("hello")
    assert "JSON object" in said(socket)["detail"]
    with contextlib.suppress(ConnectionClosed):
        socket.send(bytes(push.MAX_PUSH_BYTES + 2))
    assert until_left(service)["frames"] == 0


def test_at_the_limit_a_source_whose_sender_has_left_makes_room(service, sender, monkeypatch):
    monkeypatch.setattr(source_changes, "MAX_PUSHED", 2)
    sockets = [socket for name in "ab" if said(socket := sender(service, name=name))]
    assert closing(sender(service, name="c")) == (1013, "the limit of 2 pushed sources has been reached")
    sockets[0].close()
    until_left(service)
    said(sender(service, name="c"))
    assert [each["name"] for each in service.get("sources")["sources"]] == ["steady", "b", "c"]


def test_a_configured_source_waits_for_its_sender_with_its_calibration(serve, sender):
    service = serve("board=push", spl_offset=["board=100"])
    assert service.until_state("waiting")["detail"] == "no sender has connected yet"
    sender(service, name="board").send(TONE)
    until(lambda: service.status()["frames"] > 10)
    assert loudest(service, "board") == (997, 80)


def test_only_the_control_token_may_push_or_change_sources(serve, sender):
    service = serve("tone:1", token="control", view_token="view")
    for query in ({}, {"token": "view"}):
        with pytest.raises(InvalidStatus, match="403"):
            sender(service, **query)
    assert service.http.post("sources?token=view", json={"spec": "demo"}).status_code == 403
    assert service.http.delete("sources?token=view&source=tone").status_code == 403
    assert said(sender(service, token="control"))["type"] == "hello"
