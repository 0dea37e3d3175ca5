import contextlib
import gc
import io
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from hertzfall.server import cli
from hertzfall.server.analysis import inputs, picture
from support.audio import muxed, s16, wav_header, written
from support.process import COMMAND, environment, posix_only, run
from support.scenes import NOISES, beeping, lines, quiet_room, reverberant, shaped_noise, speech
from support.signals import click, decibels, sine
from support.site import Site
from support.streams import Camera
from support.waiting import until


@pytest.fixture
def analyse(tmp_path, monkeypatch, capsys):
    """Run the command in this process, on samples or on a file's bytes. Give its status and what it printed."""
    monkeypatch.chdir(tmp_path)

    def ran(sound, *flags, path="sound.wav"):
        (tmp_path / "sound.wav").write_bytes(sound if isinstance(sound, bytes) else written(sound))
        monkeypatch.setattr(sys, "argv", ["hertzfall", "analyse", path, *flags])
        with pytest.raises(SystemExit) as end:
            cli.main()
        gc.enable()
        return end.value.code or 0, *capsys.readouterr()

    return ran


def tones(answer):
    return [(round(peak["frequency_hz"], 2), round(peak["level_db"], 2)) for peak in answer["peaks"]]


def plot():
    image = np.asarray(Image.open("out.png"), float).mean(axis=2)
    return image[picture.TOP :, picture.LEFT :][: picture.HEIGHT, : picture.WIDTH]


def test_json_describes_the_whole_file(analyse):
    stereo = np.column_stack([sine(997, -6, 100_001), sine(3000, -20, 100_001)])
    status, out, err = analyse(stereo, "--json")
    answer = json.loads(out)
    assert (status, err, answer["warnings"]) == (0, "", [])
    assert [answer[key] for key in ("sample_rate", "channels", "samples", "duration_s")] == [
        48_000,
        2,
        100_001,
        100_001 / 48_000,
    ]
    assert tones(answer) == [(997, -9.01), (3000, -23.01)]
    assert answer["levels"]["rms_dbfs"] == pytest.approx(decibels(2 * np.mean(stereo**2)), abs=0.01)
    assert tones(json.loads(analyse(stereo, "--json", "--channel", "2")[1])) == [(3000, -20)]


def test_the_summary_is_readable(analyse):
    out = analyse(sine(440, -6, 48_000))[1]
    assert "1.000 s, 48000 Hz, mono" in out
    assert ["440.000", "-6.00"] in [line.split()[:2] for line in out.splitlines()]


def test_a_pipe_gives_the_same_as_a_file(analyse):
    data = wav_header() + s16(sine(997, -6, 300_000))
    assert (
        run("analyze", "-", "--json", input=data, text=False).stdout.decode().splitlines()
        == analyse(data, "--json")[1].splitlines()
    )


@pytest.mark.parametrize("count", [1, 31, 441, 4095])
def test_input_shorter_than_a_frame_is_analysed_with_a_notice(analyse, count):
    _, out, err = analyse(sine(6000, -6, count), "--json", "--png", "out.png")
    answer = json.loads(out)
    assert (answer["samples"], "shorter than a frame" in err) == (count, True)
    assert count < 32 or tones(answer) == [(6000, -6)]


@pytest.mark.parametrize("at", [0, 1, 25_000, 49_998, 49_999])
def test_a_click_shows_at_its_place_even_at_either_end(analyse, at):
    out = analyse(click(50_000, at), "--png", "out.png", "--csv", "-")[1]
    table = np.genfromtxt(io.StringIO(out), delimiter=",", names=True)
    assert np.median(table["max_db"]) > decibels((4 / 4096) ** 2) - 3
    assert plot()[200].argmax() == pytest.approx(at / 50_000 * picture.WIDTH, abs=33)


def test_a_tone_after_the_last_whole_frame_reaches_the_peaks(analyse):
    samples = np.r_[np.zeros(8192), sine(5000, -6, 4000) * np.hanning(4000)]
    (peak, *_) = json.loads(analyse(samples, "--json", "--overlap", "0")[1])["peaks"]
    assert peak["frequency_hz"] == pytest.approx(5000, abs=3)


