import contextlib
import io
import sqlite3
import time

import numpy as np
import pytest

from hertzfall.server.common.data_folder import DataFolder
from hertzfall.server.common.supervision import Faults
from hertzfall.server.common.wall_clock import WallClock
from hertzfall.server.history import writer
from hertzfall.server.history.reading import read_span
from hertzfall.server.history.rows import cell_centres_hz
from hertzfall.server.history.store import Store
from support.history import second, spectrum
from support.process import posix_only
from support.service import Scripted
from support.signals import RATE, click, decibels, sine
from support.waiting import until

DAY = 86_400
T0 = 4096 * 430_000


def read(path, start, end, rows, mean=False):
    return read_span(path, "s", T0 + start, T0 + end, rows, mean).merged


def test_a_click_and_a_faint_hum_are_both_there_at_every_scale(store, path):
    hum = spectrum(at_200=-97)
    for start in range(0, 700, 100):
        store.write(
            [
                row
                for t in range(start, start + 100)
                for row in second(T0 + t, spectrum(at_500=-20 if t == 333 else -100), hum)
            ],
            [],
        )
    store.write(second(T0 + 7 * DAY - 1, mean=hum), [])
    for span_s in (500, 1000, 3600, DAY, 7 * DAY, 90 * DAY):
        highest, mean = (read(path, 0, span_s, 1000, statistic) for statistic in (False, True))
        assert highest.spectra_db.max() == pytest.approx(-20, abs=0.001)
        assert highest.spectra_db[:, 500].argmax() == pytest.approx(333.5 / span_s * 1000, abs=2)
        assert mean.spectra_db[0, 199:201] == pytest.approx([-100, -97], abs=0.01)
        assert highest.seconds.sum() == min(span_s, 700) + (span_s >= 7 * DAY)  # nothing doubled or left out
        assert not highest.seconds[int(702 / span_s * 1000) + 2 : 70].any()


def test_levels_merge_as_energy(store, path):
    store.write(second(T0, level_db=-20) + second(T0 + 1, level_db=-40), [])
    assert read(path, 0, 64, 1).levels_db[0] == pytest.approx([decibels((1e-2 + 1e-4) / 2)] * 3 + [-20], abs=0.001)


def test_other_sample_rates_and_calibrations_share_a_span(store, path):
    store.write(second(T0, spectrum(at_700=-20), sample_rate=8000) + second(T0 + 1, offset_db=120), [])
    span = read_span(path, "s", T0, T0 + 2, 2, False)
    assert (span.calibrated, span.merged.spectra_db[0].max()) == (True, pytest.approx(100))
    assert cell_centres_hz(48_000)[span.merged.spectra_db[0].argmax()] == pytest.approx(
        cell_centres_hz(8000)[700], rel=0.01
    )


def test_a_clock_that_is_set_back_is_noticed_and_destroys_nothing(store, path):
    assert not store.write([row for t in range(40) for row in second(T0 + t, spectrum(at_100=-20))], [])
    assert store.write([row for t in range(20) for row in second(T0 + t, spectrum(at_900=-30))], [])
    for rows in (160, 40, 2):
        assert read(path, 0, 40, rows).spectra_db[0, [100, 900]] == pytest.approx([-20, -30], abs=0.001)


def test_short_of_space_the_past_grows_coarser_and_with_age_it_goes(store, path, random):
    for start in range(0, 1200, 200):
        noise = random.uniform(-100, -80, (200, 1024)).astype(np.float32)
        noise[5, 500] = -20 if start == 0 else -100
        store.write([row for t in range(200) for row in second(T0 + start + t, noise[t], noise[t])], [])
    while store.prune(0, 1_000_000):
        pass
    assert store.size_bytes() <= 1_000_000
    old, new = (read_span(path, "s", T0 + start, T0 + start + 10, 40, False) for start in (0, 1190))
    assert (old.resolution_s > 1, new.resolution_s, old.merged.spectra_db.max()) == (
        True,
        0.25,
        pytest.approx(-20, abs=0.001),
    )
    while store.prune(T0 + 2 * 4096, 1_000_000):
        pass
    assert read(path, 0, DAY, 100) is None


def stored_rows(service, **query):
    answer = service.get("history", **{"start": -60, "end": time.time() + 60, "rows": 480, **query})
    return answer, [row for row in answer["levels_db"] if row]


