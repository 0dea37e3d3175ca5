"""Three nodes and two hubs on a real nats-server."""

import re
import time

import numpy as np
import pytest
import trustme
from starlette.responses import JSONResponse, PlainTextResponse
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from support.client import assert_unbroken
from support.process import UNDER_WINE
from support.servers import nats
from support.waiting import until

BACK_S = 10


def states(hub):
    return {source["name"]: source["state"] for source in hub.get("sources")["sources"]}


def until_all_run(hub, *names):
    return until(lambda: states(hub) == dict.fromkeys(names, "running"), BACK_S)


@pytest.fixture
def broker(tmp_path, cleanup):
    daemon = cleanup.enter_context(
        nats(tmp_path, 'max_payload: 16384\nauthorization { user: fleet, password: "hunter2" }')
    )
    daemon.url = f"nats://fleet:hunter2@127.0.0.1:{daemon.port}"
    return daemon


def test_a_hub_answers_as_its_nodes_do_within_the_brokers_payload_limit(broker, serve):
    node = serve("Küche/1=tone:997@-6/tone:3000@-20", "n=noise:pink", nats=broker.url, node="a")
    hub = serve(hub=True, nats=broker.url)
    until_all_run(hub, "a/Küche/1", "a/n")
    for route in ("peaks", "spectrum", "levels", "bands", "pitch", "calibration", "tones"):
        assert hub.get(route)["source"] == "a/Küche/1"
    assert hub.get("peaks", source="a/Küche/1", channel=2)["peaks"][0]["frequency_hz"] == pytest.approx(3000)
    until(lambda: any(node.get("history", source="n", start=-5)["levels_db"]) and node.status()["frames"] > 150)
    span = {"start": time.time() - 10, "end": time.time() - 2, "rows": 1000}
    assert hub.get("history", source="a/n", **span) == {**node.get("history", source="n", **span), "source": "a/n"}
    assert [each["source"] for each in hub.get("history/sources", source="a/n")["sources"]] == ["a/n"]
    assert hub.http.patch("settings?source=a/n", json={"fft_size": 65_536}).json()["fft_size"] == 65_536
    refused = [hub.http.get(route) for route in ("peaks?source=a/x", "peaks?source=n", "levels?channel=3", "scope")]
    refused += [hub.http.get("peaks?count=0"), hub.http.patch("settings", json={})]
    assert [(each.status_code, each.json()["code"]) for each in refused] == [
        (404, "unknown-source"),
        (404, "unknown-source"),
        (422, "unknown-channel"),
        (403, "audio-withheld"),
        (422, "bad-value"),
        (422, "bad-value"),
    ]
    with hub.watch(source="a/n", channel=2) as watcher:
        assert watcher.next("error")["code"] == "unknown-channel"
    assert until(lambda: hub.get("overview")["sources"][0]["tone_hz"] == 997)
    assert 'hertzfall_source_up{source="a/n"} 1' in hub.http.get(hub.url + "metrics").text
    with hub.watch(source="a/n", resolution="multi", reassign=True, bins=64) as watcher:
        assert (len(watcher.next("row")["levels_db"]), watcher.hello["resolution"]) == (64, "multi")
    with hub.watch(source="a/n", format="f32") as watcher:  # a row of 131 kB
        assert watcher.next("row")["levels_db"].size == 32_769


@pytest.mark.parametrize(
    ("status", "older_answer", "expected"),
    [
        (409, JSONResponse({"detail": "in use"}, 409), {"detail": "in use", "code": "conflict"}),
        (500, PlainTextResponse("It broke", 500), {"detail": "It broke", "code": "internal"}),
    ],
)
def test_a_hub_adds_a_code_to_the_error_of_an_older_node(broker, serve, monkeypatch, status, older_answer, expected):
    monkeypatch.setattr("hertzfall.server.api.app.user_error_response", lambda _error: older_answer)
    serve("s=tone:997", nats=broker.url, node="a")
    until_all_run(hub := serve(hub=True, nats=broker.url), "a/s")
    response = hub.http.post("sources?source=a/s", json={"name": "s", "spec": "demo"})
    assert (response.status_code, response.json()) == (status, expected)


def test_rows_travel_once_for_each_view_and_only_while_someone_watches(broker, serve, cleanup):
    node, hub = serve("tone:3000@-6", nats=broker.url, node="a"), serve(hub=True, nats=broker.url)
    until_all_run(hub, "a/tone")
    assert node.station.audience.viewers == 0
    with hub.watch(bins=64) as first, hub.watch(bins=64) as second, hub.watch(bins=64, format="u8") as third:
        for watcher in (first, second, third):
            rows = [watcher.next("row") for _ in range(5)]
            assert_unbroken(rows)
            assert (watcher.hello["source"], np.max(rows[-1]["levels_db"])) == ("a/tone", pytest.approx(-6, abs=0.32))
        assert node.station.audience.viewers == 2
    until(lambda: node.station.audience.viewers == 0)
    with hub.watch(channel=2) as watcher:
        assert "no channel 2" in watcher.next("error")["detail"]


