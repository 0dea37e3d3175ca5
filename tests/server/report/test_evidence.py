"""The report as evidence: what it leaves out, what it says of each sound, its diary, and its one download."""

import contextlib
import csv
import datetime
import io
import json
import shutil
import sqlite3
import time
import zipfile

import numpy as np
import pytest
import soundfile

from hertzfall.server.cli.report import write_report
from hertzfall.server.common.data_folder import DataFolder
from hertzfall.server.common.errors import UserError
from hertzfall.server.config import Config
from hertzfall.server.history.exclusions import Exclusion, Exclusions
from hertzfall.server.history.notes import Note, Notes
from hertzfall.server.history.sound_names import SoundName, SoundNames
from hertzfall.server.history.store import Store
from hertzfall.server.model.event import LoudEvent
from hertzfall.server.report import query as query_module
from hertzfall.server.report.making import ReportQuery, make_report
from hertzfall.server.report.rating import own_level_db, rhythm, tonal_penalty_db
from support.history import second
from support.process import ROOT
from support.service import Scripted
from support.signals import RATE, decibels, sine
from support.waiting import until
from support.week import sound, write_events, write_levels

T0 = int(datetime.datetime(2026, 6, 1, 23, tzinfo=datetime.UTC).timestamp())
OFFSET_DB = 100


def mean_db(levels_db):
    return decibels(np.mean(10 ** (np.asarray(levels_db) / 10)))


def loud(start, seconds, lafmax, onsets=1):
    levels = {"lafmax": lafmax, "level_db": lafmax, "lcfmax": lafmax + 9, "background_db": 30, "unit": "dB SPL"}
    times = {"start": start, "seen": start + seconds, "end": start + seconds}
    return LoudEvent(kind="loud", source="s", onsets=onsets, prominence=9, **levels, **times)


@pytest.fixture
def report(tmp_path):
    def made(format="json", **query):
        query = ReportQuery(**{"zone": "UTC", "format": format} | query)
        text = make_report(Config(data_dir=str(tmp_path)), query, [], True)
        return json.loads(text) if format == "json" else text

    return made


@pytest.fixture(scope="module")
def _night(tmp_path_factory):
    """A pump runs 100 s in every 250, over a wandering background. A door bangs once while on, and once while off."""
    seconds = np.arange(1200)
    is_on, levels_db = seconds % 250 >= 150, np.random.default_rng(5).uniform(28, 32, seconds.size)
    levels_db[is_on] = decibels(10 ** (levels_db[is_on] / 10) + 10**3.8)
    levels_db[[200, 555]] = 70, 65
    rows = [
        row for i, db in enumerate(levels_db) for row in second(T0 + i, level_db=db - OFFSET_DB, offset_db=OFFSET_DB)
    ]
    rows = [(name, row._replace(lceq=row.laeq + 7)) for name, row in rows]
    events = [sound(47.3, T0 + start, min(100, 1200 - start)) for start in range(150, 1200, 250)]
    path = tmp_path_factory.mktemp("night") / "history.sqlite"
    with contextlib.closing(Store(path)) as store:
        store.write(rows, [*events, loud(T0 + 200, 1, 70), loud(T0 + 555, 1, 65, onsets=4)])
    return path, levels_db, is_on


@pytest.fixture
def night(_night, tmp_path):
    shutil.copy(_night[0], tmp_path)
    return _night[1:]


@pytest.mark.parametrize(
    ("audibility_db", "penalty_db"), [(-3, 0), (0, 0), (0.1, 1), (2, 1), (3, 2), (6, 3), (9, 4), (12, 5), (12.1, 6)]
)
def test_the_tonal_penalty_has_its_steps(audibility_db, penalty_db):
    assert tonal_penalty_db(audibility_db) == penalty_db


def test_an_own_level_needs_a_rise_of_over_three_decibels():
    assert (own_level_db(40, 30), own_level_db(33, 30)) == (pytest.approx(39.54, abs=0.01), None)


def test_only_a_regular_sound_has_a_rhythm():
    regular = [(0, 500), *((start, start + 1200) for start in range(2000, 12_000, 2700)), (12_800, 13_000)]
    assert rhythm(regular, (0, 13_000)).model_dump() == {"on_s": 1200, "period_s": 2700}
    assert rhythm([(start, start + 60) for start in (100, 400, 2000, 2200, 9000)], (0, 13_000)) is None


