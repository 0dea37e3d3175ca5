import numpy as np
import pytest

from hertzfall.dsp.measure.pitch import FRAME_S, find_pitch
from hertzfall.server.measure.distortion import distortion_figures
from support.scenes import lines, times
from support.signals import ONE, RATE, coloured_noise, column, decibels, sine


@pytest.mark.parametrize("frequency_hz", [31.7, 997, 1365 * RATE / 65_536, 1365.5 * RATE / 65_536, 4321.1])
def test_distortion_of_a_constructed_signal(frequency_hz, random):
    count, noise_db = 6 * RATE, -70
    samples = sum(sine(order * frequency_hz, db, count, order) for order, db in ((1, -3), (2, -63), (3, -53), (5, -73)))
    samples += 10 ** (noise_db / 20) / np.sqrt(2) * random.standard_normal(count) + 0.01
    harmonics, noise = 10**-6 + 10**-5 + 10**-7, 10 ** ((noise_db + 3) / 10)
    figures = distortion_figures(column(samples), RATE, ONE)
    assert figures.fundamental_hz == pytest.approx(frequency_hz, abs=0.001)
    assert {each.order: each.relative_db for each in figures.harmonics} == pytest.approx(
        {2: -60, 3: -50, 5: -70}, abs=0.1
    )
    measured = [
        figures.fundamental_db,
        figures.thd_db,
        figures.thd_n_db,
        figures.sinad_db,
        figures.snr_db,
        figures.sfdr_db,
    ]
    both_db = decibels(harmonics + noise)
    assert measured == pytest.approx([-3, decibels(harmonics), both_db, -both_db, -decibels(noise), 50], abs=0.1)


def test_an_ideal_dithered_24_bit_tone_is_cleaner_than_130_db(random):
    dither = random.random(2 * RATE) - random.random(2 * RATE)
    figures = distortion_figures(column(np.rint(2**23 * sine(997, -0.1, 2 * RATE) + dither) / 2**23), RATE, ONE)
    assert figures.thd_n_db == pytest.approx(-141.4, abs=0.5)
    assert "upper bound" in figures.detail


@pytest.mark.parametrize(
    "make", [np.zeros, lambda count: coloured_noise(np.random.default_rng(1), count, 1), lambda _: np.ones(5)]
)
def test_with_no_clear_tone_or_pitch_it_says_so(make):
    figures = distortion_figures(column(make(RATE)), RATE, ONE)
    assert (figures.thd_db, "no clear tone" in figures.detail) == (None, True)
    assert find_pitch(column(make(round(FRAME_S * RATE))), RATE, ONE) is None


@pytest.mark.parametrize(("frequency_hz", "wow_hz"), [(315, 0.55), (1000, 0.55), (3150, 0.55), (3150, 4)])
def test_a_tone_with_wow_still_gives_its_figures(frequency_hz, wow_hz, random):
    speed = 1 + 0.003 * np.sqrt(2) * np.sin(2 * np.pi * wow_hz * times(4))
    samples = lines({frequency_hz: -6, 2 * frequency_hz: -46, 3 * frequency_hz: -56}, 4, speed=speed)
    figures = distortion_figures(column(samples + 1e-4 / np.sqrt(2) * random.standard_normal(samples.size)), RATE, ONE)
    assert figures.fundamental_hz == pytest.approx(frequency_hz, rel=0.002)
    measured = figures.fundamental_db, figures.thd_db, figures.snr_db, figures.sfdr_db
    assert measured == pytest.approx((-6, decibels(1e-4 + 1e-5), 74, 40), abs=0.3)
