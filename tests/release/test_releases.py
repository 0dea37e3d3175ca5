"""What each release offered and stored is still there. The folders beside this file were made by those releases."""

import contextlib
import io
import json
import re
import shutil
import sqlite3
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

import hertzfall.dsp
from support import surface
from support.servers import Receiver
from support.service import Scripted
from support.signals import RATE, decibels, sine
from support.waiting import until

HERE = Path(__file__).parent
SOURCE = "Küche"
FOREVER = {"history_days": 36_500, "clips_days": 36_500}


def made_by(*releases):
    """For a test of what only some releases stored."""
    return pytest.mark.parametrize("release", releases, indirect=True)


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/surface.txt")))
def release(request):
    return HERE / request.param


def missing(release, kinds, offered):
    pinned = [line for line in (release / "surface.txt").read_text().splitlines() if line.startswith(kinds)]
    assert pinned
    return sorted(set(pinned) - set(offered))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_module_name_and_signature_of_the_library_remains(release):
    names = re.findall(r"^library (\S+):(\S+)$", (release / "surface.txt").read_text(), re.M)
    assert missing(release, "library", surface.library(names)) == []


def test_a_new_release_pins_only_the_librarys_top_level():
    pinned = re.findall(r"^library (\S+):(\S+)$", "\n".join(surface.library(surface.promised_names())), re.M)
    assert pinned == [("hertzfall.dsp", name) for name in hertzfall.dsp.__all__]


@pytest.fixture(scope="module")
def flags_and_settings():
    return [*surface.flags(), *surface.settings()]


@pytest.fixture(scope="module")
def service_surface(tmp_path_factory):
    return list(surface.service(tmp_path_factory.mktemp("service")))


@pytest.fixture(scope="module")
def analysis_fields(tmp_path_factory):
    return list(surface.analysis(tmp_path_factory.mktemp("analysis")))


def test_every_flag_and_setting_remains(release, flags_and_settings):
    assert missing(release, ("flag", "setting"), flags_and_settings) == []


def test_every_route_field_message_and_metric_remains(release, service_surface):
    assert missing(release, ("route", "message", "metric"), service_surface) == []


def test_every_field_of_analyse_remains(release, analysis_fields):
    assert missing(release, "analyse", analysis_fields) == []


@pytest.fixture
def folder(release, tmp_path):
    """A copy of the release's data folder."""
    return shutil.copytree(release / "data", tmp_path / "data", copy_function=shutil.copyfile)


@pytest.fixture
def opened(folder, serve):
    def service(source, **options):
        return serve(sources={SOURCE: source}, data_dir=str(folder), **FOREVER, **options)

    return service


def as_far_as(answer, pinned):
    """Return the answer without the fields that came after the release."""
    if isinstance(pinned, dict):
        return {name: as_far_as(answer[name], value) for name, value in pinned.items()}
    if isinstance(pinned, list) and len(answer) == len(pinned):
        return list(map(as_far_as, answer, pinned))
    return answer


def test_all_that_was_stored_reads_as_it_did(release, opened):
    service = opened(Scripted(), audio=True)
    for route, pinned in json.loads((release / "answers.json").read_text("utf-8")).items():
        assert as_far_as(service.http.get(route).json(), pinned) == pinned, route


def test_a_stored_calibration_corrects_levels(opened):
    service = opened(source := Scripted())
    source.play_all(sine(3000, -40, RATE), service)
    assert service.get("peaks")["peaks"][0]["level_db"] == pytest.approx(-40 + 120 - 3, abs=0.03)


def test_a_stored_baseline_tells_its_sound_from_another(opened):
    rule = {"name": "changed", "kind": "baseline", "baseline": "good", "fmin": 900, "fmax": 1100, "for_s": 0.5}
    service = opened(source := Scripted(), rules=[rule])

    def states():
        return [(each["active"], each["detail"]) for each in service.get("rules")["rules"] if each["name"] == "changed"]

    source.play(sine(1000, -20, 4 * RATE))
    assert states() == [(False, "")]
    source.play(sine(1000, -5, 6 * RATE))  # the first 3 s may be a passing burst
    assert until(lambda: states()[0][0])