def test_a_sound_is_rated_on_its_levels_without_the_loud_events(report, night, tmp_path):
    levels_db, is_on = night
    is_calm = levels_db < 60
    SoundNames(DataFolder(tmp_path)).set(SoundName(source="s", name="<i>the pump", frequency_hz=47.4))
    answer = report()
    (pump,) = answer["sounds"]
    on_db, off_db = mean_db(levels_db[is_on & is_calm]), mean_db(levels_db[~is_on & is_calm])
    background_db = np.percentile(levels_db[~is_on & is_calm], 10)
    figures = [pump[key] for key in ("on_db", "off_db", "own_db", "penalty_db", "background_db", "margin_db")]
    assert figures == pytest.approx([on_db, off_db, 38, 4, background_db, 38 + 4 - background_db], abs=0.15)
    assert (pump["rhythm"], pump["name"]) == ({"on_s": 100, "period_s": 250}, "<i>the pump")
    assert (answer["laeq"], answer["lceq"]) == pytest.approx((mean_db(levels_db), mean_db(levels_db) + 7), abs=0.01)
    page = report("html")
    assert all(
        text in page for text in ("&lt;i&gt;the pump", "2 minutes in every 4", "significant adverse", "no verdict")
    )


def test_a_span_that_is_left_out_is_in_no_figure_and_is_listed_with_its_share(report, night, tmp_path):
    levels_db, _ = night
    Exclusions(DataFolder(tmp_path)).add(Exclusion(source="s", start=T0 + 195, end=T0 + 207, reason="<b>my own door"))
    answer, counted_db = report(), np.delete(levels_db, range(195, 207))
    assert (answer["laeq"], answer["lafmax"], answer["loudest_time"] // 1) == pytest.approx(
        (mean_db(counted_db), 65, T0 + 555), abs=0.01
    )
    assert [(each["reason"], each["share"]) for each in answer["excluded"]] == [("<b>my own door", 0.01)]
    assert (answer["excluded_share"], answer["recorded"], answer["sounds"][0]["total_s"]) == (0.01, 0.99, 450 - 12)
    assert ([each["lafmax"] for each in answer["loud_events"]], answer["hours"][0]["loud_count"]) == ([65], 1)
    assert "&lt;b&gt;my own door" in report("html")
    once = report(exclude=["23:09/23:10/the cat"])
    assert (once["lafmax"] < 40, once["loud_count"], once["excluded"][1]["reason"]) == (True, 0, "the cat")
    assert "All that was recorded is left out" in report("html", exclude=[f"{T0}/{T0 + 1200}"])


@pytest.mark.parametrize("text", ["23:09", "23:10/noon", f"{T0 + 9}/{T0 + 1}", "12:00/13:00"])
def test_a_bad_exclusion_is_refused(report, night, text):
    with pytest.raises(UserError, match="exclude: "):
        report(exclude=[text])


def test_loud_events_that_the_cap_dropped_are_still_counted(report, night, tmp_path):
    write_events(tmp_path / "history.sqlite", [loud(T0 + 50, 1, 50).model_copy(update={"dropped": 7})])
    answer = report()
    assert (answer["loud_count"], answer["hours"][0]["loud_count"], len(answer["loud_events"])) == (10, 10, 3)


def test_a_long_loud_event_is_told_and_the_notes_within_it_are_not(report, night, tmp_path):
    write_events(tmp_path / "history.sqlite", [loud(T0 + 260, 120, 50), sound(330, T0 + 270, 100)])
    summary = " ".join(report()["summary"])
    assert ("The longest lasted 2 min, from Mon 1 Jun 23:04" in summary, "330" in summary) == (True, False)


def test_a_note_joins_the_loud_event_before_it_or_stands_alone(report, night, tmp_path):
    for after_s, text in ((230, "woke me"), (900, "awake")):
        Notes(DataFolder(tmp_path)).add(Note(source="s", time=T0 + after_s, text=text))
    entries = [(each["start"] - T0, each["onsets"], each["notes"], each["sounds_hz"]) for each in report()["diary"]]
    assert entries == [(200, 1, ["woke me"], [47.3]), (555, 4, [], []), (900, None, ["awake"], [47.3])]


def test_the_most_audible_sound_is_told_first_and_the_chart_spans_only_the_record(report, tmp_path):
    write_levels(tmp_path / "history.sqlite", T0, [-60] * 3600, 1)
    faint = sound(50, T0, 3000).model_copy(update={"audibility_db": -4})
    write_events(tmp_path / "history.sqlite", [faint, sound(700, T0, 600), sound(999, T0, 1)])
    page = report("html", start=T0 - 7200, end=T0 + 3600)
    assert page.index("A sound at 700.0 Hz") < page.index("A sound at 50.0 Hz")
    chart = page.partition("</svg>")[0]
    assert ("one brief sound" in page, ">23:15</text>" in chart, ">22:00</text>" in chart) == (True, True, False)