def test_a_long_picture_keeps_one_click_and_puts_a_tone_at_its_frequency(analyse):
    analyse(
        sine(6000, -40, 3_000_000) + click(3_000_000, 750_000),
        "--png",
        "out.png",
        "--fft-size",
        "256",
        "--axis",
        "linear",
    )
    assert plot()[100].argmax() == pytest.approx(picture.WIDTH / 4, abs=1.5)
    assert plot()[:, 1000].argmax() == pytest.approx(picture.HEIGHT * 3 / 4, abs=2)


def test_faults_are_warned_of_and_do_not_poison_the_result(analyse):
    samples = np.clip(sine(1000, 3, 48_000), -1, 1)
    samples[[0, 9000, -1]] = np.nan, np.inf, np.nan
    _, out, err = analyse(written(samples)[:-3000], "--json", "--png", "out.png")
    assert ["clipped" in err, "2 samples are not finite" in err, "cut off" in err] == [True] * 3
    assert tones(json.loads(out))[0][0] == 1000


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--channel", "2"], "no channel 2"),
        (["--channel", "left"], "--channel: should be mix"),
        (["--jobs", "0"], "--jobs: "),
        (["--png", "nowhere/out.png"], "its folder does not exist"),
        (["--csv", "sound.wav"], "would destroy"),
        (["--json", "--csv", "-"], "only one output"),
        (["--raw", "s16le"], "needs --sample-rate and --channels"),
        (["--raw", "s16"], "did you mean 's16"),
    ],
)
def test_a_mistake_gives_one_line(analyse, flags, cause):
    status, out, err = analyse(np.zeros(10), *flags)
    assert (status, out, err.count("\n"), cause in err) == (2, "", 1, True)


def test_missing_empty_and_other_files_are_told_apart(analyse):
    assert analyse(b"", path="gone.wav")[2] == "hertzfall: gone.wav: cannot open it: No such file or directory\n"
    assert analyse(b"")[2] == "hertzfall: sound.wav: it is empty\n"
    assert "sound.wav: it is not audio" in analyse(b"%PDF-1.4\n" * 50)[2]


def test_a_long_job_shows_progress_on_a_terminal():
    ours, theirs = pytest.importorskip("pty").openpty()
    os.set_blocking(ours, False)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": theirs}
    with subprocess.Popen([*COMMAND, "analyse", "-"], env=environment({"TERM": "xterm"}), **pipes) as process:
        process.stdin.write(wav_header())

        def shown():
            process.stdin.write(s16(sine(997, -6, 48_000)))
            with contextlib.suppress(BlockingIOError):
                return b"Analysing" in os.read(ours, 4096)

        until(shown, 60)
        assert b"997.000" in process.communicate()[0]
    os.close(ours)
    os.close(theirs)


def test_every_measurement_has_its_place(analyse, tmp_path):
    (tmp_path / "mic.txt").write_text("Sensitivity -26 dBFS\n10 2\n20000 2\n")
    samples = sine(1000, -20, 96_000) + sine(3000, -60, 96_000)
    answer = json.loads(analyse(samples, "--json", "--calibration", "mic.txt")[1])
    assert (answer["unit"], answer["levels"]["rms_dbfs"], answer["pitch"]["note"]) == ("dB SPL", -20, "B5")
    band = next(band for band in answer["bands"] if band["nominal_hz"] == 1000)
    readings = [
        answer["levels"]["laeq"],
        answer["peaks"][0]["level_db"],
        band["level_db"],
        answer["distortion"]["fundamental_db"],
    ]
    assert readings == pytest.approx([98] * 4, abs=0.03)
    assert answer["distortion"]["thd_db"] == pytest.approx(-40, abs=0.01)
    assert "THD -40.0 dB" in analyse(samples)[1]


def test_a_reference_gives_the_transfer_function(analyse, random):
    noise = 0.1 * random.standard_normal(48_000)
    transfer = json.loads(analyse(np.column_stack([noise, np.roll(noise, 48) / 2]), "--json", "--reference", "1")[1])[
        "transfer"
    ]
    assert (transfer["delay_s"], transfer["magnitude_db"][100]) == pytest.approx((0.001, -6.02), rel=1e-3)


