"""Who may hear, /audio and /listen."""

import io
import json

import numpy as np
import pytest
import soundfile
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from hertzfall.server.listening.playback import Playback, Tuning
from hertzfall.server.listening.recording import Recording
from support.servers import nats
from support.service import Scripted
from support.signals import RATE, column, decibels, sine
from support.waiting import PATIENCE_S, until

ROUTES = [("GET", "audio"), ("GET", "clips"), ("POST", "clips"), ("GET", "clips/x"), ("DELETE", "clips/x")]


def listening(service, query=""):
    return connect(f"ws://127.0.0.1:{service.port}/api/v1/listen?{query}", proxy=None, close_timeout=0.1)


def assert_refused(service, query, cause):
    for method, route in ROUTES:
        answer = service.http.request(method, f"{route}?{query}")
        assert (answer.status_code, cause in answer.text or "only view" in answer.text) == (403, True)
    with pytest.raises(InvalidStatus, match="403"), listening(service, query):
        pass


def heard(socket, count):
    messages = []
    while sum(map(len, messages)) < count:
        if isinstance(data := socket.recv(PATIENCE_S), bytes):
            messages.append(np.frombuffer(data, "<f4"))
    return np.concatenate(messages)


def test_without_the_flag_nothing_is_kept_or_offered(serve, tmp_path):
    service = serve(
        "tone:1000", data_dir=str(tmp_path), rules=[{"name": "r", "kind": "level", "above": -90, "clip": True}]
    )
    assert_refused(service, "", "--audio")
    assert until(lambda: service.get("events", kind="alert")["events"])[0]["clip"] is None
    assert (service.status()["audio"], service.station.unit(None).recording) == (False, None)


def test_only_the_control_token_hears_and_every_viewer_is_told(serve):
    service = serve("tone:1000", audio=True, token="control", view_token="view")
    assert_refused(service, "token=view", "control token")
    with service.watch(token="view", status=True, fps=1) as viewer:
        assert [viewer.next("status")[key] for key in ("audio", "listeners")] == [True, 0]
        with listening(service, "token=control"):
            until(lambda: viewer.next("status")["listeners"] == 1)
        until(lambda: viewer.next("status")["listeners"] == 0)
        service.http.get("audio?token=control").raise_for_status()
        until(lambda: viewer.next("status")["listeners"] == 1)


def test_audio_never_crosses_the_fleet_but_a_report_does(serve, tmp_path, cleanup):
    url = f"nats://127.0.0.1:{cleanup.enter_context(nats(tmp_path)).port}"
    node, hub = serve("tone:1000", audio=True, nats=url, node="a"), serve(hub=True, audio=True, nats=url)
    until(lambda: hub.get("sources")["sources"] and node.get("history/status")["size_bytes"])
    assert_refused(hub, "source=a/tone", "does not leave its node")
    assert hub.get("report", format="json")["source"] == "a/tone"


@pytest.mark.parametrize(("scope", "statuses"), [("all", [200, 200]), ("control", [200, 403]), ("none", [403, 403])])
def test_the_waveform_can_be_withheld(serve, scope, statuses):
    service = serve("tone:1000", scope=scope, token="c", view_token="v")
    assert [service.http.get(f"scope?token={token}").status_code for token in "cv"] == statuses
    assert [service.get("session", token=token)["scope"] for token in "cv"] == [each == 200 for each in statuses]


def test_the_latest_audio_is_as_it_came_or_a_band_of_it(serve):
    source = Scripted(channels=2)
    service = serve(sources={"s": source}, audio=True, prefilter=["highpass:2000"])
    samples = np.column_stack([sine(100, -6, 3 * RATE) + sine(1000, -20, 3 * RATE), np.zeros(3 * RATE)]).astype("f")
    samples[-5, 1] = np.nan
    source.play_all(samples, service)

    def fetched(**query):
        return soundfile.read(
            io.BytesIO(service.http.get("audio", params=query).raise_for_status().content), dtype="float32"
        )

    audio, rate = fetched(seconds=2)
    np.testing.assert_array_equal(audio, np.nan_to_num(samples[-2 * RATE :]))
    band, _ = fetched(seconds=1, fmin=500, fmax=2000, channel=1)
    assert (rate, band.shape, decibels(2 * np.mean(band**2))) == (RATE, (RATE,), pytest.approx(-20, abs=0.05))
    bad = ("seconds=121", "end=-1h", "fmin=9&fmax=8", "fmin=30000", "channel=3")
    assert [service.http.get(f"audio?{query}").status_code for query in bad] == [422] * len(bad)


def test_a_listener_hears_its_band_and_retunes_without_a_click(serve):
    service = serve("tone:300@-20,1000@-26", audio=True)
    until(lambda: service.status()["frames"] > 10)
    with listening(service, "fmin=200&fmax=400") as socket:
        assert json.loads(socket.recv(PATIENCE_S))["sample_rate"] == RATE
        assert decibels(2 * np.mean(heard(socket, 9600)[:9600] ** 2)) == pytest.approx(-20, abs=0.3)
        socket.send(json.dumps({"type": "tune", "fmin": 5, "fmax": 4}))
        until(lambda: "must be below" in str(socket.recv(PATIENCE_S)))
        socket.send(json.dumps({"type": "tune", "fmin": 900, "fmax": 1100}))
        until(lambda: decibels(2 * np.mean(heard(socket, 4800) ** 2)) == pytest.approx(-26, abs=0.3))


def played(recording, playback, samples, rate=RATE):
    for block in np.split(column(samples), len(samples) // (rate // 25)):
        recording.add(block, rate, 0.0, False)
        yield playback.next(recording.held)[0][:, 0]


@pytest.mark.parametrize("even", [False, True])
def test_a_retune_makes_no_step(even):
    samples, recording = sine(300, -20, 3 * RATE) + sine(1000, -50, 3 * RATE), Recording()
    recording.add(column(samples[:RATE]), RATE, 0.0, False)
    playback = Playback(recording.held, Tuning(fmin=900, fmax=1100, even=even))
    out = list(played(recording, playback, samples[RATE : 2 * RATE]))
    playback.retune(recording.held, Tuning(fmin=200, fmax=400, even=even))
    out = np.concatenate([*out, *played(recording, playback, samples[2 * RATE :])])
    assert abs(np.diff(out, 2)).max() < 1.5 * abs(out).max() * (2 * np.pi * 1000 / RATE) ** 2
    assert abs(out).max() < 0.2


def test_a_slow_listener_skips_ahead_and_a_high_rate_comes_down_without_aliases():
    recording, rate = Recording(), 192_000
    recording.add(column(np.zeros(10)), rate, 0.0, False)
    playback = Playback(recording.held, Tuning())
    out = np.concatenate(list(played(recording, playback, sine(47_000, 0, rate, rate=rate), rate)))
    assert (playback.sample_rate, len(out), abs(out[RATE // 2 :]).max() < 1e-3) == (RATE, RATE, True)
    recording.add(column(np.zeros(5 * rate)), rate, 0.0, False)
    samples, has_skipped = playback.next(recording.held)
    assert (has_skipped, len(samples) < 0.1 * RATE) == (True, True)


def test_lost_audio_keeps_its_time_as_silence():
    recording = Recording()
    for until_s, gap in [(101, False), (104, True)]:
        recording.add(np.ones((1000, 1), np.float32), 1000, until_s, gap)
    samples, start = recording.held.between(0, 103.5)
    assert (start, samples[:, 0].tolist()) == (100, [1] * 1000 + [0] * 2000 + [1] * 500)
