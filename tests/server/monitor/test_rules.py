import numpy as np
import pytest

from hertzfall.server.common.errors import UserError
from hertzfall.server.config import load_config
from hertzfall.server.model.rule import Rule
from hertzfall.server.monitor.alerts import AlertTracker
from hertzfall.server.sources.base import Unavailable
from support.events import events, quiet, tone
from support.signals import RATE, click
from support.waiting import until


def alerts_for(levels_db, **rule):
    """Ten readings a second. Return (start, end) of each alert."""
    published = []
    alarm = AlertTracker(Rule(name="r", kind="level", **rule), "s", published.append, lambda _: None)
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
