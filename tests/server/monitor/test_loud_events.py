import io
import json
import math
import time

import numpy as np
import pytest
import soundfile

from hertzfall.server.analysis import loud_events as file_events
from hertzfall.server.analysis.options import AnalyseOptions
from hertzfall.server.analysis.run import analyse
from hertzfall.server.analysis.text import as_fields, as_summary
from hertzfall.server.audio.decoder import Block, Report
from hertzfall.server.history.reading import snapshot
from hertzfall.server.history.store import Store
from hertzfall.server.listening import clip_store
from hertzfall.server.listening.clip_store import ClipStore, read_clips
from hertzfall.server.listening.encoding import encoded
from hertzfall.server.model.clip import Clip
from hertzfall.server.model.event import LoudEvent
from hertzfall.server.monitor import loud_events
from hertzfall.server.monitor.loud_cap import LoudCap
from hertzfall.server.pipeline import clock
from support.bangs import RATE, bang, fast_db, mixed, noise
from support.bench import setup_with
from support.judging import Judged
from support.recorder import NIGHT, contents, query, run_import
from support.service import Scripted
from support.signals import sine
from support.waiting import until

LEVELS_DB = (-30, -15, -35, -20, -25)


def bangs(random, levels_db=LEVELS_DB):
    """One every 7 s, from 12 s on. Each has a pitch of its own, so they are no beeper."""
    sounds = [(12 + 7 * number, bang(level_db, 900 + 70 * number)) for number, level_db in enumerate(levels_db)]
    return mixed(noise(random, 13 + 7 * len(sounds)), *sounds)


@pytest.fixture
def source(monkeypatch):
    monkeypatch.setattr(clock, "_EARLY_SLEW", 0)  # so that audio which is played fast keeps its length in time
    monkeypatch.setattr(clock, "_JUMP_S", math.inf)
    return Scripted(RATE)


def loud(service, **more):
    return service.get("events", kind="loud", start=1, end=time.time() + 999, **more)["events"]


def logged(judged):
    return judged.monitor._events.find("s", 0, 1e6, "loud", 1000)


def stored(data):
    rows = query(data, "SELECT fields FROM events WHERE json_extract(fields, '$.kind') = 'loud' ORDER BY start")
    return [json.loads(fields) for (fields,) in rows]


def analysed(samples, start_s=0.0):
    blocks = iter([Block(RATE, samples.astype(np.float32)[:, None], 1.0)])
    result = analyse(blocks, Report(), setup_with(), AnalyseOptions(), True, lambda _: None, start_s=start_s)
    return as_fields(result, 10, [])


def test_they_are_given_only_to_those_who_ask_and_agree_with_the_meter(serve, source, random):
    service, samples = serve(sources={"s": source}, spl_offset=["100"]), bangs(random)
    source.play(samples[:RATE])
    with service.watch(loud=True) as asking, service.watch() as released:
        assert [each.next("hello")["loud"] for each in (asking, released)] == [True, False]
        source.play_all(samples[RATE:], service)
        begun, ended = asking.next("event"), asking.next("event")
        released.send(type="view", bins=8)
        assert "event" not in iter(lambda: released.next()["type"], "hello")
    events = loud(service)
    assert (begun["end"], begun["id"], ended) == (None, ended["id"], {"type": "event", **events[0]})
    assert np.diff([event["start"] for event in events]) == pytest.approx([7] * 4, abs=0.03)
    expected_db = 100 + fast_db(samples)[12 * RATE : 47 * RATE].reshape(5, -1).max(axis=1)
    assert [event["lafmax"] for event in events] == pytest.approx(expected_db, abs=0.1)
    assert events[1]["level_db"] == pytest.approx(service.get("levels")["lafmax"], abs=0.01)
    assert {(event["unit"], event["clip"]) for event in events} == {("dB SPL", None)}
    assert loud(service, sort="loudness", limit=2) == [events[1], events[3]]
    assert service.get("events", start=1, end=time.time() + 999) == {"events": [], "offset_db": 100}


def test_an_event_is_current_while_it_goes_on_and_outlasts_a_short_gap(tmp_path, random):
    judged = Judged(tmp_path, rate=RATE).play(mixed(noise(random, 4), (3, bang(-20))))
    first = judged.monitor.loud.current
    assert (first.start, first.end) == (pytest.approx(3, abs=0.03), None)
    judged.play(mixed(noise(random, 8), (1, bang(-20))), after_s=2)
    (event,) = logged(judged)
    assert (judged.monitor.loud.current, event.id, event.onsets) == (None, first.id, 2)
    assert event.end == pytest.approx(7.9, abs=0.2)


