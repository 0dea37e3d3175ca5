"""The service while the later part of its code is still being compiled."""

import concurrent.futures
import os
import shutil

import pytest

from hertzfall.server.pipeline import hearing, readiness
from hertzfall.server.pipeline.readiness import READINESS
from support.process import ROOT, posix_only
from support.service import Scripted
from support.signals import RATE, sine
from support.waiting import until


@pytest.fixture
def compiling(serve, monkeypatch):
    monkeypatch.setattr(READINESS, "share", 0.4)
    source = Scripted()
    return source, serve(sources={"s": source})


def test_the_spectrum_is_live_and_the_meters_and_sounds_miss_nothing(compiling):
    source, service = compiling
    source.play_all(sine(1000, -20, 8 * RATE), service)
    assert service.get("peaks")["peaks"][0]["level_db"] == -20
    assert (service.status()["compiled"], service.get("events")["events"]) == (0.4, [])
    with concurrent.futures.ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.get, "levels")
        READINESS.share = 1.0
        assert [waiting.result()[name] for name in ("duration_s", "laeq")] == pytest.approx([8, -20], abs=0.01)
    event, *_ = until(lambda: [each for each in service.get("events")["events"] if each["end"]])
    assert event["frequency_hz"] == pytest.approx(1000, abs=0.01)
    assert event["end"] - event["start"] == pytest.approx(8, abs=1)


def test_what_is_kept_and_how_long_a_request_waits_are_limited(compiling, monkeypatch):
    monkeypatch.setattr(hearing, "_MOST_EARLY_VALUES", 2 * RATE)
    monkeypatch.setattr(readiness, "_PATIENCE_S", 0.0)
    source, service = compiling
    source.play_all(sine(1000, -20, 8 * RATE), service)
    answer = service.http.get("levels")
    assert (answer.status_code, "40% done" in answer.json()["detail"]) == (503, True)
    monkeypatch.undo()
    assert 0 < service.get("levels")["duration_s"] <= 3


@posix_only
def test_helpers_compile_what_the_cache_lacks_and_say_how_far_they_are(spawn, tmp_path):
    lacking = shutil.ignore_patterns("decibels.*.nb?", "history_rows.*.nb?")
    for name in ("dsp", "server", "web"):
        shutil.copytree(ROOT / name, tmp_path / "hertzfall" / name, ignore=lacking)
    service = spawn("--source", "tone:997@-6", env={"PYTHONPATH": os.fspath(tmp_path)})
    assert service.get("peaks")["peaks"][0]["level_db"] == -6
    until(lambda: service.status()["compiled"] == 1, 60)
    assert service.get("levels")["lzeq"] == pytest.approx(-6, abs=0.1)
    assert list(tmp_path.glob("hertzfall/dsp/spectrum/__pycache__/history_rows.*.nbi"))
    until(lambda: "Compiled." in service.output)
