import json
import subprocess
import sys

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from hertzfall.dsp import SpectrumAnalyser, signals
from hertzfall.server.config import load_config
from hertzfall.server.errors import UserError
from hertzfall.server.events import outbox
from hertzfall.server.events.event import Event
from hertzfall.server.events.rules import Alarm, Rule
from hertzfall.server.events.tones import ToneTracker
from hertzfall.server.sources.base import Unavailable
from support.process import ROOT
from support.servers import Receiver, Subscriber, mosquitto
from support.service import Scripted
from support.signals import RATE, click, sine
from support.waiting import tool, until

LOUD = {"name": "Too loud", "kind": "level", "above": -20, "cooldown_s": 0}


def quiet(seconds):
    return 1e-4 * np.random.default_rng(seconds).standard_normal(round(seconds * RATE))


def tone(hz, level_db, seconds):
    return sine(hz, level_db, round(seconds * RATE))


@pytest.fixture
def watched(serve):
    def started(*rules, **options):
        source = Scripted()
        return source, serve(sources={"s": source}, rules=rules, **options)

    return started


def events(service, **query):
    return service.get("events", end=2e9, start=0, **query)["events"]


def test_a_steady_tone_is_one_event_pushed_at_its_start_and_end(watched, cleanup):
    source, service = watched()
    watcher = cleanup.enter_context(service.watch(fps=0.01, bins=1))
    watcher.next("hello")
    samples = quiet(40)
    samples[5 * RATE : 30 * RATE] += tone(997, -40, 25)
    samples[15 * RATE : 16 * RATE] = 0  # a short dropout does not split it
    source.play(samples)
    began, ended = watcher.next("event"), watcher.next("event")
    assert (began["id"], began["end"], began["kind"]) == (ended["id"], None, "tone")
    assert (ended["frequency_hz"], ended["level_db"]) == (pytest.approx(997, abs=0.1), pytest.approx(-40, abs=0.4))
    assert (
        0.7 * 25 < ended["end"] - ended["start"] < 27
    )  # played faster than real time, the clock runs up to a quarter short
    assert [{"type": "event", **event} for event in events(service)] == [ended]


@pytest.mark.parametrize("colour", ["white", "pink"])
def test_an_hour_of_noise_gives_no_event(colour, random):
    noise = signals.white_noise(-20, random) if colour == "white" else signals.pink_noise(8000, -20, random)
    found, analyser = [], SpectrumAnalyser(8000, 1024)
    tracker = ToneTracker("s", found.append, found.append)
    for second in range(3600):
        frames = analyser.push(noise(8000))
        tracker.add(
            second,
            second + 1,
            analyser.peak_finder.find(frames.mean(axis=0), 32, averages=len(frames) / 4),
            7.8,
            "dBFS",
        )
    assert found == []


def alerts_for(levels_db, **rule):
    """Ten readings a second. Return (start, end) of each alert."""
    published = []
    alarm = Alarm(Rule(name="r", kind="level", **rule), "s", published.append, lambda _: None)
    for index, level_db in enumerate(levels_db):
        alarm.see(index / 10, level_db, unit="dBFS")
    return [(event.start, event.end) for event in published if event.end is not None]


def test_duration_hysteresis_and_cool_down():
    low, high = [-50] * 20, [-10] * 20
    assert alerts_for(low + high + low, above=-20, for_s=3) == []
    assert alerts_for(low + high * 2 + low, above=-20, for_s=3) == [(2, 5.9)]
    assert alerts_for(low + high + [-22] * 20 + high + low, above=-20, cooldown_s=0) == [(2, 7.9)]
    assert alerts_for(low + [-22] * 20 + low, above=-20) == []
    assert len(alerts_for((high + low) * 4, above=-20, cooldown_s=0)) == 4
    assert alerts_for((high + low) * 4, above=-20, cooldown_s=5) == [(0, 1.9), (8, 9.9)]
    assert alerts_for(high + low + high, below=-40) == [(2, 3.9)]


