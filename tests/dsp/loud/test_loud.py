import numpy as np
import pytest
import scipy.signal

from hertzfall.dsp.loud.detector import LoudDetector
from hertzfall.dsp.loud.onsets import OnsetFinder, prominence
from hertzfall.dsp.measure.level_meter import MAX_FAST_ROWS, LevelMeter
from support.bangs import RATE, bang, fast_db, mixed, noise
from support.signals import sine


def found_in(samples, block=5 * RATE, weights=(1.0,)):
    samples = np.asarray(samples, np.float32).reshape(len(samples), -1)
    meter, found = LevelMeter(RATE, np.array(weights)), []
    detector = LoudDetector(meter.fast_step_s)
    for start in range(0, len(samples), block):
        meter.add(samples[start : start + block])
        rows, age_s = meter.take_fast_levels()
        found += detector.push(rows, min(start + block, len(samples)) / RATE - age_s)
    return found + detector.finish()


def machine(random, seconds, level_db=-30, run_up_s=0.01):
    hum = sine(100, level_db, round(seconds * RATE), rate=RATE) + noise(random, seconds, level_db - 6)
    return hum * np.minimum(1, np.arange(len(hum)) / RATE / run_up_s)


def song(random, seconds, level_db=-25):
    """Plucked notes, two or three a second, which never die away between."""
    t = np.arange(round(0.4 * RATE)) / RATE
    notes = [np.sin(2 * np.pi * hz * t) * np.exp(-4 * t) * random.uniform(0.4, 1) for hz in range(200, 800, 50)]
    return 10 ** (level_db / 20) * np.concatenate([notes[i] for i in random.integers(12, size=round(seconds / 0.4))])


def test_a_bang_has_the_levels_that_scipy_gives(random):
    samples = mixed(noise(random, 30), (20.013, bang(-20)))
    (event,), laf, lcf = found_in(samples), fast_db(samples), fast_db(samples, "C")
    assert [event.lafmax, event.lcfmax] == pytest.approx([laf.max(), lcf.max()], abs=0.1)
    assert event.background_db == pytest.approx(np.percentile(laf[RATE : 20 * RATE], 10), abs=0.3)
    assert event.start_s == pytest.approx(20.013, abs=0.02)
    is_over = [each > np.percentile(each[RATE : 20 * RATE], 10) + 7 for each in (laf, lcf)]
    assert event.end_s == pytest.approx(np.flatnonzero(is_over[0] | is_over[1])[-1] / RATE, abs=0.04)
    assert (event.onsets, event.is_bass) == (1, False)


def test_the_levels_are_those_of_the_weighted_mix(random):
    left, right = mixed(noise(random, 10), (3, bang(-20))), noise(random, 10)
    expected_db = 10 * np.log10(2e9 * 10 ** (fast_db(left) / 10) + 1e9 * 10 ** (fast_db(right) / 10))
    (event,) = found_in(np.c_[left, right], weights=(2e9, 1e9))
    assert event.lafmax == pytest.approx(expected_db.max(), abs=0.1)


def test_the_blocks_length_changes_nothing(random):
    samples = mixed(noise(random, 25), (3, bang(-20)), (4, bang(-25)), (17, bang(-30, 60)))
    whole, pieces = found_in(samples), found_in(samples, 777)
    assert len(whole) == 2
    assert pieces == [pytest.approx(event, abs=1e-6) for event in whole]


def test_a_meter_that_nobody_reads_keeps_only_its_latest_fast_levels(random):
    meter, samples = LevelMeter(RATE, np.ones(1)), mixed(noise(random, 50), (45, bang(-20)))
    meter.add(samples.astype(np.float32)[:, None])
    rows, age_s = meter.take_fast_levels()
    assert (len(rows), age_s) == (MAX_FAST_ROWS - 1, pytest.approx(0))
    assert rows[-300:, 0] == pytest.approx(fast_db(samples)[159::160][-300:], abs=0.7)
    assert len(meter.take_fast_levels().rows) == 0


def test_prominence_has_the_standards_check_value():
    assert prominence(1000, 30) == pytest.approx(11.95, abs=0.005)


@pytest.mark.parametrize(("pause_steps", "count"), [(0, 1), (2, 1), (3, 2)])
def test_rises_under_50_ms_apart_are_one_onset(pause_steps, count):
    levels_db, finder = [0, 0, 5, 10, *[10] * pause_steps, 15, 20, 20, 20, 20, 20], OnsetFinder(0.02)
    onsets = list(filter(None, (finder.add(0.02 * step, level_db) for step, level_db in enumerate(levels_db))))
    rise = np.array(levels_db[1:-4] if count == 1 else [0, 5, 10])
    slope = np.polyfit(0.02 * np.arange(len(rise)), rise, 1)[0]
    assert [each.prominence for each in onsets] == pytest.approx([3 * np.log10(slope) + 2 * np.log10(rise[-1])] * count)


