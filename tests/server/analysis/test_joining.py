"""Folders, and the runs that `--join` makes of them."""

import datetime
import gc
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from hertzfall.server import cli
from hertzfall.server.analysis import joining
from hertzfall.server.audio.start_time import StartTime
from hertzfall.server.model.formats import SourceOptions
from support.audio import written

RATE = 8000


@pytest.fixture(autouse=True)
def card(tmp_path, monkeypatch):
    (tmp_path / "card").mkdir()
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def analyse(monkeypatch, capsys):
    def ran(*arguments):
        monkeypatch.setattr(sys, "argv", ["hertzfall", "analyse", *arguments])
        with pytest.raises(SystemExit) as end:
            cli.main()
        gc.enable()
        return end.value.code or 0, *capsys.readouterr()

    return ran


@pytest.fixture
def hum(random):
    """Save 30 s in three files, with a hum from 12 s on, and all of it as `whole.wav`."""
    time_s = np.arange(30 * RATE) / RATE
    samples = 0.1 * np.sin(2 * np.pi * 440 * time_s) * (time_s >= 12) + random.normal(0, 0.003, len(time_s))
    Path("whole.wav").write_bytes(written(samples, RATE))
    for name, piece in zip(
        ("20260131_235940", "20260131_235950", "20260201_000000"), np.split(samples, 3), strict=True
    ):
        Path(f"card/{name}.wav").write_bytes(written(piece, RATE))


def saved(name, seconds=4, rate=RATE):
    Path(name).write_bytes(written(np.full(round(seconds * rate), 0.5), rate, subtype="PCM_16"))
    return name


def grouped(*names):
    """Return each run's files and warnings, and the files that failed."""
    failed, found = [], []
    for run in joining.runs(names, SourceOptions(), lambda text, _: failed.append(text)):
        assert sum(block.duration_s for block in run.blocks(0)) > run.file_starts_s[-1]
        found.append((run.texts, " ".join(run.warnings())))
    return [files for files, _ in found], [warnings for _, warnings in found], failed


def test_pieces_read_as_the_whole_does(analyse, hum):
    whole = json.loads(analyse("whole.wav", "--json")[1])
    status, out, err = analyse("card", "--join", "--json")
    run = json.loads(out)
    assert (status, err, len(run["files"]), run["file_starts_s"]) == (0, "", 3, [0, 10, 20])
    assert (whole["recorded_at"], run["recorded_at"]) == (None, "2026-01-31T23:59:40")
    assert [(each["start"], each["end"]) for each in run["events"]] == [pytest.approx((12, 30), abs=0.5)]
    assert [run[key] for key in ("samples", "events", "peaks")] == [
        whole[key] for key in ("samples", "events", "peaks")
    ]


def test_after_a_start_times_still_count_from_the_beginning(analyse, hum):
    for inputs in (["whole.wav"], ["card", "--join"]):
        answer = json.loads(analyse(*inputs, "--json", "--start", "0:15", "--duration", "10")[1])
        assert (answer["start_s"], answer["samples"]) == (15, 10 * RATE)
        assert [(each["start"], each["end"]) for each in answer["events"]] == [pytest.approx((15, 25), abs=0.3)]
    assert answer["recorded_at"] == "2026-01-31T23:59:40"


def test_the_summary_gives_the_time_of_day_and_the_place_in_the_files(analyse, hum):
    out = analyse("card", "--join", "--start", "15")[1]
    assert "Recorded 2026-01-31 23:59:40 by the recorder's clock (file name)" in out
    assert "23:59:55 to 00:00:10  from 5.0 s in 20260131_235950.wav" in out


def test_a_folder_gives_a_line_for_each_file_even_if_it_holds_one(analyse):
    name = saved(str(Path("card/20260131_020000.wav")), 0.6)
    (line,) = analyse("card", "--json")[1].splitlines()
    answer = json.loads(line)
    assert (answer["file"], answer["recorded_at"], answer["recorded_at_origin"]) == (
        name,
        "2026-01-31T02:00:00",
        "file name",
    )


def test_each_run_has_its_outputs_and_all_its_files_despite_a_duration(analyse):
    for time in ("020000", "020004", "020008", "030000"):
        saved(f"card/20260131_{time}.wav")
    out = analyse("card", "--join", "--json", "--duration", "0.6", "--png", "night.png", "--csv", ".")[1]
    assert [(len(run["files"]), run["duration_s"]) for run in map(json.loads, out.splitlines())] == [(3, 0.6), (1, 0.6)]
    outputs = ["20260131_020000.csv", "20260131_030000.csv", "night-2.png", "night.png"]
    assert sorted(path.name for path in Path().glob("*.*")) == outputs


