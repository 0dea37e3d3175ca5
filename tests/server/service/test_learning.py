"""A baseline rule with `learn_s` learns, and then arms itself."""

import pytest

from hertzfall.server.common.data_folder import DataFolder
from hertzfall.server.common.wall_clock import WallClock
from hertzfall.server.monitor import baselines
from hertzfall.server.service import learning
from support.events import events, quiet, tone
from support.judging import Judged
from support.scenes import quiet_room
from support.waiting import until

RULE = {"name": "Different", "kind": "baseline", "learn_s": 20}


def test_it_learns_across_a_restart_and_then_alerts(watched, tmp_path, monkeypatch):
    def status():
        return service.get("rules")["rules"][0]

    monkeypatch.setattr(learning, "PERIOD_S", 0.02)
    monkeypatch.setattr(baselines, "STORED_EVERY_S", 2)
    source, service = watched(data_dir=str(tmp_path))
    source.play(quiet(3))
    service.http.post("rules", json=RULE).raise_for_status()
    until((tmp_path / "learning.json").exists)
    source.play(quiet(12))
    until(lambda: status()["learnt"] >= 0.55)
    assert "of 20 s; then it arms itself" in status()["detail"]
    service.stop()
    source, service = watched(data_dir=str(tmp_path))
    source.play(quiet(3))
    assert 0.55 <= until(lambda: status()["learnt"]) < 1
    source.play(quiet(11))
    until(lambda: status()["learnt"] is None)
    assert events(service, kind="alert") == []
    source.play(quiet(6) + tone(2500, -50, 6))
    assert until(lambda: events(service, kind="alert"))[0]["frequency_hz"] == pytest.approx(2500, abs=1)


def test_only_what_is_heard_after_the_rule_was_made_is_learnt(tmp_path, random):
    judged, learner = Judged(tmp_path, rate=8000), learning.Learning(DataFolder(tmp_path), WallClock())
    known = judged.play(quiet_room(random, 30, 8000)).monitor.baselines
    learner.advance("s", known, {"pump": 20})
    assert (known.learning["pump"].heard_s, known.saved) == (0, {})
    judged.play(quiet_room(random, 21, 8000))
    learner.advance("s", known, {"pump": 20})
    assert known.saved["pump"].seconds == pytest.approx(21, abs=1)


def test_a_baseline_that_cannot_be_saved_is_reported(tmp_path, random):
    judged, learner = Judged(tmp_path, rate=8000), learning.Learning(DataFolder(tmp_path), WallClock())
    (tmp_path / "baselines.json").write_text("{")
    learner.advance("s", known := judged.monitor.baselines, {"pump": 10})
    judged.play(quiet_room(random, 13, 8000))
    learner.advance("s", known, {"pump": 10})
    assert "baselines.json is damaged" in known.learning["pump"].problem
