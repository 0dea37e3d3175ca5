import sys

import pytest

from hertzfall.server.audio.folders import audio_files
from hertzfall.server.common.errors import UserError


def made(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return [str(folder / name) for name in names]


def test_a_folder_gives_its_recordings_in_natural_order(tmp_path):
    wanted = made(tmp_path, "night2/b.MP4", "night10/a.flac", "take.wav", "Take2.WAV", "take10.wav")
    made(tmp_path, "CONFIG.TXT", "._take.wav", ".Trashes/old.wav", "$RECYCLE.BIN/old.wav", "list.m3u")
    assert audio_files([str(tmp_path)], 5) == wanted


def test_other_inputs_pass_unchanged(tmp_path):
    others = ["-", "", "missing.wav", "rtsp://camera/sound", "~nobody-at-all/a.wav", *made(tmp_path, "notes.txt")]
    assert audio_files(others, 10) == others


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_link_back_up_is_not_a_loop(tmp_path):
    wanted = made(tmp_path, "inner/a.wav")
    (tmp_path / "inner" / "up").symlink_to(tmp_path)
    (tmp_path / "itself.wav").symlink_to(tmp_path / "itself.wav")
    assert audio_files([str(tmp_path)], 10) == wanted


def test_no_recordings_or_too_many_are_errors(tmp_path):
    made(tmp_path, "notes.txt")
    with pytest.raises(UserError, match="holds no audio or video files"):
        audio_files([str(tmp_path)], 2)
    made(tmp_path, "a.wav", "b.wav", "c.wav")
    with pytest.raises(UserError, match="more than 2 inputs"):
        audio_files([str(tmp_path)], 2)