def test_a_thump_in_the_bass_alone_is_found(random):
    thump = 0.02 * sine(40, 0, RATE // 2, rate=RATE) * scipy.signal.get_window("hann", RATE // 2)
    samples = mixed(noise(random, 30), (20, thump))
    (event,) = found_in(samples)
    assert fast_db(samples).max() < -58
    assert (event.is_bass, event.onsets, event.prominence) == (True, 1, None)


def test_a_run_of_barks_is_one_event_that_counts_them(random):
    times_s = 20 + np.cumsum(random.choice([0.4, 0.7, 3.0], 40))
    barks = [(time_s, bang(random.uniform(-25, -22))) for time_s in times_s]
    (event,) = found_in(mixed(noise(random, times_s[-1] + 40), *barks))
    assert (event.onsets, event.start_s) == (40, pytest.approx(times_s[0], abs=0.03))
    assert event.end_s == pytest.approx(times_s[-1] + 0.8, abs=0.3)


@pytest.mark.parametrize(("apart_s", "count"), [(5.6, 1), (6.1, 2)])
def test_a_bang_is_another_event_after_five_seconds_under_the_threshold(random, apart_s, count):
    samples = mixed(noise(random, 35), (20.2, bang(-20)), (20.2 + apart_s, bang(-20)))  # each is over it for 0.9 s
    assert len(found_in(samples)) == count


@pytest.mark.parametrize("room_db", [-60, -np.inf], ids=["in a room", "with digital silence between"])
def test_songs_with_pauses_are_one_long_event(random, room_db):
    songs = [(20 + 140 * number, song(random, 130)) for number in range(4)]
    ground = np.r_[noise(random, 20), noise(random, 590, room_db)]
    (event,) = found_in(mixed(ground, *songs))
    assert [event.start_s, event.end_s] == pytest.approx([20, 570], abs=1.5)


@pytest.mark.parametrize("run_up_s", [0.01, 1, 6])
@pytest.mark.parametrize("level_db", [-50, -40, -10])
def test_a_machine_that_starts_and_stops_is_no_event(random, level_db, run_up_s):
    runs = [(time_s, machine(random, 20, level_db, run_up_s)) for time_s in (20.5, 60.1)]
    assert found_in(mixed(noise(random, 100), *runs)) == []


def test_a_bang_is_found_while_a_machine_runs_and_a_fainter_one_soon_after(random):
    samples = mixed(noise(random, 110), (20, machine(random, 70)), (40, bang(-10)), (96, bang(-38)))
    assert [event.start_s for event in found_in(samples)] == pytest.approx([40, 96], abs=0.03)


def test_a_machine_that_starts_with_a_clunk_is_one_short_event(random):
    (event,) = found_in(mixed(noise(random, 90), (20, machine(random, 60)), (20, bang(-10))))
    assert [event.start_s, event.end_s] == pytest.approx([20, 21], abs=1.01)


def test_a_rise_is_current_once_it_has_fallen_back(random):
    meter, detector, states = LevelMeter(RATE, np.ones(1)), LoudDetector(0.02), []
    for block in np.split(mixed(noise(random, 10), (3, bang(-20))).astype(np.float32)[:, None], 20):
        meter.add(block)
        detector.push(meter.take_fast_levels().rows, len(states) / 2 + 0.5)
        states.append(detector.current is not None)
    assert np.flatnonzero(states).tolist() == list(range(6, 17))


def test_noise_that_begins_fades_in_or_drops_out_is_no_event(random):
    wavering = noise(random, 20, -30) * (1 + 0.5 * np.sin(2 * np.pi * np.arange(20 * RATE) / RATE))
    fade = np.minimum(1, np.arange(20 * RATE) / RATE / 4)
    rumble = scipy.signal.sosfilt(scipy.signal.butter(4, 50, fs=RATE, output="sos"), noise(random, 300, -10))
    silences = np.r_[np.zeros(3 * RATE), wavering, np.zeros(RATE // 2), wavering, np.zeros(6 * RATE), wavering]
    assert [found_in(each) for each in (noise(random, 300), rumble, fade * wavering, silences)] == [[]] * 4


@pytest.mark.parametrize("phase", np.arange(6))
def test_waves_become_the_background_wherever_the_audio_begins(random, phase):
    swell_db = 8 * np.tanh(3 * np.sin(2 * np.pi * np.arange(120 * RATE) / RATE / 9 + phase))
    samples = mixed(noise(random, 120, -50) * 10 ** (swell_db / 20), (100, bang(-15)))
    *early, last = found_in(samples)
    assert last.start_s == pytest.approx(100, abs=0.5)
    assert len(early) <= 1
    assert all(event.end_s < 25 for event in early)