def test_the_steady_sounds_come_first_and_a_voices_ripples_are_no_peaks(analyse, random):
    samples = speech(random, 20) + quiet_room(random, 20) + lines({59.96: -50}, 20, 4, 16)
    answer = json.loads(analyse(samples, "--json")[1])
    ((event,), (peak,)) = answer["events"], answer["peaks"]
    assert (event["start"], event["end"], event["level_db"]) == pytest.approx((4, 16, -50), abs=1)
    assert (event["frequency_hz"], peak["frequency_hz"]) == pytest.approx((59.96, 59.96), abs=0.05)
    assert peak["level_db"] == pytest.approx(-50 + decibels(12 / 20), abs=1)
    heading, _, row = analyse(samples)[1].splitlines()[3:6]
    assert (heading.startswith("Steady sounds"), row.endswith("probably 60 Hz mains")) == (True, True)


@pytest.mark.parametrize("shape", ["rumble", "low octave", "third"])
def test_a_hump_of_noise_is_neither_a_sound_nor_a_peak(analyse, shape, random):
    samples = shaped_noise(random, 10, -20, NOISES[shape]) + quiet_room(random, 10)
    answer = json.loads(analyse(samples, "--json")[1])
    assert (answer["events"], answer["peaks"]) == ([], [])


def test_peaks_are_told_apart_within_a_bin(analyse):
    found = tones(json.loads(analyse(lines({1000: -20, 1010: -26}, 6), "--json")[1]))
    assert found == [(1000, -20), (1010, -26)]


def test_the_transfer_functions_frames_suit_the_room_unless_they_are_given(analyse, random):
    noise = shaped_noise(random, 10, -20, NOISES["pink"])
    pair = np.column_stack([noise, reverberant(random, noise, 3)])
    fitted, given = (
        json.loads(analyse(pair, "--json", "--reference", "1", *flags)[1]) for flags in ([], ["--fft-size", "1024"])
    )
    assert (fitted["transfer"]["fft_size"] >= 65_536, fitted["warnings"], given["transfer"]["fft_size"]) == (
        True,
        [],
        1024,
    )
    unrelated = np.column_stack([noise, noise[::-1]])
    assert "too low to trust" in analyse(unrelated, "--reference", "1")[2]


def test_a_dc_offset_is_reported_and_is_in_no_level_or_band(analyse):
    _, out, err = analyse(sine(1000, -60, 96_000) - 0.055, "--json")
    answer = json.loads(out)
    assert [answer["levels"][name] for name in ("laeq", "lceq", "lzeq", "lafmax")] == pytest.approx([-60] * 4, abs=0.02)
    assert max(band["level_db"] for band in answer["bands"] if band["nominal_hz"] < 200) < -110
    assert (answer["dc_offset"], "DC offset of -0.0550" in err) == (-0.055, True)


def test_a_filter_keeps_the_end_of_a_file(analyse):
    answer = json.loads(
        analyse(np.r_[np.zeros(134_400), sine(1000, -12, 9600)], "--json", "--prefilter", "highpass:20")[1]
    )
    assert (answer["samples"], answer["levels"]["laeq"]) == (144_000, pytest.approx(-12 + decibels(0.2 / 3), abs=0.02))


@pytest.mark.parametrize("format", ["WAV", "AIFF"])
def test_a_float_file_may_exceed_full_scale(analyse, format):
    assert analyse(written(sine(1000, 6, 9600), format=format))[2] == ""


@pytest.mark.parametrize(("format", "subtype"), [("WAV", "ULAW"), ("WAV", "ALAW"), ("AU", "ULAW"), ("WAV", "PCM_U8")])
def test_clipping_is_found_in_encodings_that_stop_short_of_full_scale(analyse, format, subtype):
    clipped, loud = (np.clip(sine(100, level, 9600), -0.5, 0.999) for level in (6, -1))
    assert ["clipped" in analyse(written(each, 48_000, format, subtype))[2] for each in (clipped, loud)] == [
        True,
        False,
    ]


def test_missing_packets_and_further_tracks_are_mentioned(analyse):
    data = muxed("matroska", "pcm_s16le", sine(1000, -6, 48_000), sine(2000, -6, 48_000), skip=range(20, 30))
    _, out, err = analyse(data, "--json")
    assert (json.loads(out)["samples"], "0.2 s is missing in 1 gap(s), from 0.4 s" in err, "--track" in err) == (
        48_000,
        True,
        True,
    )
    assert json.loads(analyse(data, "--json", "--track", "2")[1])["peaks"][0]["frequency_hz"] == pytest.approx(
        2000, abs=1
    )