@pytest.mark.parametrize(
    ("now", "recorded_h", "expected_h"),
    [
        (9, (-1, 9), (0, 8)),
        (3, (-1, 3), (0, 3)),
        (24.5, (-1, 24.5), (0, 8)),
        (0.5, (0, 0.5), (0, 0.5)),
        (999, (-30, 2), (0, 8)),
    ],
    ids=["in the morning", "during it", "before the next midnight", "only tonight", "an old record"],
)
def test_last_night_is_the_last_that_was_recorded(report, tmp_path, monkeypatch, now, recorded_h, expected_h):
    first, last = (T0 + int(3600 * hours) for hours in recorded_h)
    write_levels(tmp_path / "history.sqlite", first, [-60] * ((last - first) // 4), 4)
    monkeypatch.setattr(query_module, "time", type("Clock", (), {"time": lambda: T0 + 3600 * now}))
    answer = report(span="last-night")
    assert [(answer[key] - T0) / 3600 for key in ("start", "end")] == list(expected_h)


def test_a_check_with_a_calibrator_is_left_out_but_a_lasting_tone_of_that_level_is_not(report, tmp_path):
    levels_db = np.full(900, -62.0)
    levels_db[450:455] = -6
    write_levels(tmp_path / "history.sqlite", T0, levels_db, 4, OFFSET_DB)
    write_events(tmp_path / "history.sqlite", [sound(1000, T0 + 1800, 20, -6.3), loud(T0 + 1790, 1, 80)])
    answer = report()
    assert (answer["laeq"], answer["loud_count"], answer["sounds"]) == (38, 0, [])
    assert [(each["start"] - T0, each["end"] - T0, each["automatic"]) for each in answer["excluded"]] == [
        (1787, 1826, True)
    ]
    write_events(tmp_path / "history.sqlite", [sound(1000, T0 + 1800, 1700, -6.3)])
    assert report()["excluded"] == []


def test_an_older_history_gives_a_report_that_says_what_it_lacks(report, tmp_path):
    shutil.copytree(ROOT / "tests/release/a133c72/data", tmp_path, copy_function=shutil.copyfile, dirs_exist_ok=True)
    before = report()
    assert ("older Hertzfall" in before["lacks"][0], "no loud event" in " ".join(before["summary"])) == (True, False)
    with contextlib.closing(sqlite3.connect(tmp_path / "history.sqlite")) as connection:
        seconds, lceq = np.array(
            connection.execute("SELECT seconds, lceq FROM spectra WHERE id >> 40 = 16").fetchall()
        ).T
    assert before["lceq"] == pytest.approx(decibels(np.average(10 ** (lceq / 10), weights=seconds)) + 120, abs=0.1)
    Store(tmp_path / "history.sqlite").close()
    assert report() == before


def test_a_damaged_file_of_exclusions_is_not_passed_over_in_silence(report, night, tmp_path):
    (tmp_path / "exclusions.json").write_text("{")
    assert "exclusions.json is damaged" in report()["lacks"][0]


def test_the_command_takes_one_word_and_remembers_the_site(night, tmp_path):
    flags = {"data_dir": str(tmp_path), "zone": "UTC", "span": "last-night"}
    write_report({**flags, "place": "<u>12 Mill Lane", "out": str(tmp_path / "first.html")})
    write_report({**flags, "microphone": "UMIK-1", "out": str(tmp_path / "night.zip")})
    with zipfile.ZipFile(tmp_path / "night.zip") as bundle:
        page, levels = bundle.read("report.html").decode(), bundle.read("levels.csv").decode()
    assert ("&lt;u&gt;12 Mill Lane" in page, "UMIK-1" in page, "Mon 1 Jun 23:00 to Tue 2 Jun 07:00" in page) == (
        True,
    ) * 3
    minutes = [float(row["laeq"]) for row in csv.DictReader(io.StringIO(levels))]
    assert minutes == pytest.approx([mean_db(each) for each in night[0].reshape(-1, 60)], abs=0.01)


def recorded(service, source, seconds):
    """End the source, and return the report once the history has all of it."""
    source.end()
    service.until_state("ended")

    def whole():
        answer = service.http.get(
            "report", params={"format": "json", "start": time.time() - 300, "end": time.time() + 300}
        )
        share = answer.is_success and answer.json()["recorded"] + answer.json()["excluded_share"]
        return share * 600 > seconds - 0.5 and answer.json()

    return until(whole)


def test_a_calibration_is_left_out_and_overload_and_a_filter_are_stated(serve, random):
    service = serve(sources={"s": (source := Scripted())})
    room = 1e-4 * random.standard_normal(10 * RATE)
    source.play(np.r_[room, sine(500, -20, 5 * RATE)])
    until(lambda: service.http.post("calibration/calibrator", json={"level_db": 90}).is_success)
    source.play(np.r_[sine(500, -20, RATE), room])
    source.play(np.clip(sine(100, 6, 2 * RATE), -1, 1))
    source.play(room[: 2 * RATE])
    service.patch(prefilter="highpass:100")
    source.play(room[: 3 * RATE])
    answer = recorded(service, source, 33)
    (left_out,) = answer["excluded"]
    assert (left_out["reason"], left_out["end"] - left_out["start"]) == ("calibration", pytest.approx(15, abs=2))
    assert 500 not in [round(each["frequency_hz"]) for each in answer["sounds"]]
    assert [(each["before_db"], each["after_db"]) for each in answer["calibration_changes"]] == [(None, 110)]
    lengths_s = {each["kind"]: each["end"] - each["start"] for each in answer["conditions"]}
    assert lengths_s == pytest.approx({"overload": 2, "prefilter": 3}, abs=0.6)
    assert all(text in " ".join(answer["summary"]) for text in ("at least", "overloaded for 2 s", "filter was on"))
    span = {"start": answer["start"], "end": answer["end"], "rows": 600, "format": "csv", "spectra": False}
    remarks = {row["remarks"] for row in csv.DictReader(io.StringIO(service.http.get("history", params=span).text))}
    assert remarks == {"", "overload", "filter highpass:100"}
    assert {each["kind"] for each in service.get("events", start=0, end=2e9)["events"]} <= {"tone"}


def test_the_bass_is_charted_in_third_octaves_where_it_dominates_and_is_calibrated(serve, random):
    service = serve(sources={"s": (source := Scripted())}, spl_offset=["100"])
    noise = 1e-4 * random.standard_normal(20 * RATE)
    source.play(sine(41.3, -40, 20 * RATE) + sine(99, -70, 20 * RATE) + noise)
    bands = {each["centre_hz"]: each for each in recorded(service, source, 20)["bass"]["bands"]}
    noise_db = 100 + decibels(2e-8 * 158.5 * (10**0.05 - 10**-0.05) / (RATE / 2))
    assert [bands[hz]["level_db"] for hz in (40, 100, 160)] == pytest.approx([60, 30, noise_db], abs=0.8)
    assert (bands[40]["threshold_db"], "12 dB over the threshold" in service.http.get("report").text) == (48, True)


def test_one_download_holds_the_report_its_tables_and_for_the_control_token_its_clips(serve, random):
    service = serve(sources={"s": (source := Scripted())}, audio=True, token="control", view_token="view")
    service.http.headers["Authorization"] = "Bearer control"
    source.play(0.01 * random.standard_normal(3 * RATE))
    clip = service.http.post("clips").json()
    service.http.post("notes", json={"text": "=1+1, woke me", "time": clip["start"] + 4}).raise_for_status()
    service.http.patch("site", json={"place": "attic"}).raise_for_status()
    span = {key: recorded(service, source, 3)[key] for key in ("start", "end")}
    until(lambda: service.get("clips")["clips"])

    def download(token):
        answer = service.http.get(
            "report", params={"format": "zip", **span}, headers={"Authorization": f"Bearer {token}"}
        )
        return zipfile.ZipFile(io.BytesIO(answer.raise_for_status().content))

    bundle = download("control")
    (entry,) = csv.DictReader(io.StringIO(bundle.read("diary.csv").decode("utf-8-sig")))
    assert (entry["notes"], json.loads(bundle.read("report.json"))["site"]["place"]) == ("'=1+1, woke me", "attic")
    assert soundfile.info(io.BytesIO(bundle.read(f"clips/{entry['clip']}"))).duration == pytest.approx(3, abs=0.1)
    assert f'href="clips/{entry["clip"]}"' in bundle.read("report.html").decode()
    assert sorted(download("view").namelist()) == ["diary.csv", "levels.csv", "report.html", "report.json"]


def test_exclusions_are_kept_listed_and_deleted(serve, tmp_path):
    service = serve("s=tone:1", data_dir=str(tmp_path))
    made = service.http.post("exclusions", json={"start": "-2min", "end": "-1min", "reason": "my\ndoor"}).json()
    assert (made["reason"], made["end"] - made["start"]) == ("my door", 60)
    assert Exclusions(DataFolder(tmp_path)).find("s", 0, 2e9)[0].model_dump() == made
    assert (service.get("exclusions"), service.get("exclusions", start=-30)) == (
        {"exclusions": [made]},
        {"exclusions": []},
    )
    bad = [
        {"start": 9e8, "end": 8e8},
        {"end": 9e8},
        {"start": None, "end": 9e8},
        {"start": -9, "end": -1, "reason": "x" * 201},
    ]
    assert [service.http.post("exclusions", json=each).status_code for each in bad] == [422] * 4
    assert [service.http.delete("exclusions", params={"id": made["id"]}).status_code for _ in range(2)] == [200, 404]
