import numpy as np
import pytest

from hertzfall.dsp.filters.weighting import weighting_gain
from hertzfall.dsp.measure.level_meter import LevelMeter
from hertzfall.dsp.measure.true_peak import TruePeak
from support.signals import RATE, decibels, sine

RATES = [44_100, 48_000, 96_000]


def iec_db(letter, f):
    """The formulas of IEC 61672-1, annex E."""
    c = 20 * np.log10(12194**2 * f**2 / ((f**2 + 20.6**2) * (f**2 + 12194**2)))
    a = c + 20 * np.log10(f**2 / np.sqrt((f**2 + 107.7**2) * (f**2 + 737.9**2)))
    return {"a": a + 2.000, "c": c + 0.062, "z": 0 * f}[letter]


def column(samples):
    return np.asarray(samples, np.float32).reshape(len(samples), -1)


def metered(samples, rate=RATE):
    samples = column(samples)
    meter = LevelMeter(rate, np.full(samples.shape[1], 1 / samples.shape[1]))
    meter.add(samples)
    return meter


@pytest.mark.parametrize("rate", [*RATES, 192_000])
def test_the_weightings_follow_the_formulas(rate):
    for frequency_hz in np.rint(np.geomspace(10, 20_000, 23)):
        second = column(sine(frequency_hz, 0, rate, rate=rate))
        meter = metered(second, rate)
        meter.reset()
        meter.add(second)
        levels = meter.read(None)
        for letter in "acz":
            expected = iec_db(letter, frequency_hz)
            assert levels[f"l{letter}eq"] == pytest.approx(expected, abs=0.1 if frequency_hz <= 10_000 else 0.5)
            assert decibels(weighting_gain(letter.upper(), frequency_hz)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("burst_s", "fast_db", "slow_db"), [(0.2, -1.0, -7.4), (0.002, -18.0, -27.0)])
@pytest.mark.parametrize("before", [0, 1013])
def test_tone_bursts(rate, burst_s, fast_db, slow_db, before):
    burst = sine(4000, 0, round(burst_s * rate), 0, rate)
    levels = metered(np.r_[np.zeros(before), burst, np.zeros(rate // 10)], rate).read(None)
    for letter in "acz":
        maxima = [levels[f"l{letter}{speed}max"] - iec_db(letter, 4000) for speed in "fs"]
        assert maxima == pytest.approx([fast_db, slow_db], abs=0.2)


def test_leq_window_extremes_and_percentiles_of_steps_in_level():
    steps = [(-40, 8), (-30, 8), (-20, 4)]
    meter = metered(np.concatenate([sine(1000, level, seconds * RATE) for level, seconds in steps]))
    levels = meter.read(None, window_s=3)
    expected = {"laeq": decibels(sum(10 ** (db / 10) * s for db, s in steps) / 20), "laeq_window": -20, "window_s": 3}
    expected |= {"l10": -20, "l50": -30, "l90": -40, "lafmin": -40, "lasmin": -40, "lafmax": -20, "duration_s": 20}
    assert {name: levels[name] for name in expected} == pytest.approx(expected, abs=0.03)
    meter.reset()
    meter.add(column(sine(1000, -20, RATE)))
    levels = meter.read(None)
    assert [levels["laeq"], levels["lafmin"], levels["lcpeak"]] == pytest.approx([-20, -20, -16.99], abs=0.03)


def test_nothing_reads_as_settled_too_early_and_silence_is_the_floor():
    levels = metered(np.zeros(RATE // 2)).read(None)
    assert (levels["lafmin"], levels["l90"], levels["laeq"], levels["lcpeak"]) == (None, None, -200, -200)


def test_the_mix_is_of_powers_and_blocks_do_not_matter(random):
    left = sine(1000, -10, 2 * RATE)
    samples = column(np.column_stack([left, -left / 2]))
    whole, pieces = metered(samples), LevelMeter(RATE, np.full(2, 0.5))
    for block in np.split(samples, np.sort(random.integers(0, 2 * RATE, 200))):
        pieces.add(block)
    assert pieces.read(None) == pytest.approx(whole.read(None), abs=1e-4)
    assert [whole.read(channel)["laf"] for channel in (0, 1, None)] == pytest.approx([-10, -16.02, -12.04], abs=0.02)


@pytest.mark.parametrize("block", [7, 1024, 9000])
def test_true_peak_of_a_quarter_rate_sine_sampled_at_45_degrees(block):
    samples, meter = column(sine(RATE / 4, -6, 9000, np.pi / 4)), TruePeak(1)
    for start in range(0, 9000, block):
        meter.add(samples[start : start + block])
    assert decibels((meter.peaks[0] / samples.max()) ** 2) == pytest.approx(3.01, abs=0.05)


def test_true_peak_of_any_audible_sine_is_its_amplitude(random):
    for frequency_hz in np.linspace(100, 20_000, 60):
        (meter := TruePeak(1)).add(column(sine(frequency_hz, 0, 2000, random.uniform(0, 7))))
        assert decibels(meter.peaks[0] ** 2) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("block", [5, 1024])
def test_true_peak_finds_the_worst_overshoot_of_quiet_samples_after_a_louder_one(block):
    worst = 0.45 * np.sign(np.sinc(np.arange(-12, 12) + 0.5))  # every sample adds to the point in their middle
    alone, after = TruePeak(1), TruePeak(1)
    for meter, first in ((alone, 0), (after, 1)):
        samples = column(np.r_[np.zeros(100), first, np.zeros(1930), worst, np.zeros(100)])
        for start in range(0, len(samples), block):
            meter.add(samples[start : start + block])
    assert after.peaks[0] == alone.peaks[0] > 1.05


@pytest.mark.parametrize("block", [256, RATE])
def test_a_dc_offset_is_in_no_level_and_its_step_at_a_break_is_no_sound(block):
    meter = LevelMeter(RATE, np.ones(1))
    for offset in (-0.055, 0.2):
        samples = column(sine(1000, -60, RATE, 1) + offset)
        for start in range(0, RATE, block):
            meter.add(samples[start : start + block])
        meter.break_stream()
    levels = meter.read(None)
    names = ["laeq", "lceq", "lzeq", "lafmax", "lcfmax", "lzfmax"]
    assert [*(levels[name] for name in names), levels["lcpeak"] - 3.01] == pytest.approx([-60] * 7, abs=0.03)


def test_a_recording_that_begins_in_a_loud_rumble_does_not_begin_with_a_click():
    levels = metered(sine(20, -10, RATE, np.pi / 2)).read(None)
    assert levels["lafmax"] == pytest.approx(-10 + iec_db("a", 20), abs=0.3)