def test_several_inputs_give_a_line_each_and_a_bad_one_stops_no_other(analyse, tmp_path):
    with Site({"/secret": written(sine(3000, -6, 48_000))}) as site:
        status, out, err = analyse(
            sine(997, -6, 48_000), "gone.wav", site.url + "/secret", "--json", "--csv", "{name}.csv"
        )
    good, bad, fetched = map(json.loads, out.splitlines())
    assert (status, tones(good), tones(fetched), "secret" in out + err) == (2, [(997, -6)], [(3000, -6)], False)
    assert (bad["file"], "cannot open" in bad["error"], "gone.wav" in err) == ("gone.wav", True, True)
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["sound.csv", "stream.csv"]
    assert "needs a folder" in analyse(np.zeros(10), "other.wav", "--png", "out.png")[2]


def test_workers_give_what_one_process_does_in_the_same_order(analyse, tmp_path):
    def outputs(jobs):
        (tmp_path / jobs).mkdir()
        inputs = "bad.wav", "short.wav", site.url + "/fetched", "gone.wav", "short.wav"
        flags = "--json", "--spl-offset", "100", "--config", "rules.toml", "--csv", jobs, "--jobs", jobs
        printed = analyse(sine(997, -6, 200_000), *inputs, *flags)
        return *printed, {path.name: path.read_bytes() for path in (tmp_path / jobs).iterdir()}

    (tmp_path / "rules.toml").write_text('rules = [{name = "Loud", kind = "level", above = 80}]')
    (tmp_path / "bad.wav").write_bytes(b"%PDF-1.4\n" * 50)
    (tmp_path / "short.wav").write_bytes(written(sine(3000, -6, 441)))
    with Site({"/fetched": written(sine(440, -6, 4800))}) as site:
        (status, out, err, tables), alone = outputs("2"), outputs("1")
    assert (status, out, err, tables) == alone
    assert ["error" in json.loads(line) for line in out.splitlines()] == [False, True, False, False, True, False]
    assert (status, len(tables), '"rule": "Loud"' in out, "shorter than a frame" in err) == (2, 4, True, True)


@posix_only
def test_standard_input_is_read_beside_workers_and_ctrl_c_ends_them_all(tmp_path):
    def as_in_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with (path := tmp_path / "night.wav").open("wb") as file:
        file.write(wav_header())
        file.truncate(1 << 31)  # six hours of silence, which take no room
    command = [*COMMAND, "analyse", "-", path, path, "--json", "--jobs", "2"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env=environment(), preexec_fn=as_in_a_terminal, **pipes) as process:
        try:
            process.stdin.write(wav_header() + s16(sine(997, -6, 4800)))
            process.stdin.close()
            assert tones(json.loads(process.stdout.readline())) == [(997, -6)]
        finally:
            os.killpg(process.pid, signal.SIGINT)
        assert (process.stderr.read().strip(), process.wait()) == (b"", 130)  # the workers held that pipe too


def test_a_live_address_is_analysed_for_a_while(analyse, monkeypatch):
    monkeypatch.setattr(inputs, "LIVE_S", 0.3)
    with Camera() as camera:
        assert (
            json.loads(analyse(b"", "--json", "--duration", "400ms", path=camera.url("rtsp"))[1])["samples"] == 19_200
        )
        assert "seems to be live" in analyse(b"", path=camera.url("http"))[2]


def test_any_name_can_be_printed_whatever_the_encoding_of_the_output(tmp_path):
    (path := tmp_path / "шум.wav").write_bytes(written(sine(997, -6, 4800)))
    assert run("analyse", path).stdout.startswith("шум.wav")
    assert run("analyse", path, env={"PYTHONIOENCODING": "cp1252"}).stdout.startswith(r"\u0448")