@pytest.mark.parametrize("change", ["gap", "filter", "calibration"])
def test_a_level_that_is_higher_after_a_change_is_no_event(tmp_path, random, change):
    judged = Judged(tmp_path, rate=RATE).play(noise(random, 20))
    if change == "calibration":
        judged.calibrate(100)
    wavering = noise(random, 12, -30) * (1 + 0.6 * np.sin(2 * np.pi * np.arange(12 * RATE) / RATE))
    judged.play(mixed(wavering, (5, bang(-3))), after_s=5 * (change == "gap"), refiltered=change == "filter")
    assert [event.start for event in logged(judged)] == pytest.approx([judged.time - 7], abs=0.3)


def test_chords_as_steady_in_level_as_a_machine_are_one_event_and_one_held_chord_is_none(tmp_path, random):
    def chord(seconds):
        return sum(
            sine(hz, -35, round(seconds * RATE), rate=RATE)
            for hz in np.arange(400, 2000, 200) + random.uniform(0, 150, 8)
        )

    music = np.concatenate([chord(0.5) for _ in range(60)])
    samples = mixed(noise(random, 90), (16, music), (60, chord(20)))
    assert np.ptp(fast_db(samples)[17 * RATE : 46 * RATE]) < 2
    live = [event.model_dump() for event in logged(Judged(tmp_path, rate=RATE).play(samples))]
    for events in (live, analysed(samples)["loud_events"]):
        assert [(each["start"], each["end"]) for each in events] == [pytest.approx((16, 46.7), abs=0.2)]


def test_a_detector_that_raises_ends_its_event_and_is_shown(tmp_path, random, monkeypatch):
    judged = Judged(tmp_path, rate=RATE).play(mixed(noise(random, 4), (3, bang(-20))))
    monkeypatch.setattr(loud_events.LoudDetector, "push", lambda *_: 1 / 0)
    with pytest.raises(AssertionError):  # `play` checks that there is no fault
        judged.play(noise(random, 1))
    assert judged.faults.current() == ["the detector of loud events broke (ZeroDivisionError)"]
    assert [event.end is not None for event in logged(judged)] == [True]


def test_one_that_goes_on_is_stored_and_so_survives_a_kill(serve, source, random, tmp_path):
    serve(sources={"s": source}, data_dir=str(tmp_path))
    source.play(mixed(noise(random, 12), *[(3 + second, bang(-20)) for second in range(9)]))
    text = "SELECT open, seen - start > 6 FROM events WHERE json_extract(fields, '$.kind') = 'loud'"
    until(lambda: (tmp_path / "history.sqlite").exists() and query(tmp_path, "PRAGMA user_version") != [(0,)])

    def stored():
        with snapshot(tmp_path / "history.sqlite") as connection:  # with the pending file
            return connection.execute(text).fetchall()

    until(lambda: stored() == [(1, 1)])
    Store(tmp_path / "history.sqlite").close()  # as the next run begins
    assert query(tmp_path, text) == [(0, 1)]


def test_the_cap_keeps_the_long_and_the_loudest_and_counts_the_rest(random):
    cap, levels_db = LoudCap(10), random.permutation(100).tolist()
    for number, level_db in enumerate(levels_db):
        figures = {"lafmax": level_db, "lcfmax": 0, "background_db": 0, "onsets": 1, "prominence": None}
        cap.add(LoudEvent(kind="loud", source="s", start=number, seen=number + 1 + 60 * (level_db == 3), **figures))
    assert [event.lafmax for event in cap.kept] == [db for db in levels_db if db > 90 or db == 3]
    assert sum(event.dropped for event in cap.kept) == 90


def test_the_history_keeps_the_loudest_and_only_the_loudest_of_those_keep_clips(
    serve, source, random, tmp_path, monkeypatch
):
    monkeypatch.setattr(loud_events, "MAX_AN_HOUR", 3)
    monkeypatch.setattr(clip_store, "MAX_LOUD_AN_HOUR", 2)
    monkeypatch.setattr(loud_events, "_hour_of", lambda _: 0)  # whenever the test runs
    monkeypatch.setattr(clip_store, "_hour", lambda _: 0)
    service, samples = (
        serve(sources={"s": source}, audio=True, spl_offset=["100"], data_dir=str(tmp_path)),
        bangs(random),
    )
    source.play_all(samples, service)
    clips = until(lambda: not service.station.clips._wanted and service.get("clips", loud=True)["clips"])
    assert service.get("clips")["clips"] == []
    events = until(lambda: len(found := loud(service)) == 3 and found)  # the history drops the others a moment later
    assert [round(event["start"] - events[0]["start"]) for event in events] == [0, 14, 21]
    assert [event["clip"] for event in events] == [*(clip["id"] for clip in clips), None]
    assert [clip["lafmax_dbfs"] + 100 for clip in clips] == pytest.approx([event["lafmax"] for event in events[:2]])
    heard, _ = soundfile.read(io.BytesIO(service.http.get(f"clips/{events[0]['clip']}").content))
    assert (np.argmax(abs(heard) > 0.05) / RATE, abs(heard).max()) == pytest.approx((5, abs(samples).max()), abs=0.03)
    hours = service.get("events/hours", end=time.time() + 999, utc_offset_s=1800)["hours"]
    assert [sum(hour[key] for hour in hours) for key in ("count", "dropped")] == [5, 2]
    assert {hour["start"] % 3600 for hour in hours} == {1800}
    service.http.delete(f"clips/{events[0]['clip']}").raise_for_status()
    assert loud(service)[0]["clip"] is None
    until(lambda: [each["clip"] for each in stored(tmp_path)] == [None, events[1]["clip"], None])