@made_by("13036ed")
def test_alerts_that_were_waiting_are_delivered(opened, cleanup):
    receiver = cleanup.enter_context(Receiver())
    opened(Scripted(), webhook=receiver.url)
    until(lambda: len(receiver.posts) == 2)
    assert [(post["rule"], post["source"], post["state"]) for _, post in receiver.posts] == [
        ("Too loud", SOURCE, "started"),
        ("Too loud", SOURCE, "ended"),
    ]


@made_by("a133c72")
def test_waiting_alerts_are_delivered_an_open_one_is_ended_and_a_refused_one_kept(release, folder, opened, cleanup):
    receiver, pinned = cleanup.enter_context(Receiver()), json.loads((release / "posts.json").read_text("utf-8"))
    service = opened(Scripted(), webhook=receiver.url)
    until(lambda: len(receiver.posts) == len(pinned))
    assert as_far_as([post for _, post in receiver.posts], pinned) == pinned
    service.stop()
    with contextlib.closing(sqlite3.connect(folder / "outbox.sqlite")) as outbox:
        assert outbox.execute("SELECT target, cause FROM refused").fetchall() == [("webhook", "it answered 400")]


@made_by("a133c72")
def test_a_baseline_is_learnt_from_the_stored_sample_of_the_usual_sound(folder, opened):
    with contextlib.closing(sqlite3.connect(folder / "history.sqlite")) as history, history:
        history.execute("UPDATE usual SET time = ?", (time.time() - 600,))  # only the last day's are learnt from
    service = opened(source := Scripted())
    source.play_all(sine(1000, -60, 4 * RATE), service)
    learnt = service.http.post("baselines", params={"seconds": 3600}).raise_for_status().json()
    assert learnt["seconds"] > 60
    assert [learnt["low_db"]["1000"], learnt["high_db"]["1000"]] == pytest.approx([-60 + 120, -20 + 120], abs=0.5)


@made_by("a133c72")
def test_a_stored_rule_fires(opened):
    service = opened(source := Scripted())
    source.play(sine(500, -30, 4 * RATE))
    assert until(lambda: [each["name"] for each in service.get("rules")["rules"] if each["active"]]) == ["Pump"]


@made_by("a133c72")
def test_stored_sources_start(folder, spawn):
    service = spawn("--data-dir", folder)
    assert [service.until_state("running", index)["name"] for index in (0, 1)] == [SOURCE, "Keller"]
    for source, frequency_hz in ((SOURCE, 1000), ("Keller", 50)):
        peaks = until(lambda name=source: service.get("peaks", source=name)["peaks"])  # noise may hide it in one frame
        assert peaks[0]["frequency_hz"] == pytest.approx(frequency_hz, abs=5)


@made_by("a133c72")
def test_a_stored_clip_holds_its_alerts_audio(opened):
    service = opened(Scripted(), audio=True)
    (alert,) = (event for event in service.get("events", start=0, end=2e9)["events"] if event["clip"])
    samples, rate = soundfile.read(io.BytesIO(service.http.get(f"clips/{alert['clip']}").raise_for_status().content))
    assert (rate, len(samples)) == (8000, 30 * 8000)
    assert decibels(2 * np.mean(samples**2)) == pytest.approx(alert["level_db"] - 120, abs=0.05)


def test_a_release_that_still_runs_keeps_its_folder(serve, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "lock", isolation_level=None)) as its_lock:
        its_lock.execute("BEGIN EXCLUSIVE")
        assert "another Hertzfall" in serve("tone:1", data_dir=str(tmp_path)).get("history/status")["detail"]


@made_by("13036ed")
def test_stored_tones_are_sounds_of_one_line_to_those_who_ask_for_them_grouped(release, opened):
    service, query = opened(Scripted()), {"start": 0, "end": 2e9, "kind": "tone"}
    plain, grouped = (service.get("events", **query, grouped=each)["events"] for each in (False, True))
    assert [event["lines"] for event in grouped] == [
        [{"frequency_hz": event["frequency_hz"], "level_db": event["level_db"]}] for event in plain
    ]
    assert plain
