"""Uploading, keeping and deleting recordings, and their limits."""

import io
import json
import shutil
import socket

import numpy as np
import pytest
import soundfile

from hertzfall.server.cli.analyse import analyse_inputs
from hertzfall.server.recordings import space
from hertzfall.server.recordings.library import Library
from support.audio import written
from support.recordings import finished, upload
from support.signals import RATE, sine
from support.waiting import until

QUIET = 1e-4 * np.random.default_rng(2).standard_normal(12 * RATE)
HUM = written(QUIET + np.r_[np.zeros(4 * RATE), sine(750, -20, 8 * RATE)], subtype="PCM_16")
BEEP = written(sine(1000, -6, RATE // 4), subtype="PCM_16")


def stored(folder):
    return sorted(path.name for path in (folder / "recordings").rglob("*"))


def test_an_upload_is_analysed_as_analyse_does_and_is_there_after_a_restart(serve, tmp_path, capsys):
    service = serve("demo", data_dir=str(tmp_path))
    found = upload(service, HUM, "20260131_023000.wav")
    (file := tmp_path / "20260131_023000.wav").write_bytes(HUM)
    analyse_inputs([str(file)], True, None, None, {})
    assert found["analysis"] == json.loads(capsys.readouterr().out)
    assert (found["state"], found["progress"], found["recorded_at"]) == ("ready", 1, "2026-01-31T02:30:00")
    route = f"recordings/{found['id']}"
    picture = service.get(f"{route}/spectrogram", end=16, rows=4, bins=64)
    assert (picture["times"], picture["levels_db"][3], max(picture["levels_db"][2])) == ([4, 8, 12, 16], None, -20)
    (sound,) = service.get(f"{route}/analysis", start=2, end=11)["events"]
    assert (sound["frequency_hz"], sound["start"]) == pytest.approx((750, 4), abs=0.3)
    samples, _ = soundfile.read(io.BytesIO(service.http.get(f"{route}/audio?start=5&end=6").content))
    assert np.array_equal(samples, soundfile.read(file)[0][5 * RATE : 6 * RATE])
    service.stop()

    service = serve("demo", data_dir=str(tmp_path))
    assert (service.get(route), service.get(f"{route}/spectrogram", end=16, rows=4, bins=64)) == (found, picture)
    service.http.delete(route).raise_for_status()
    assert (service.get("recordings")["recordings"], stored(tmp_path)) == ([], [])
    assert service.http.get(route).status_code == 404


def test_a_bad_file_fails_alone_and_one_that_names_others_opens_nothing(serve, tmp_path):
    service = serve("demo", data_dir=str(tmp_path))
    (secret := tmp_path / "secret.wav").write_bytes(BEEP)
    with socket.create_server(("127.0.0.1", 0)) as bait:
        address = f"http://127.0.0.1:{bait.getsockname()[1]}/a.wav"
        lists = {
            "a.m3u8": f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{address}\n#EXTINF:1,\n{secret}\n#EXT-X-ENDLIST",
            "a.pls": f"[playlist]\nFile1={address}",
            "a.ffconcat": f"ffconcat version 1.0\nfile '{secret}'",
            "b.ffconcat": "ffconcat version 1.0\nfile audio",
            "a.mpd": f'<MPD profiles="urn:mpeg:dash:profile:isoff-on-demand:2011"><BaseURL>{address}</BaseURL></MPD>',
            "a.wav": "hello",
        }
        failures = [upload(service, text.encode(), name) for name, text in lists.items()]
        bait.setblocking(False)
        with pytest.raises(BlockingIOError):
            bait.accept()
    assert {(each["state"], each["analysis"]) for each in failures} == {("failed", None)}
    assert ("playlist" in failures[0]["detail"], "not audio" in failures[-1]["detail"]) == (True, True)
    assert service.http.get(f"recordings/{failures[0]['id']}/audio").json()["code"] == "bad-recording"
    named = upload(service, BEEP, "../../<b>\n.wav")
    assert (named["state"], named["name"]) == ("ready", "../../<b> .wav")
    assert not list(tmp_path.parent.glob("<b>*"))


def test_what_is_too_large_is_refused_at_once_and_leaves_nothing(serve, tmp_path, monkeypatch):
    service = serve("demo", data_dir=str(tmp_path), upload_mb=2, recordings_mb=3)

    def refusal(content):
        answer = service.http.post("recordings", content=content)
        return answer.status_code, answer.json()["code"]

    with socket.create_connection(("127.0.0.1", service.port)) as sender:
        sender.sendall(b"POST /api/v1/recordings HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 2000001\r\n\r\n")
        assert sender.recv(12) == b"HTTP/1.1 413"
    assert refusal(iter([bytes(1_100_000)] * 2)) == (413, "too-large")  # with no length stated
    assert refusal(b"") == (422, "bad-value")
    assert stored(tmp_path) == []
    kept = upload(service, HUM)
    before = stored(tmp_path)
    assert refusal(bytes(1_900_000)) == (413, "limit-reached")
    full = shutil.disk_usage(tmp_path)._replace(free=0)
    monkeypatch.setattr(space.shutil, "disk_usage", lambda _: full)
    assert refusal(BEEP) == (507, "storage-failed")
    assert stored(tmp_path) == before
    monkeypatch.undo()
    service.http.delete(f"recordings/{kept['id']}")
    assert service.get("recordings")["room_bytes"] == 3_000_000


def test_an_upload_that_is_cut_off_leaves_nothing(serve, tmp_path):
    service = serve("demo", data_dir=str(tmp_path))
    with socket.create_connection(("127.0.0.1", service.port)) as sender:
        sender.sendall(b"POST /api/v1/recordings HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 9000000\r\n\r\n" + HUM)
        until(lambda: list(tmp_path.glob("recordings/*/audio")))
    until(lambda: not list(tmp_path.glob("recordings/*")))


def test_recordings_need_the_control_token_but_not_audio(serve):
    service = serve("demo", token="control", view_token="view")
    statuses = [service.http.get("recordings", params={"token": each}).status_code for each in ("", "view", "control")]
    assert statuses == [401, 403, 200]
    service.http.headers["Authorization"] = "Bearer control"
    route = f"recordings/{upload(service, BEEP)['id']}/audio"
    assert [
        service.http.get(route, headers={"Authorization": f"Bearer {each}"}).status_code for each in ("view", "control")
    ] == [403, 200]


@pytest.fixture
def start_library(tmp_path, cleanup):
    def started(total_mb=100):
        library = Library(tmp_path, 100, total_mb)
        cleanup.callback(library.stop, 5)
        library.start()
        return library

    return started


def added(library, content):
    (arriving := library.begin_upload(len(content))).write(content)
    recording = library.finish_upload(arriving, "a.wav", None)
    until(lambda: recording.status().state != "analysing")
    return recording


def test_a_start_clears_what_a_kill_left_and_finishes_its_work_but_spares_another_instances(start_library, tmp_path):
    first = start_library()
    unfinished, deadly = added(first, BEEP), added(first, BEEP)
    first.stop(5)
    for each in (unfinished, deadly):
        (each.folder / "result.json").unlink()
    (deadly.folder / "tries").write_bytes(b"...")
    (cut := tmp_path / "recordings" / ("0" * 32)).mkdir()
    (cut / "audio").write_bytes(BEEP)
    (own := tmp_path / "recordings" / "mine").mkdir()
    arriving = first.begin_upload(0)
    library = start_library()
    until(lambda: [each.status().state for each in library.all()] == ["ready", "failed"])
    assert "killed 3 times" in library.find(deadly.id).status().detail
    assert (cut.exists(), own.exists(), arriving.folder.exists()) == (False, True, True)


def test_what_is_worked_out_counts_towards_the_total(start_library):
    recording = added(start_library(total_mb=1.2), HUM)
    assert "--recordings-mb" in recording.status().detail
    assert not list(recording.folder.glob("*.rows"))


def test_open_serves_a_folder_beside_a_service_and_never_deletes_its_files(serve, spawn, tmp_path):
    data, card = tmp_path / "data", tmp_path / "card"
    card.mkdir()
    for name, content in {"1.wav": BEEP, "2.wav": b"rubbish", "notes.txt": b"no audio"}.items():
        (card / name).write_bytes(content)
    service = serve("demo", data_dir=str(data))
    opened = spawn("open", card, "--no-open", "--data-dir", data, "--spl-offset", 100)
    good, bad = (finished(opened, each["id"]) for each in opened.get("recordings")["recordings"])
    assert (good["analysis"]["levels"]["laeq"], bad["state"]) == (pytest.approx(94, abs=0.1), "failed")
    assert ("#view=recordings" in opened.output, opened.get("sources")["sources"]) == (True, [])
    opened.http.delete(f"recordings/{good['id']}").raise_for_status()
    assert ((card / "1.wav").read_bytes(), service.get("history/status")["state"]) == (BEEP, "recording")
