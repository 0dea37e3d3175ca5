"""What each release offered and stored is still there. The folders beside this file were made by those releases."""

import contextlib
import json
import re
import shutil
import sqlite3
from pathlib import Path

import pytest

from support import surface
from support.servers import Receiver
from support.service import Scripted
from support.signals import RATE, sine
from support.waiting import until

HERE = Path(__file__).parent
SOURCE = "Küche"


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/surface.txt")))
def release(request):
    return HERE / request.param


def missing(release, kinds, offered):
    pinned = [line for line in (release / "surface.txt").read_text().splitlines() if line.startswith(kinds)]
    assert pinned
    return sorted(set(pinned) - set(offered))


def test_every_module_name_and_signature_of_the_library_remains(release):
    names = re.findall(r"^library (\S+):(\S+)$", (release / "surface.txt").read_text(), re.M)
    assert missing(release, "library", surface.library(names)) == []


def test_every_flag_and_setting_remains(release):
    assert missing(release, ("flag", "setting"), [*surface.flags(), *surface.settings()]) == []


def test_every_route_field_message_and_metric_remains(release, tmp_path):
    assert missing(release, ("route", "message", "metric"), surface.service(tmp_path)) == []


def test_every_field_of_analyse_remains(release, tmp_path):
    assert missing(release, "analyse", surface.analysis(tmp_path)) == []


@pytest.fixture
def opened(release, serve, tmp_path):
    """Serve a copy of the release's data folder."""

    def service(source, **options):
        folder = shutil.copytree(release / "data", tmp_path / "data", copy_function=shutil.copyfile, dirs_exist_ok=True)
        return serve(sources={SOURCE: source}, data_dir=str(folder), history_days=36_500, **options)

    return service


def as_far_as(answer, pinned):
    """Return the answer without the fields that came after the release."""
    if isinstance(pinned, dict):
        return {name: as_far_as(answer[name], value) for name, value in pinned.items()}
    if isinstance(pinned, list) and len(answer) == len(pinned):
        return list(map(as_far_as, answer, pinned))
    return answer


def test_stored_history_events_calibration_and_baselines_read_as_they_did(release, opened):
    service = opened(Scripted())
    for route, pinned in json.loads((release / "answers.json").read_text("utf-8")).items():
        assert as_far_as(service.http.get(route).json(), pinned) == pinned, route


def test_a_stored_calibration_corrects_levels(opened):
    service = opened(source := Scripted())
    source.play_all(sine(3000, -40, RATE), service)
    assert service.get("peaks")["peaks"][0]["level_db"] == pytest.approx(-40 + 120 - 3, abs=0.03)


def test_a_stored_baseline_tells_its_sound_from_another(opened):
    rule = {"name": "changed", "kind": "baseline", "baseline": "good", "fmin": 900, "fmax": 1100, "for_s": 0.5}
    service = opened(source := Scripted(), rules=[rule])
    source.play(sine(1000, -20, 4 * RATE))
    assert [(rule["active"], rule["detail"]) for rule in service.get("rules")["rules"]] == [(False, "")]
    source.play(sine(1000, -5, 4 * RATE))
    assert until(lambda: service.get("rules")["rules"][0]["active"])


def test_alerts_that_were_waiting_are_delivered(opened, cleanup):
    receiver = cleanup.enter_context(Receiver())
    opened(Scripted(), webhook=receiver.url)
    until(lambda: len(receiver.posts) == 2)
    assert [(post["rule"], post["source"], post["state"]) for _, post in receiver.posts] == [
        ("Too loud", SOURCE, "started"),
        ("Too loud", SOURCE, "ended"),
    ]


def test_a_release_that_still_runs_keeps_its_folder(serve, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "lock", isolation_level=None)) as its_lock:
        its_lock.execute("BEGIN EXCLUSIVE")
        assert "another Hertzfall" in serve("tone:1", data_dir=str(tmp_path)).get("history/status")["detail"]


def test_stored_tones_are_sounds_of_one_line_to_those_who_ask_for_them_grouped(release, opened):
    service, query = opened(Scripted()), {"start": 0, "end": 2e9, "kind": "tone"}
    plain, grouped = (service.get("events", **query, grouped=each)["events"] for each in (False, True))
    assert [event["lines"] for event in grouped] == [
        [{"frequency_hz": event["frequency_hz"], "level_db": event["level_db"]}] for event in plain
    ]
    assert plain
