import concurrent.futures
import contextlib
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile

from hertzfall.server.cli.commands import app
from hertzfall.server.common.errors import UserError
from hertzfall.server.common.folder_lock import FolderLock
from hertzfall.server.history.import_store import ImportStore
from hertzfall.server.history.reading import read_events, read_span
from hertzfall.server.history.rows import TIERS_S
from hertzfall.server.history.store import Store
from hertzfall.server.importing import buffer, files, plan
from hertzfall.server.model.event import Event
from support.audio import chunk, s16, wav_header
from support.history import second
from support.process import environment
from support.recorder import NIGHT, RATE, contents, hum, import_arguments, query, quiet_command, record, run_import
from support.waiting import until

LAEQ_DB = -20 - 4.1  # the A-weighting at 440 Hz
KILLED_IN_THE_THIRD_WRITE = """
import itertools, os
from hertzfall.server.cli import main
from hertzfall.server.history.import_store import ImportStore
from hertzfall.server.importing import buffer

def rebuild(*arguments, done=ImportStore._rebuild, calls=itertools.count(1)):
    done(*arguments)
    if next(calls) == 3:
        os.kill(os.getpid(), 9)

buffer._WRITTEN_AT_ONCE, ImportStore._rebuild = 20, rebuild
main()
"""


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def card(tmp_path):
    """Three files that follow each other, though their names have only whole seconds, and one after a pause."""
    return [record(tmp_path / "card", *each) for each in ((0, 6.5), (6, 6.5), (13, 5), (30, 6))]


@pytest.fixture
def clean(card, tmp_path):
    assert run_import(tmp_path / "clean", *card) == 0
    return contents(tmp_path / "clean")


def seconds_held(data, start_s, end_s, source="garden"):
    span = read_span(data / "history.sqlite", source, NIGHT + start_s, NIGHT + end_s, end_s - start_s, True)
    return span.merged.seconds.round(2).tolist()


def sounds(data):
    return read_events(data / "history.sqlite", "garden", 0, 1e10, "tone", 100, True)[::-1]


def test_files_land_at_their_times_with_their_levels_and_the_pause_stays_a_gap(card, data, capsys):
    assert run_import(data, card[0].parent, "--spl-offset", 100) == 0
    assert seconds_held(data, -1, 37) == [0] + [1] * 18 + [0] * 12 + [1] * 6 + [0]
    minutes = query(data, "SELECT time, seconds, laeq + offset_db FROM minutes")
    level_db = pytest.approx(100 + LAEQ_DB, abs=0.2)
    assert minutes == [(NIGHT - 50, 10, level_db), (NIGHT + 10, 14, level_db)]
    assert query(data, "SELECT total(seconds) FROM spectra GROUP BY id >> 40") == [(24,)] * len(TIERS_S)
    assert "2020-04-04 22:59:56+00:00, 6 s (time from: file name, read in UTC)" in capsys.readouterr().out


def test_a_hum_is_one_event_across_files_that_follow_each_other(data, tmp_path):
    for start_s in (0, 6, 12, 30):
        record(tmp_path / "card", start_s, 6)
    run_import(data, tmp_path / "card")
    found = [(each.start - NIGHT, each.end - NIGHT, each.frequency_hz) for each in sounds(data)]
    assert found == [pytest.approx(each, abs=1) for each in ((0, 18, 440), (30, 36, 440))]


def test_a_second_run_decodes_nothing_and_adds_nothing_even_of_renamed_files(
    card, clean, tmp_path, monkeypatch, capsys
):
    monkeypatch.delattr(files, "decode")
    renamed = [path.rename(path.with_name(f"OWL_{path.name}")) for path in card]
    assert run_import(tmp_path / "clean", *renamed) == 0
    assert contents(tmp_path / "clean") == clean
    assert capsys.readouterr().out.count("already imported") == len(card)


@pytest.mark.parametrize("first", [0, 1, 3])
def test_a_card_that_was_partly_imported_ends_as_one_clean_run(card, clean, data, first):
    run_import(data, card[first])
    assert run_import(data, *card[::-1], card[0]) == 0
    assert contents(data) == clean


