import json

import numpy as np
import pytest
import soundfile

from hertzfall.server.cli.analyse import analyse_inputs
from support.service import Scripted
from support.signals import RATE, sine
from support.waiting import until


def stereo(level_db, seconds):
    return np.tile(sine(1000, level_db, seconds * RATE)[:, None], 2)


def test_live_loudness_is_measured_from_the_first_request_until_the_reset(serve):
    service = serve(sources={"s": (source := Scripted(channels=2))}, history=False)
    source.play(np.concatenate([stereo(-10, 2), stereo(-23, 4)]))
    until(lambda: service.get("levels")["duration_s"] == 6)
    first = service.get("loudness")
    assert [first[key] for key in ("momentary_lufs", "short_term_lufs", "integrated_lufs")] == pytest.approx(
        [-23] * 3, abs=0.02
    )
    assert (first["unit"], first["duration_s"]) == ("LUFS", 3)
    assert service.get("loudness", channel=2)["momentary_lufs"] == pytest.approx(-26.01, abs=0.02)
    source.play(stereo(-20, 3))
    until(lambda: service.get("loudness")["duration_s"] == 6)
    assert service.get("loudness")["integrated_lufs"] == pytest.approx(10 * np.log10((10**-2.3 + 10**-2) / 2), abs=0.05)
    service.http.post("levels/reset")
    assert service.get("loudness")["integrated_lufs"] is None


def test_analyse_gives_the_whole_files(tmp_path, capsys):
    soundfile.write(tmp_path / "a.wav", np.concatenate([stereo(-20, 4), stereo(-60, 1)]), RATE)
    analyse_inputs([str(tmp_path / "a.wav")], True, None, None, {})
    found = json.loads(capsys.readouterr().out)["loudness"]
    assert (found["momentary_max_lufs"], found["momentary_lufs"], found["duration_s"]) == pytest.approx(
        (-20, -60, 5), abs=0.1
    )