def test_a_node_a_hub_and_the_broker_are_killed_and_come_back(broker, serve, spawn, cleanup):
    names, node_flags = ["a/tone", "b/tone", "c/tone"], ("--source", "tone:1000", "--nats", broker.url, "--node", "c")
    a, _ = (serve("tone:1000", nats=broker.url, node=name) for name in "ab")
    c, mortal, hub = spawn(*node_flags), spawn("hub", "--nats", broker.url), serve(hub=True, nats=broker.url)
    for each in (mortal, hub):
        until_all_run(each, *names)
    watcher = cleanup.enter_context(hub.watch(source="c/tone", bins=4, status=True))
    watcher.next("row")

    def shown_then_back(cause, restore):
        assert cause in until(lambda: (status := watcher.next("status"))["state"] == "waiting" and status)["detail"]
        assert (states(hub)["c/tone"], hub.http.get("peaks?source=c/tone").status_code) == ("waiting", 503)
        assert hub.http.get(hub.url + "healthz").status_code == 503
        restore()
        until_all_run(hub, *names)
        assert watcher.next("row")["gap"]

    with mortal.watch(source="a/tone", bins=4) as orphan:
        orphan.next("row")
        mortal.process.kill()
        c.process.kill()
        if not UNDER_WINE:  # which leaves a killed process's socket open if a read was pending on it
            with pytest.raises(ConnectionClosed):
                orphan.next("never")
    shown_then_back("fallen silent", lambda: spawn(*node_flags))
    until(lambda: a.station.audience.viewers == 0)  # the dead hub's lease has lapsed

    broker.kill()
    lost_at = time.time()

    def restart_once_recorded():
        until(lambda: a.get("history", start=lost_at + 1, end=lost_at + 1.5, rows=1)["levels_db"][0])
        broker.start()

    shown_then_back("broker", restart_once_recorded)
    until_all_run(serve(hub=True, nats=broker.url), *names)
    assert (a.status()["gaps"], "hunter2" in c.output + mortal.output) == (0, False)


def test_two_nodes_of_one_name_are_reported_and_the_older_is_shown(broker, serve, caplog):
    serve("tone:1000", nats=broker.url, node="a")
    serve("tone:2000", nats=broker.url, node="a")
    hub = serve(hub=True, nats=broker.url)
    until(lambda: "two nodes are named a" in hub.http.get(hub.url + "healthz").json()["detail"])
    assert ("two nodes" in hub.status()["detail"], hub.get("peaks")["peaks"][0]["frequency_hz"]) == (
        True,
        pytest.approx(1000),
    )
    assert "give the other its own --node" in caplog.text


def test_the_brokers_own_tls_and_a_wrong_password(serve, tmp_path, cleanup, caplog):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem := tmp_path / "both.pem")
    port = cleanup.enter_context(
        nats(
            tmp_path,
            f'tls {{ cert_file: "{pem.as_posix()}", key_file: "{pem.as_posix()}" }}\nauthorization {{ token: right }}',
        )
    ).port
    options = {"nats_ca": str(tmp_path / "ca.pem")}
    serve("tone:1", nats=f"tls://right@127.0.0.1:{port}", node="a", **options)
    outsider = serve("tone:1000", nats=f"tls://wrong@127.0.0.1:{port}", node="b", **options)
    until_all_run(serve(hub=True, nats=f"tls://right@127.0.0.1:{port}", **options), "a/tone")
    assert until(lambda: "Authorization" in caplog.text)
    assert outsider.get("peaks")["state"] == "running"


def test_a_broker_that_offers_no_tls_is_not_used_where_tls_is_asked_for(serve, tmp_path, cleanup, caplog):
    serve("tone:1", nats=f"tls://127.0.0.1:{cleanup.enter_context(nats(tmp_path)).port}", node="a")
    assert until(lambda: re.search("No connection to the broker.*secure connection", caplog.text))


def test_a_rule_is_added_through_the_hub(serve, tmp_path, cleanup):
    url = f"nats://127.0.0.1:{cleanup.enter_context(nats(tmp_path)).port}"
    node, hub = serve("tone:1000", nats=url, node="a"), serve(hub=True, nats=url)
    until_all_run(hub, "a/tone")
    hub.http.post("rules?source=a/tone", json={"name": "r", "kind": "lost", "source": "a/tone"}).raise_for_status()
    assert [rule["rule"] for rule in node.get("rules")["rules"]] == [{"name": "r", "kind": "lost", "source": "tone"}]


def test_a_node_keeps_one_connection_and_answers_the_roll(serve, tmp_path, cleanup, caplog, monkeypatch):
    caplog.set_level("INFO", "hertzfall")
    monkeypatch.setattr("hertzfall.server.fleet.node.BEAT_S", 3600)  # so that only the roll makes it known
    url = f"nats://127.0.0.1:{cleanup.enter_context(nats(tmp_path, '')).port}"
    serve("tone:1000", nats=url, node="a")
    until(lambda: "Connected to the broker" in caplog.text)
    hub = serve(hub=True, nats=url)
    until(lambda: list(states(hub)) == ["a/tone"])
    assert caplog.text.count("Connected to the broker") == 2


def test_a_hub_changes_a_nodes_sources_and_takes_no_audio(broker, serve):
    serve("tone:1000", nats=broker.url, node="a")
    hub = serve(hub=True, nats=broker.url)
    until_all_run(hub, "a/tone")
    hub.http.post("sources?source=a/tone", json={"name": "new", "spec": "tone:440"}).raise_for_status()
    until_all_run(hub, "a/tone", "a/new")
    hub.http.delete("sources?source=a/tone").raise_for_status()
    until_all_run(hub, "a/new")
    with connect(f"ws://127.0.0.1:{hub.port}/api/v1/push?name=p&sample_rate=8000", proxy=None) as socket:
        assert "takes no audio" in socket.recv(BACK_S)