def test_the_service_records_every_frame_whatever_the_viewers_settings(serve, tmp_path):
    service = serve(
        sources={"s": (source := Scripted())}, averaging="linear", weighting="A", scale="density", zero_padding=2
    )
    source.play_all(sine(375, -40, 4 * RATE) + click(4 * RATE, 99_328), service)
    answer, rows = until(
        lambda: len((found := stored_rows(service))[1]) > 10 and max(row[900] for row in found[1]) > -62 and found
    )
    hz = np.array(answer["frequencies_hz"])
    assert (hz[np.argmax(rows[-1])], max(rows[-1])) == (pytest.approx(375, rel=0.01), -40)
    assert (answer["levels_db"][0], answer["laeq"][0], len(answer["times"])) == (None, None, 480)
    # A worker that is catching up spreads the click's energy over its batch.
    assert -40.1 < np.median([level for level in answer["lzeq"] if level]) < -39.1
    text = service.http.get("history", params={"start": -60, "end": time.time() + 60, "rows": 4, "format": "csv"}).text
    table = np.genfromtxt(io.StringIO(text), delimiter=",", skip_header=1)
    assert (table.shape, np.nanmax(table[:, 6:])) == ((4, 1030), pytest.approx(-40, abs=0.5))


@pytest.mark.parametrize(
    ("query", "cause"),
    [("start=5&end=4", "before"), ("rows=99999", "rows"), ("start=soon", "Unix seconds"), ("channel=1", "mix")],
)
def test_a_bad_span_is_refused(serve, query, cause):
    assert cause in serve("tone:1").http.get(f"history?{query}").json()["detail"]


def test_the_record_parts_a_motor_from_the_mains(serve):
    service = serve(sources={"s": (source := Scripted())})
    source.play_all(sine(47.3, -30, 6 * RATE) + sine(50, -30, 6 * RATE), service)
    query = {"start": -60, "end": time.time() + 60, "rows": 120}
    rows = until(lambda: len(rows := list(filter(None, service.get("history", **query)["levels_db"]))) > 5 and rows)
    hz, row = cell_centres_hz(RATE), np.array(rows[3])
    assert [row[abs(hz - each) < 0.5].max() for each in (47.3, 50)] == pytest.approx([-30, -30], abs=1.5)
    assert row[(hz > 47.3) & (hz < 50)].min() < -40


def test_a_kill_loses_under_two_seconds_and_the_next_run_goes_on(spawn, serve, tmp_path):
    killed = spawn("--source", "s=tone:1000", "--data-dir", tmp_path)
    (tone,) = until(lambda: killed.get("events")["events"])
    until(lambda: killed.get("events")["events"][0]["seen"] > tone["seen"])
    killed.process.kill()
    killed_at = time.time()
    killed.process.wait()
    path = tmp_path / "history.sqlite"
    with contextlib.closing(sqlite3.connect(path)) as connection:
        (committed_s,) = connection.execute("SELECT total(seconds) FROM spectra WHERE (id >> 40) % 16 = 0").fetchone()
    left = read_span(path, "s", killed_at - 60, killed_at, 240, False).merged.seconds  # as `hertzfall report` reads
    assert (left[-8:].any(), left.sum() > committed_s) == (True, True)
    service = serve("s=tone:2000", data_dir=str(tmp_path), fft_size=1024)
    answer, _ = stored_rows(service, end=killed_at)
    assert max(when for when, row in zip(answer["times"], answer["levels_db"], strict=True) if row) > killed_at - 2
    assert until(lambda: service.get("events")["events"][0]["end"]) <= killed_at
    recovered = read_span(path, "s", killed_at - 60, killed_at, 240, False).merged.seconds
    assert recovered[:-8].tolist() == left[:-8].tolist()
    assert until(
        lambda: {round(answer["frequencies_hz"][np.argmax(row)], -3) for row in stored_rows(service)[1]} == {1000, 2000}
    )
    with contextlib.closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def newer(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript("CREATE TABLE later (x); PRAGMA user_version = 99")


def overwritten(path):
    Store(path).close()
    path.write_bytes(path.read_bytes()[:100] + b"\xa5" * 40_000)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(newer, "newer Hertzfall"), (lambda path: path.write_bytes(b"notes" * 99), "damaged"), (overwritten, "malformed")],
)
def test_a_newer_or_damaged_store_is_reported_and_left_untouched(serve, path, spoil, cause):
    spoil(path)
    before, service = path.read_bytes(), serve("tone:1000", data_dir=str(path.parent))
    assert until(lambda: cause in service.get("history/status")["detail"])
    assert (service.http.get("history").status_code, len(service.get("peaks")["peaks"]), service.get("events")) == (
        503,
        1,
        {"events": []},
    )
    (fault,) = service.get("sources")["faults"]
    assert (str(path) in fault, "move it away" in fault or "upgrade" in fault) == (True, True)
    service.stop()
    assert path.read_bytes() == before


