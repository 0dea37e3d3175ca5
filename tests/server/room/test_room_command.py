"""`hertzfall room`, on files."""

import io
import json
import subprocess

import numpy as np
import pytest
import soundfile
from PIL import Image

from hertzfall.dsp import room_parameters, sweep_signal
from hertzfall.server.cli.commands import app
from hertzfall.server.common.errors import UserError
from hertzfall.server.room.store import RoomStore
from support.process import run
from support.rooms import RATE, heard, made_room, recording, with_drift
from support.waiting import tool


@pytest.fixture
def room(capsys, tmp_path):
    """Run it in this process on samples, and return its status, its output and its errors."""

    def measured(samples, *flags, rate=RATE):
        soundfile.write(path := tmp_path / "in.wav", samples, rate, "FLOAT")
        return app(["room", *map(str, flags), str(path)], standalone_mode=False), *capsys.readouterr()

    return measured


def test_the_saved_sweep_through_a_room_a_wrong_clock_noise_and_aac_gives_the_rooms_figures(tmp_path):
    assert app(["room", "--write-sweep", str(tmp_path / "sweep.wav")], standalone_mode=False) == 0
    played, rate = soundfile.read(tmp_path / "sweep.wav")
    response = made_room(0.6, rate)
    soundfile.write(tmp_path / "heard.wav", with_drift(heard(played, response / 2, rate, -40), 100), rate)
    subprocess.run(
        [tool("ffmpeg"), "-v", "error", "-i", "heard.wav", "-b:a", "128k", "-aac_coder", "fast", "phone.m4a"],
        cwd=tmp_path,
        check=True,
    )
    flags = "--json", "--png", "room.png", "--wav", "ir.wav", "--name", "Sofa", "--data-dir", "data"
    result = json.loads(run("room", "phone.m4a", *flags, cwd=tmp_path, check=True).stdout)

    direct, exported = room_parameters(response, rate), room_parameters(*soundfile.read(tmp_path / "ir.wav"))
    for bands in result["bands"], [each._asdict() for each in exported]:
        assert [each["t30_s"] for each in bands] == pytest.approx([each.t30_s for each in direct], rel=0.05)
        assert [each["c50_db"] for each in bands] == pytest.approx([each.c50_db for each in direct], abs=1)
    assert (result["drift_ppm"], result["warnings"]) == (pytest.approx(100, abs=1), [])
    assert np.mean(result["magnitude_db"][-100:]) == pytest.approx(-6, abs=0.3)
    assert len(Image.open(tmp_path / "room.png").getcolors(1 << 20)) > 200
    assert RoomStore(tmp_path / "data").load(result["id"]).figures.name == "Sofa"


def test_the_exported_response_has_the_microphones_own_taken_out(room, tmp_path):
    (microphone := tmp_path / "mic.txt").write_text("10 0\n1000 0\n2000 3\n20000 3\n")
    samples = np.outer(heard(sweep_signal(RATE), [0.5]), [1e-4, 1])  # only the second channel has a microphone
    _, text, _ = room(samples, "--calibration", microphone, "--spl-offset", 100, "--response", "-")
    hz, levels_db = np.loadtxt(io.StringIO(text), comments="*").T
    assert np.interp([100, 4000], hz, levels_db) == pytest.approx([100 - 12 - 6.02, 100 - 12 - 9.02], abs=0.05)


def test_a_missing_figure_is_a_dash_with_its_reason_and_a_fault_leaves_only_nulls(room):
    status, text, errors = room(made_room(), "--impulse")
    assert (status, text.splitlines()[11].split()) == (0, ["8000", *"-----"])
    assert "at 8000 Hz the sample rate is too low" in errors
    status, text, errors = room(np.clip(recording(), -0.1, 0.1), "--json")
    result = json.loads(text)
    assert (status, result["fault"], result["magnitude_db"]) == (1, "clipped", [])
    assert {band[key] for band in result["bands"] for key in ("edt_s", "t30_s", "c50_db")} == {None}
    assert "clipped: lower the microphone's gain" in errors


@pytest.mark.parametrize(
    ("samples", "flags", "rate", "cause"),
    [
        (np.zeros(301 * 8000), [], 8000, "longer than the limit of 300 s"),
        (np.ones(31 * 8000), ["--impulse"], 8000, "longer than the limit of 30 s"),
        (np.zeros(100), ["--impulse"], RATE, "digital silence"),
        (np.ones(100), [], 4000, "sample rate from 8000"),
        (np.ones(100), ["--channel", 2], RATE, "no channel 2"),
        (np.ones(100), ["--smoothing", 5], RATE, "--smoothing: should be one of"),
        (np.ones(100), ["--write-sweep", "a.wav"], RATE, "only one of"),
    ],
)
def test_bad_input_names_its_cause(room, samples, flags, rate, cause):
    with pytest.raises(UserError, match=cause):
        room(samples, *flags, rate=rate)