def test_each_kind_of_rule_fires_for_its_own_cause_and_sees_every_frame(watched):
    rules = [
        {"name": "band", "kind": "level", "fmin": 2000, "fmax": 4000, "above": -25, "for_s": 0.5},
        {"name": "click", "kind": "level", "fmin": 10_000, "above": -40},
        {"name": "hum", "kind": "tone", "fmin": 90, "fmax": 110, "for_s": 0.5},
        {"name": "dead", "kind": "level", "below": -120, "for_s": 0.5},
        {"name": "never", "kind": "tone", "fmin": 7000, "fmax": 8000, "for_s": 0.5},
    ]
    source, service = watched(*rules, averaging="linear", average_frames=1000, max_hold=True)
    causes = np.r_[
        np.zeros(RATE), tone(3000, -20, 1), np.zeros(RATE), click(RATE, 1234), tone(100, -50, 1), np.zeros(RATE)
    ]
    source.play_all(np.r_[quiet(6) + causes, np.zeros(RATE)], service)
    found = until(
        lambda: len(found := events(service, kind="alert")) == 4 and all(event["end"] for event in found) and found
    )
    assert [event["rule"] for event in found] == ["band", "click", "hum", "dead"]
    assert (found[0]["level_db"], found[2]["frequency_hz"]) == (
        pytest.approx(-20, abs=0.05),
        pytest.approx(100, abs=0.5),
    )


def test_clipping_and_a_lost_source(watched):
    source, service = watched({"name": "clip", "kind": "clipping"}, {"name": "gone", "kind": "lost"})
    source.play(np.clip(tone(1000, 6, 0.3), -1, 1))
    until(lambda: [event["rule"] for event in events(service) if event["end"]] == ["clip"])
    source.end(Unavailable("unplugged"))
    assert until(lambda: "gone" in [event["rule"] for event in events(service) if event["end"]])


def test_a_departure_from_a_baseline_that_was_saved_in_an_earlier_run(watched, tmp_path):
    rule = {"name": "changed", "kind": "baseline", "for_s": 0.5}
    source, service = watched(rule, data_dir=str(tmp_path))
    source.play(quiet(8))
    assert "no baseline named 'default'" in service.get("rules")["rules"][0]["detail"]
    service.http.post("baselines").raise_for_status()
    service.stop()
    source, service = watched(rule, data_dir=str(tmp_path), fft_size=8192)
    source.play(quiet(20))
    assert events(service, kind="alert") == []
    source.play(quiet(3) + tone(2500, -60, 3))
    assert until(lambda: events(service, kind="alert"))[0]["frequency_hz"] == 2500


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('name = "a"\nkind = "level"', "rules, number 1: 'a' needs either above or below"),
        ('name = "a"\nkind = "lost"\nfor = 3', "did you mean 'for_s'"),
        ('name = "a"\nkind = "lost"\nabove = 3', "takes no above"),
        ('kind = "lost"', "rules, number 1, name: is required"),
    ],
)
def test_a_bad_rule_is_named(tmp_path, text, cause):
    (path := tmp_path / "a.toml").write_text(f"[[rules]]\n{text}")
    with pytest.raises(UserError, match=cause):
        load_config({"config": str(path)}, {})


def test_a_webhook_is_retried_and_what_waits_survives_a_restart(watched, cleanup, tmp_path):
    receiver = cleanup.enter_context(Receiver())
    receiver.status = 500
    source, service = watched(LOUD, webhook=receiver.url, data_dir=str(tmp_path))
    source.play(np.r_[tone(1000, -6, 1), quiet(2)])
    until(lambda: len(receiver.posts) >= 2)
    service.stop()
    receiver.status = 200
    _, service = watched(LOUD, webhook=receiver.url, data_dir=str(tmp_path))
    taken = until(lambda: len(taken := [post for status, post in receiver.posts if status == 200]) == 2 and taken)
    assert [(post["rule"], post["state"]) for post in taken] == [("Too loud", "started"), ("Too loud", "ended")]
    assert taken[0] == receiver.posts[0][1]
    assert until(lambda: not service.station.logbook.outbox.queues["webhook"].messages)