def test_a_loud_events_clip_gives_way_to_a_louder_one_and_to_any_that_was_asked_for(tmp_path, random):
    samples, gone = random.uniform(-1, 1, (20_000, 1)).astype(np.float32), []
    store = ClipStore(tmp_path, lambda: 0.0, 3.5e-6 * len(encoded(samples, RATE, may_be_flac=True)[0]), gone.append)
    kept = []
    for number, db in enumerate([None, -20, -30, -10, -40, None, None, 0]):
        about = {"source": "s", "rule": None, "offsets_db": [None], "responses": [], "lafmax_dbfs": db}
        store.add(Clip(id=f"{number:032x}", start=1e9 + number, end=1e9 + number + 1, **about), samples, RATE)
        kept.append([int(clip.id, 16) for clip in read_clips(tmp_path)])
    assert kept[2:] == [[0, 1, 2], [0, 1, 3], [0, 1, 3], [0, 3, 5], [0, 5, 6], [0, 5, 6]]
    assert [int(each, 16) for each in gone] == [2, 4, 1, 3, 7]


def test_an_import_keeps_each_hours_loudest_at_their_times_and_is_the_same_again(tmp_path, random, serve, monkeypatch):
    monkeypatch.setattr(loud_events, "MAX_AN_HOUR", 3)
    samples = mixed(bangs(random, [-30, -15, -35, -32, -33, -34, -36, -37, -20, -25]), (3, bang(-38)))
    soundfile.write(path := tmp_path / "20200404_225950.WAV", samples, RATE, "FLOAT")
    data = tmp_path / "data"
    assert run_import(data, path, "--spl-offset", 90) == 0
    assert [each["start"] - NIGHT for each in stored(data)] == pytest.approx([3, 19, 68, 75], abs=0.03)
    before = contents(data)
    assert (run_import(data, path, "--spl-offset", 90), contents(data)) == (0, before)
    service, span = serve("tone:1", data_dir=str(data)), {"source": "garden", "start": NIGHT, "end": NIGHT + 20}
    assert service.get("events/hours", **span)["hours"] == [
        {"start": NIGHT + 10 - 3600, "count": 1, "dropped": 0},
        {"start": NIGHT + 10, "count": 10, "dropped": 7},
    ]
    answer = service.get("events", kind="loud", sort="loudness", limit=1, **span)
    assert (answer["offset_db"], answer["events"]) == (90, [stored(data)[1]])
    assert service.http.get("events/hours", params={"start": "-500d"}).status_code == 422


def test_analyse_times_them_from_the_inputs_start_and_tells_of_the_loudest(random):
    fields = analysed(bangs(random), start_s=100)
    events = fields["loud_events"]
    assert [event["start"] for event in events] == pytest.approx(112 + 7 * np.arange(5), abs=0.03)
    assert events[1]["lafmax"] == pytest.approx(fields["levels"]["lafmax"], abs=0.01)
    lines = as_summary("x", fields, 2, False).partition("Loud events, loudest first, dBFS\n")[2].splitlines()
    assert [line.split()[3] for line in lines[1:3]] == ["119.0", "133.0"]
    assert lines[3] == "  and 3 quieter, which --json lists"


@pytest.mark.parametrize("limit", ["MAX_AN_HOUR", "MAX_LOUD_EVENTS"])
def test_a_file_with_too_many_keeps_the_loudest_and_counts_the_rest(random, monkeypatch, limit):
    monkeypatch.setattr(file_events, limit, 2)
    events = analysed(bangs(random))["loud_events"]
    assert [event["start"] for event in events] == pytest.approx([19, 33], abs=0.03)
    assert sum(event["dropped"] for event in events) == 3