def test_a_start_beyond_a_run_fails_that_run_alone(analyse):
    names = [saved("20260131_020000.wav", 2), saved("20260131_020002.wav", 1), saved("20260131_030000.wav")]
    status, out, _ = analyse(*names, "--join", "--json", "--start", "3.4")
    first, second = map(json.loads, out.splitlines())
    assert (status, first["files"], second["duration_s"]) == (2, names[:2], 0.6)
    assert first["error"] == "it ends at 3 s, so nothing follows --start 3.4"


def test_a_pipe_cannot_be_joined(analyse):
    status, _, err = analyse("-", "--join")
    assert (status, err) == (2, "hertzfall: --join takes files and folders, and standard input is neither\n")


@pytest.mark.parametrize(
    ("name", "rate", "cause"),
    [
        ("20260131_020006.wav", RATE, "it starts 2.0 s after the end of"),
        ("20260131_020002.wav", RATE, "it starts 2.0 s before the end of"),
        ("20260131_020004.wav", 16_000, "it has 16000 Hz and 1 channel(s), unlike"),
        ("20260131_020004Z.wav", RATE, "its time zone is known, unlike that of"),
        ("memo.wav", RATE, "its time is not known, unlike that of"),
    ],
)
def test_a_new_run_says_why_it_begins(name, rate, cause):
    first = saved("20260131_020000.wav")
    warning = f"a new run begins here, because {cause} {first}"
    assert grouped(first, saved(name, rate=rate)) == ([[first], [name]], ["", warning], [])


def test_small_gaps_are_joined_and_their_sum_is_stated():
    names = [saved(f"20260131_0200{second:02}.wav") for second in (0, 5, 10, 15)]
    assert grouped(*names[:2]) == ([names[:2]], [""], [])
    files, (warnings,), _ = grouped(*names)
    assert (files, "3.0 s too early" in warnings) == ([names], True)


def test_known_times_are_sorted_for_each_recorder_and_unknown_ones_are_not():
    a1, a2, b1, b2 = (saved(f"{recorder}_20260131_02000{second}.wav") for recorder in "AB" for second in (0, 4))
    assert grouped(a2, a1, b2, b1)[0] == [[a1, a2], [b1, b2]]
    assert grouped(saved("b.wav"), saved("a.wav"))[0] == [["b.wav", "a.wav"]]


@pytest.mark.parametrize(("apart_s", "count"), [(4, 1), (10, 1), (7, 2)])
def test_uncertain_times_may_meet_as_starts_or_as_ends(monkeypatch, apart_s, count):
    times = {saved("a.wav", 4): 0, saved("b.wav", 10): apart_s}
    starts = {
        name: StartTime(datetime.datetime(2026, 1, 31, 2, 0, second), "", False) for name, second in times.items()
    }
    monkeypatch.setattr(joining, "input_start", starts.get)
    assert len(grouped(*times)[0]) == count


def test_a_bad_file_fails_alone_and_ends_a_run_only_if_times_are_unknown():
    Path("bad.wav").write_bytes(b"RIFF\0\0\0\0WAVE")
    dated = [saved("20260131_020000.wav"), saved("20260131_020004.wav")]
    assert grouped(dated[0], "bad.wav", dated[1]) == ([dated], [""], ["bad.wav"])
    files, warnings, failed = grouped("missing.wav", saved("a.wav"), "bad.wav", saved("c.wav"))
    assert (files, failed) == ([["a.wav"], ["c.wav"]], ["missing.wav", "bad.wav"])
    assert warnings == ["", "a new run begins here, because bad.wav could not be read"]
    assert grouped("bad.wav") == ([], [], ["bad.wav"])


def test_a_files_warning_names_it():
    Path("b.wav").write_bytes(Path(saved("a.wav")).read_bytes()[: -2 * RATE])
    assert grouped("a.wav", "b.wav")[1] == ["b.wav: the input is cut off: it holds 3 s of the 4 s that it promises"]


def test_a_change_of_format_within_a_file_ends_the_run():
    Path("b.wav").write_bytes(Path(saved("a.wav")).read_bytes() + Path(saved("other.wav", rate=16_000)).read_bytes())
    files, warnings, _ = grouped("a.wav", "b.wav", saved("c.wav"))
    assert (files, warnings[0]) == (
        [["a.wav", "b.wav"], ["c.wav"]],
        "b.wav: its format changes at 4 s; the rest was not analysed",
    )
