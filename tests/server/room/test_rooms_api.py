"""Measuring a room through the API: live, and from recordings."""

import io

import numpy as np
import pytest
import soundfile
from scipy import signal

from hertzfall.dsp import room_parameters
from hertzfall.server.room import store
from hertzfall.server.room.players import signal_samples
from support.audio import written
from support.rooms import RATE, made_room
from support.service import Scripted
from support.waiting import until

BUSY = ("background", "check", "sweep", "analysis")


@pytest.fixture
def take(serve):
    """Be the browser, the loudspeaker and the room. Return the last status, the levels played, and the service."""

    def taken(gain, noise, spoil=lambda source, cue: None, **options):
        source, random, levels_db = Scripted(RATE), np.random.default_rng(1), []
        service = serve(sources={"s": source}, history=False, **options)
        service.http.post("rooms/take", json={"player": "browser"}).raise_for_status()

        def step():
            status = service.get("rooms/take")
            sound, cue = np.zeros(RATE // 4), status["cue"]
            if is_new := cue and cue["number"] > len(levels_db):
                levels_db.append(cue["gain_db"] - 12)
                played = signal_samples(cue["signal"], RATE) * 10 ** (cue["gain_db"] / 20)
                sound = signal.oaconvolve(played, gain * made_room(0.4))
            source.play(sound + noise * random.standard_normal(len(sound)))
            if is_new:
                spoil(source, cue)
                service.http.post("rooms/take/played", params={"number": cue["number"]})
            return status["state"] not in BUSY and status

        return until(step), levels_db, service

    return taken


def test_a_take_starts_quiet_stops_rising_when_it_is_enough_and_ignores_the_prefilter(take):
    status, levels_db, service = take(1, 2e-4, prefilter=["highpass:1000"])
    assert (status["state"], levels_db) == ("done", [-42, -32, -22, -22])
    result = service.get(f"rooms/{status['measurement']['id']}", smoothing=1)
    direct = room_parameters(made_room(0.4), RATE)[:7]
    assert [each["t30_s"] for each in result["bands"][:7]] == pytest.approx([each.t30_s for each in direct], rel=0.03)
    hz, gain = signal.freqz(made_room(0.4), worN=8192, fs=RATE)
    expected_db = 10 * np.log10(np.mean(np.abs(gain[(hz > 500 / 2**0.5) & (hz < 500 * 2**0.5)]) ** 2))
    assert np.interp(500, result["frequencies_hz"], result["magnitude_db"]) == pytest.approx(expected_db, abs=0.1)
    assert result["name"] == "Position 1"


def test_a_loud_system_gets_a_sweep_that_does_not_clip(take):
    status, levels_db, _ = take(40, 1e-3)
    assert (status["state"], len(levels_db), levels_db[1] < -42) == ("done", 2, True)


def test_no_sweep_is_played_to_a_microphone_that_hears_nothing(take):
    status, levels_db, _ = take(0, 1e-3)
    assert (status["state"], levels_db) == ("failed", [-42, -32, -22, -12])
    assert "does not hear the loudspeaker" in status["detail"]


def test_a_gap_during_the_sweep_fails_the_take_and_nothing_is_kept(take):
    status, _, service = take(1, 1e-5, lambda source, cue: cue["signal"] == "sweep" and source.sink.mark_gap())
    assert (status["state"], status["measurement"]["fault"], service.get("rooms")["rooms"]) == (
        "failed",
        "lost-audio",
        [],
    )


def test_there_is_one_take_at_a_time_and_it_can_be_stopped(serve):
    service = serve("noise:white@-60")
    answers = [service.http.post("rooms/take", json={"player": "browser"}) for _ in range(2)]
    assert [each.status_code for each in answers] == [200, 409]
    assert service.http.delete("rooms/take").json()["state"] == "stopped"


def kept(service, samples, name="", **asked):
    recording = service.http.post("recordings", params={"name": "ir.wav"}, content=written(samples, RATE)).json()
    return service.http.post("rooms", json={"recording": recording["id"], "impulse": True, "name": name, **asked})


def test_measurements_outlast_a_restart_and_are_renamed_averaged_exported_and_deleted(serve, tmp_path):
    service = serve(sources={"s": Scripted()}, data_dir=str(tmp_path))
    first, second = (kept(service, gain * made_room(decay_s)).json() for gain, decay_s in ((1, 0.5), (0.1, 0.9)))
    service.http.patch(f"rooms/{first['id']}", json={"name": "a\n20 99 <b>"}).raise_for_status()
    service.stop()

    service, ids = serve(sources={"s": Scripted()}, data_dir=str(tmp_path)), [first["id"], second["id"]]
    assert [each["name"] for each in service.get("rooms")["rooms"]] == ["a 20 99 <b>", "ir.wav"]
    levels_db = np.array([service.get(f"rooms/{each}/response")["magnitude_db"] for each in ids])
    average = service.get("rooms/average", id=ids)
    assert average["magnitude_db"] == pytest.approx(10 * np.log10(np.mean(10 ** (levels_db / 10), axis=0)), abs=0.01)
    assert average["bands"][5]["t30_s"] == pytest.approx(0.7, rel=0.03)
    text = service.http.get("rooms/average", params={"id": ids, "format": "text"}).text
    assert np.loadtxt(io.StringIO(text), comments="*")[:, 1].tolist() == average["magnitude_db"]
    samples, rate = soundfile.read(io.BytesIO(service.http.get(f"rooms/{ids[0]}/impulse").content))
    assert (rate, samples) == (RATE, pytest.approx(made_room(0.5), abs=1e-7))

    service.http.delete(f"rooms/{ids[0]}").raise_for_status()
    (tmp_path / "rooms" / f"{ids[1]}.json").write_text("{")
    listed = service.get("rooms")
    assert (listed["rooms"], "damaged" in listed["problems"][0]) == ([], True)
    assert {path.stem for path in (tmp_path / "rooms").iterdir()} == {ids[1]}


def test_the_limit_the_token_and_the_scope_are_kept(serve, monkeypatch):
    monkeypatch.setattr(store, "MAX_KEPT", 1)
    service = serve(sources={"s": Scripted()}, token="c" * 20, view_token="v" * 20, scope="none")
    service.http.headers["Authorization"] = "Bearer " + "c" * 20
    identifier = kept(service, made_room()).json()["id"]
    assert kept(service, made_room()).json()["code"] == "limit-reached"
    assert service.http.get(f"rooms/{identifier}/impulse").json()["code"] == "audio-withheld"
    assert service.http.get("rooms/..%2Fcalibration").status_code == 404
    assert service.http.get("rooms", headers={"Authorization": "Bearer " + "v" * 20}).json()["code"] == "view-only"