def test_a_configurations_rules_are_tried_on_the_recording(analyse, tmp_path, random):
    (tmp_path / "rules.toml").write_text(
        """rules = [
            {name = "Hum", kind = "level", fmin = 80, fmax = 250, above = -45, for_s = 3, source = "mic"},
            {name = "Clip", kind = "clipping"},
            {name = "Never", kind = "tone", fmin = 5000},
            {name = "Odd", kind = "baseline"},
        ]"""
    )
    samples = np.clip(lines({100: -30}, 16, 4, 10) + lines({1000: 6}, 16, 13, 14) + quiet_room(random, 16), -1, 1)
    _, out, err = analyse(samples, "--json", "--config", "rules.toml", "--data-dir", ".")
    alerts = [
        (each["rule"], each["start"], each["end"]) for each in json.loads(out)["events"] if each["kind"] == "alert"
    ]
    assert alerts == [
        (name, pytest.approx(start, abs=0.3), pytest.approx(end, abs=0.3))
        for name, start, end in (("Hum", 4, 10), ("Clip", 13, 14))
    ]
    assert "no baseline named" in err
    assert "Hum: level from 80 to 250 Hz above -45 dB" in analyse(samples, "--config", "rules.toml")[1]


def test_alarm_and_loud_rules_keep_their_hours_if_the_recording_says_when_it_was_made(analyse, tmp_path, random):
    def alerts(path):
        _, out, err = analyse(data, "--json", "--config", "rules.toml", path=path)
        return {each["rule"]: each["start"] for each in json.loads(out)["events"] if each["kind"] == "alert"}, err

    (tmp_path / "rules.toml").write_text(
        """report_zone = "Asia/Tokyo"
        rules = [
            {name = "Alarm", kind = "alarm"},
            {name = "Night", kind = "loud", hours = "22-7"},
            {name = "Day", kind = "loud", hours = "7-22"},
        ]"""
    )
    data = written(beeping({3100: -20}, 10, 0.5, 0.5, 4, 3, 3, rate=16_000) + quiet_room(random, 10, 16_000), 16_000)
    (tmp_path / "20260131_230000.wav").write_bytes(data)
    assert alerts("20260131_230000.wav") == (pytest.approx({"Alarm": 3, "Night": 3}, abs=0.2), "")
    found, err = alerts("sound.wav")
    assert (sorted(found), "the hours of the rule 'Day' are ignored" in err) == (["Alarm", "Day", "Night"], True)


@pytest.mark.parametrize(
    ("flags", "are_apart"), [([], True), (["--reassign"], True), (["--resolution", "fixed"], False)]
)
def test_the_picture_parts_a_motor_from_the_mains(analyse, flags, are_apart):
    analyse(sine(47.3, -30, 300_000) + sine(50, -30, 300_000), "--png", "out.png", *flags)
    low, between, high = (round(np.log(hz / 20) / np.log(1200) * picture.HEIGHT - 0.5) for hz in (47.3, 48.65, 50))
    column = plot()[::-1, picture.WIDTH // 2]
    assert (column[between] < min(column[low - 1 : low + 2].max(), column[high - 1 : high + 2].max()) - 30) == are_apart


def test_a_click_is_a_straight_line_through_every_resolution(analyse):
    analyse(click(480_000, 240_000), "--png", "out.png")
    centres = [np.flatnonzero(line >= line.max() - 3).mean() for line in plot()[10::40]]
    np.testing.assert_allclose(centres, picture.WIDTH / 2, atol=picture.WIDTH / 100)


def test_a_pump_that_slows_at_the_end_is_named_by_what_it_held_with_a_picture_too(analyse, random):
    speed = np.interp(np.arange(16 * 48_000) / 48_000, [0, 11, 16], [1, 1, 0.9])
    pump = lines({127: -36, 254: -30, 508: -40}, 16, speed=speed) + quiet_room(random, 16)
    answer = json.loads(analyse(pump, "--json")[1])
    assert [event["frequency_hz"] for event in answer["events"]] == [pytest.approx(254, abs=0.2)]
    assert [peak["frequency_hz"] for peak in answer["peaks"][:2]] == pytest.approx([254, 127], abs=2)  # of 12 Hz bins
    assert analyse(pump)[1] in analyse(pump, "--png", "out.png")[1]


def test_the_summary_folds_the_weak_lines_of_a_machine_that_was_already_running(analyse, random):
    machine = {1013: -30, 1790: -33, 2741: -36, 4339: -39, 6007: -42}
    summary = analyse(lines(machine, 6) + quiet_room(random, 6))[1].partition("Levels")[0]
    assert [hz for hz in machine if f" {hz}.0" in summary or f" {hz - 1}.9" in summary] == [1013, 1790, 2741]
    assert "and 2 less audible" in summary