def test_the_outbox_is_bounded_on_disk_too(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_WAITING", 3)
    box = outbox.Outbox(tmp_path, ["webhook"])
    for number in range(5):
        box.add(Event(id=str(number), kind="alert", source="s", start=0, seen=0))
    box.close()
    again = outbox.Outbox(tmp_path, ["webhook"])
    again.close()
    assert (box.queues["webhook"].dropped, [each.id[0] for each in again.queues["webhook"].messages]) == (
        2,
        ["2", "3", "4"],
    )


def test_mqtt_announces_to_home_assistant_and_rides_out_an_outage(watched, cleanup):
    broker = cleanup.enter_context(mosquitto())
    source, service = watched(LOUD, mqtt=f"mqtt://127.0.0.1:{broker.port}")
    queue = service.station.logbook.outbox.queues["mqtt"]
    with Subscriber(broker.port) as subscriber:
        until(lambda: subscriber.on("hertzfall/status") == ["online"])
        source.play(tone(1000, -6, 1))
        assert json.loads(until(lambda: subscriber.on("hertzfall/s/event"))[0])["state"] == "started"
        state = until(lambda: [text for text in subscriber.on("hertzfall/s/state") if "ON" in text])[0]
        configs = {
            (config := json.loads(text))["name"]: config
            for topic, text in subscriber.messages
            if topic.startswith("homeassistant/")
        }
    assert (list(configs), json.loads(state)["tone_hz"]) == (["Level", "Strongest tone", "Too loud"], 1000)
    assert (
        configs["Too loud"]["value_template"]
        == f"{{{{ value_json.rules['{next(iter(json.loads(state)['rules']))}'] }}}}"
    )
    broker.kill()
    until(lambda: queue.fault)
    source.play(quiet(2))
    until(lambda: len(queue.messages) == 1)
    broker.start()
    until(lambda: queue.delivered == 2)
    with Subscriber(broker.port) as subscriber:
        until(lambda: any("OFF" in text for text in subscriber.on("hertzfall/s/state")))
        service.stop()
        assert until(lambda: subscriber.on("hertzfall/status")[-1] == "offline")


def test_metrics_parse_and_hold_levels_bands_and_health(serve, cleanup):
    name = 'a "b" \\ c'
    service = serve(f"{name}=tone:1000@-6", rules=[LOUD])
    cleanup.enter_context(service.watch()).next("row")
    until(lambda: service.status()["frames"] > 30)
    families = text_string_to_metric_families(service.http.get(service.url + "metrics").text)
    samples = {
        (each.name.removeprefix("hertzfall_"), *sorted(each.labels.values())): each.value
        for family in families
        for each in family.samples
    }
    assert samples["band_level_db", "1000", name, "dBFS"] == pytest.approx(-6, abs=0.02)
    assert samples["level_db", name, "dBFS", "lzeq_window"] == pytest.approx(-6, abs=0.02)
    assert (
        samples["viewers", name],
        samples["lost_samples_total", name],
        samples["alert_active", "Too loud", name],
    ) == (1, 0, 1)
    assert samples["frames_total", name] > 30 > samples["worker_cpu_seconds_total", name] > 0


def test_the_systemd_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "hertzfall.service"
    unit.write_text(
        (ROOT / "config" / unit.name).read_text().replace("=/opt/hertzfall/bin/hertzfall", f"={sys.executable}")
    )
    for check in (["verify"], ["security", "--offline=true", "--threshold=20"]):
        result = subprocess.run([tool("systemd-analyze"), *check, unit], capture_output=True, text=True)
        assert (result.returncode, unit.name in result.stderr) == (0, False), result.stdout + result.stderr