def test_files_that_overlap_fill_each_second_once(data, tmp_path, capsys):
    paths = [record(tmp_path / "card", *each) for each in ((0, 8), (2, 3), (4, 8))]
    assert run_import(data, *paths) == 0
    assert run_import(data, record(tmp_path / "card", 9, 5)) == 0
    assert seconds_held(data, 0, 15) == [1] * 14 + [0]
    assert capsys.readouterr().err.count("already imported from another file") == 3


@pytest.mark.parametrize("step", ["write", "mark", "_erase_rows"])
def test_an_import_that_was_cut_short_at_any_step_resumes_to_one_clean_run(card, clean, data, monkeypatch, step):
    run_import(data, card[0])
    done, calls = getattr(ImportStore, step), []

    def interrupted(*arguments, **options):
        calls.append(done(*arguments, **options))
        if len(calls) == {"write": 3, "mark": 2, "_erase_rows": 1}[step]:
            raise InterruptedError

    monkeypatch.setattr(buffer, "_WRITTEN_AT_ONCE", 20)
    monkeypatch.setattr(ImportStore, step, interrupted)
    with pytest.raises(InterruptedError):
        run_import(data, *card)
    monkeypatch.undo()
    assert run_import(data, *card) == 0
    assert contents(data) == clean


def test_an_import_that_was_killed_within_a_transaction_resumes_to_one_clean_run(card, clean, data):
    command = [sys.executable, "-P", "-c", KILLED_IN_THE_THIRD_WRITE, *import_arguments(data, *card)]
    assert subprocess.run(command, env=environment(), timeout=120).returncode not in (0, 1, 2)
    assert query(data, "SELECT DISTINCT is_complete FROM imports") == [(0,)]
    assert query(data, "SELECT DISTINCT open FROM events") == [(0,)]
    assert run_import(data, *card) == 0
    assert contents(data) == clean


def test_two_imports_at_once_double_nothing(card, clean, data):
    def run(_):
        return app(import_arguments(data, *card), standalone_mode=False)

    with quiet_command(), concurrent.futures.ThreadPoolExecutor(2) as threads:
        assert list(threads.map(run, range(2))) == [0, 0]
    assert contents(data) == clean


def test_a_long_run_ends_with_a_file_so_that_later_files_need_not_redo_it(data, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "MAX_RUN_S", 4)
    paths = [record(tmp_path / "card", start_s, 2) for start_s in (0, 2, 4)]
    run_import(tmp_path / "clean", *paths)
    run_import(data, *paths[:2])
    monkeypatch.delattr(ImportStore, "erase")
    run_import(data, *paths)
    assert contents(data) == contents(tmp_path / "clean")


def test_an_audiomoths_pause_is_a_gap_and_not_silence(data, tmp_path):
    sectors = 10 * RATE // 256 + 1
    pause = np.zeros(256, "<i2")
    pause[:32] = [1 if sectors >> bit & 1 else -1 for bit in range(32)]
    comment = b"Recorded at 22:59:50 04/04/2020 (UTC) by AudioMoth 0123456789ABCDEF".ljust(448, b"\0")
    body = s16(hum(64 * 256 / RATE)) + pause.tobytes() + s16(hum(2))
    header = wav_header(RATE, size=len(body), before=chunk(b"LIST", b"INFO" + chunk(b"ICMT", comment)))
    (path := tmp_path / "triggered.wav").write_bytes(header + body)
    assert run_import(data, path) == 0
    held = seconds_held(data, 0, 14)
    assert (held[:2], held[3:12], held[13]) == ([1, 1], [0] * 9, 1)


def test_files_of_different_rates_may_follow_each_other(data, tmp_path):
    assert run_import(data, record(tmp_path, 0, 2), record(tmp_path, 2, 2, rate=16_000)) == 0
    assert seconds_held(data, 0, 4) == [1] * 4


def test_a_file_with_no_time_is_refused_until_at_dates_it_and_the_next(data, tmp_path, capsys):
    for name in "ab":
        soundfile.write(tmp_path / f"{name}.wav", hum(2), RATE)
    assert run_import(data, tmp_path) == 2
    assert capsys.readouterr().err.count("--at") >= 2
    assert run_import(data, tmp_path, "--at", "2020-04-05T00:59:50", "--zone", "Europe/Berlin") == 0
    assert seconds_held(data, -1, 5) == [0, 1, 1, 1, 1, 0]