def test_a_second_instance_an_unusable_folder_and_the_switch_run_without_history(serve, tmp_path):
    serve("tone:1", data_dir=str(tmp_path))
    cases = {
        "another Hertzfall": {"data_dir": str(tmp_path)},
        "cannot use": {"data_dir": str(tmp_path / "lock" / "x")},
        "switched off": {"history": False},
    }
    for cause, options in cases.items():
        service = serve("tone:1000", **options)
        assert (service.get("history/status")["state"], len(service.get("peaks")["peaks"])) == ("off", 1)
        assert cause in service.http.get("history").json()["detail"]


def test_a_full_disk_is_reported_and_nothing_is_lost_once_there_is_room(spawn, tmp_path):
    resource = pytest.importorskip("resource")
    service = spawn("--source", "noise:pink", "--data-dir", tmp_path)
    until(lambda: stored_rows(service)[1])
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (4000, resource.RLIM_INFINITY))
    until(lambda: service.get("history/status")["state"] == "failing")
    assert (service.get("peaks")["state"], "History: cannot write" in service.output) == ("running", True)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    until(lambda: service.get("history/status")["state"] == "recording")
    present = "".join("x" if row else " " for row in stored_rows(service, rows=100)[0]["levels_db"])
    assert len(present.split()) == 1


def test_a_disk_that_hangs_holds_nothing_up_and_the_queue_is_bounded(serve, monkeypatch, cleanup, tmp_path):
    monkeypatch.setattr(writer, "MAX_QUEUED_ROWS", 10)
    monkeypatch.setattr(writer, "_SLOW_S", 0.1)
    service = serve(sources={"s": (source := Scripted())}, data_dir=str(tmp_path))
    until(lambda: service.get("history/status")["size_bytes"])
    blocker = cleanup.enter_context(contextlib.closing(sqlite3.connect(tmp_path / "history.sqlite")))
    blocker.execute("BEGIN IMMEDIATE")
    source.play(sine(1000, -6, 10 * RATE))
    status = until(lambda: (status := service.get("history/status"))["state"] == "failing" and status)
    assert (status["queued_rows"] < 20, status["dropped_rows"] > 0, service.status()["lost_samples"]) == (True, True, 0)


def noisy_seconds(random, first, count):
    noise = random.uniform(-100, -80, 1024).astype(np.float32)
    return [row for t in range(first, first + count) for row in second(T0 + t, noise, noise)]


def test_a_damaged_old_page_stops_neither_recording_nor_pruning(path, random):
    with contextlib.closing(Store(path)) as store:
        store.write(noisy_seconds(random, 0, 1000), [])
    data = bytearray(path.read_bytes())
    page = next(at for at in range(60 * 4096, len(data), 4096) if data[at] == 13)  # a leaf of a table
    data[page : page + 4096] = b"\xa5" * 4096
    path.write_bytes(data)
    with contextlib.closing(Store(path)) as store:
        for first in range(1000, 1400, 100):
            while store.prune(0, 1_500_000):
                pass
            store.write(noisy_seconds(random, first, 100), [])
        while store.prune(0, 1_500_000):
            pass
        assert (store.is_damaged, store.size_bytes() < 1_500_000) == (True, True)
    assert read(path, 1390, 1400, 10).seconds.sum() == 10


def test_the_limit_on_space_covers_every_file(tmp_path, random, monkeypatch):
    monkeypatch.setattr(writer, "_GATHER_S", 0)
    history, most = writer.HistoryWriter(DataFolder(tmp_path), "", 36_500, 2, Faults(""), WallClock()), 0
    history.start()
    for first in range(0, 1500, 5):
        history.add_rows("s", [row for _, row in noisy_seconds(random, first, 5)])
        until(lambda: not history.status().queued_rows)
        most = max(most, sum(file.stat().st_size for file in tmp_path.iterdir()))
    history.stop(10)
    assert 1.5e6 < most <= 2e6


@posix_only
def test_the_hour_that_repeats_in_autumn_has_its_offset(spawn):
    service = spawn("--source", "tone:1", env={"TZ": "CET-1CEST,M3.5.0,M10.5.0/3"})
    query = {"start": "2026-10-24T23:30Z", "end": "2026-10-25T01:30Z", "rows": 2, "format": "csv", "spectra": False}
    lines = service.http.get("history", params=query).text.splitlines()
    assert [line.split(",")[1] for line in lines[1:]] == ["2026-10-25 02:30:00+02:00", "2026-10-25 02:30:00+01:00"]