def test_a_zone_may_be_a_fixed_offset_and_a_change_of_it_is_warned_of(data, tmp_path, capsys):
    run_import(data, path := record(tmp_path, 5400, 1), "--zone", "UTC+1:30")
    assert seconds_held(data, 0, 2) == [1, 0]
    run_import(data, path)
    assert "also there at 2020-04-04 22:59:50+00:00" in capsys.readouterr().err


def test_a_time_that_may_be_the_end_is_warned_of(data, tmp_path, capsys):
    with av.open(tmp_path / "memo.m4a", "w") as container:
        container.metadata["creation_time"] = "2020-04-04T22:59:50Z"
        track = container.add_stream("aac", RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(hum(2).astype(np.float32)[None], "flt", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        container.mux([*track.encode(frame), *track.encode(None)])
    assert run_import(data, tmp_path / "memo.m4a") == 0
    assert "may be that of its end" in capsys.readouterr().err
    assert seconds_held(data, -1, 2) == [0, 1, 1]


def test_a_bad_file_and_one_from_the_future_fail_alone(data, tmp_path, capsys):
    (bad := tmp_path / "20200404_230100.wav").write_bytes(b"RIFF")
    future = record(tmp_path, 0, 1, night=int(time.time()) + 86_400)
    assert run_import(data, bad, future, tmp_path / "absent.wav", "-", record(tmp_path, 0, 2)) == 2
    errors = capsys.readouterr().err
    assert [each in errors for each in (bad.name, "in the future", "absent.wav: cannot open", "only files")] == [
        True
    ] * 4
    assert query(data, "SELECT seconds FROM minutes") == [(2,)]


@pytest.mark.parametrize("flag", ["--at=soon", "--at=5", "--zone=Europe/Berlim", "--source= ", "--spl-offset=loud"])
def test_a_bad_flag_is_named_before_anything_is_made(data, tmp_path, flag):
    with pytest.raises(UserError, match=flag[2:].partition("=")[0].replace("-", "_")):
        run_import(data, record(tmp_path, 0, 1), flag)
    assert not data.exists()


def test_time_that_was_recorded_live_is_left_as_it_is(data, tmp_path, capsys):
    data.mkdir()
    with contextlib.closing(Store(data / "history.sqlite")) as store:
        store.write([row for t in range(3, 6) for row in second(NIGHT + t, name="garden")], [])
    assert run_import(data, record(tmp_path, 0, 9)) == 0
    assert "3 s of it is left out, since 'garden' was recorded live" in capsys.readouterr().err
    assert run_import(data, record(tmp_path, 4, 1)) == 2
    merged = read_span(data / "history.sqlite", "garden", NIGHT, NIGHT + 9, 9, True).merged
    assert merged.seconds.tolist() == [1] * 9
    assert merged.levels_db[:, 0] == pytest.approx([LAEQ_DB] * 3 + [-30] * 3 + [LAEQ_DB] * 3, abs=0.2)


def test_the_services_open_events_stay_open_and_its_clock_moves_nothing_imported(data, tmp_path):
    data.mkdir()
    with contextlib.closing(Store(data / "history.sqlite")) as store:
        store.write(second(2 * NIGHT), [Event(kind="alert", source="s", start=2 * NIGHT, seen=2 * NIGHT)])
        run_import(data, record(tmp_path, 0, 6))
        before = sounds(data)
        assert store.move_run(100, 100)
    assert query(data, "SELECT start, open FROM events WHERE source = 's'") == [(2 * NIGHT + 100, 1)]
    assert (len(before), sounds(data), seconds_held(data, 0, 6)) == (1, before, [1] * 6)


def test_an_older_releases_history_is_migrated_only_while_no_service_has_it(data, tmp_path):
    data.mkdir()
    shutil.copy(next((Path(__file__).parents[2] / "release" / "a133c72").rglob("history.sqlite")), data)
    path, version = record(tmp_path, 0, 1, night=int(time.time()) - 100), query(data, "PRAGMA user_version")
    lock = FolderLock(data)
    with pytest.raises(UserError, match="an older Hertzfall"):
        run_import(data, path)
    assert query(data, "PRAGMA user_version") == version
    lock.release()
    assert run_import(data, path) == 0


def test_the_limits_are_told_of_before_the_work_with_the_flags_that_keep_it(data, tmp_path, monkeypatch, capsys):
    def interrupted(*_):
        raise InterruptedError

    monkeypatch.setattr(ImportStore, "begin", interrupted)
    with pytest.raises(InterruptedError):
        run_import(data, record(tmp_path, 0, 240), "--history-mb", 1)
    errors = capsys.readouterr().err
    assert "--history-mb 2" in errors
    assert int(errors.partition("--history-days ")[2].split()[0]) > (time.time() - NIGHT) / 86_400


def test_what_the_services_own_limit_would_delete_at_once_is_refused(serve, data, tmp_path, capsys):
    data.mkdir()
    with contextlib.closing(Store(data / "history.sqlite")) as store:
        store.write([row for t in range(100) for row in second(int(time.time()) - 300 + t)], [])
    serve("tone:1000", data_dir=str(data), history_days=0.001)
    until(lambda: query(data, "SELECT 1 FROM limits"))
    assert run_import(data, path := record(tmp_path, 0, 1)) == 2
    assert "older than history_days (0.001), so the service would delete it at once" in capsys.readouterr().err
    assert run_import(data, path, "--history-days", 36_500) == 0


def test_what_has_all_expired_can_be_imported_again(data, tmp_path):
    run_import(data, path := record(tmp_path, 0, 6))
    before = contents(data)
    with contextlib.closing(Store(data / "history.sqlite")) as store:
        while store.prune(NIGHT + 86_400, 10**9):
            pass
    assert query(data, "SELECT 1 FROM spectra") == []
    assert run_import(data, path) == 0
    assert contents(data) == before


def test_time_that_has_been_pruned_takes_no_more_rows(data, tmp_path, capsys):
    run_import(data, record(tmp_path, 10, 4))
    with contextlib.closing(Store(data / "history.sqlite")) as store:
        store.prune(NIGHT + 12, 10**9)
    assert run_import(data, record(tmp_path, 0, 2)) == 2
    assert "has pruned 'garden' up to" in capsys.readouterr().err


def test_a_running_service_serves_an_imported_source_as_a_live_one(serve, card, data):
    service = serve("tone:1000", data_dir=str(data))
    until(lambda: service.get("history/sources")["sources"])
    assert run_import(data, *card) == 0
    service.station.history._prune_at = 0.0
    until(lambda: service.station.history._prune_at)
    assert service.get("history/sources")["sources"][1] == {"source": "garden", "start": NIGHT, "end": NIGHT + 36}
    span = {"source": "garden", "start": NIGHT, "end": NIGHT + 36}
    level_db = pytest.approx(LAEQ_DB, abs=0.3)
    assert service.get("history", rows=6, **span)["laeq"] == [level_db] * 3 + [None] * 2 + [level_db]
    assert {round(each["frequency_hz"]) for each in service.get("events", grouped=True, **span)["events"]} == {440}
    note = service.http.post("notes", params={"source": "garden"}, json={"text": "owl", "time": NIGHT + 5}).json()
    assert service.get("notes", **span)["notes"] == [note]
    report = service.get("report", source="garden", format="json")
    assert (report["laeq"], report["recorded"]) == (level_db, pytest.approx(24 / 36, abs=0.01))
    assert [each["text"] for each in report["notes"]] == ["owl"]
    assert service.http.get("history", params={"source": "gardn"}).status_code == 404
    status = service.get("history/status")
    assert (status["state"], status["dropped_rows"]) == ("recording", 0)


def test_the_command_that_it_ends_with_reports_on_what_came_in(card, data, capsys):
    run_import(data, *card, source="Tom's shed")
    *_, address, command = capsys.readouterr().out.splitlines()
    assert address.endswith(f"#view=history&recorded=Tom%27s+shed&at={NIGHT + 36}&range=36")
    words = shlex.split(command.partition("hertzfall ")[2].replace(os.sep, "/"))
    app([*words, "-o", str(data / "report.json")], standalone_mode=False)
    report = json.loads((data / "report.json").read_text())
    assert (report["start"], report["end"], round(report["sounds"][0]["frequency_hz"])) == (NIGHT, NIGHT + 36, 440)
