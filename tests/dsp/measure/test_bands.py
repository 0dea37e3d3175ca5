import numpy as np
import pytest
from numpy.testing import assert_allclose

from hertzfall.dsp.measure.band_power import BandPower
from hertzfall.dsp.measure.bands import FRACTIONS, Bands, WholeBands
from support.signals import ONE, RATE, column, decibels, sine


def whole_bands(samples, fraction=3):
    whole = WholeBands(Bands(RATE, fraction), 1)
    for block in np.array_split(column(samples), 7):
        whole.add(block)
    return whole.finish(ONE)


def test_centres_are_those_of_iec_61260():
    thirds = Bands(RATE, 3)
    assert_allclose(thirds.centres_hz, 10 ** (np.arange(13, 44) / 10))
    assert thirds.nominal_hz[:4] + thirds.nominal_hz[-2:] == [20, 25, 31.5, 40, 16_000, 20_000]
    assert Bands(RATE, 1).nominal_hz == [16, 31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16_000]
    assert np.isclose(Bands(RATE, 12).edges_hz, 1000).any()


@pytest.mark.parametrize("fraction", FRACTIONS)
def test_a_tone_at_a_centre_reads_its_level(fraction):
    bands = Bands(RATE, fraction)
    for index in (0, 1, 5, -1):
        split, _ = bands.of_samples(column(sine(bands.centres_hz[index], -6, bands.points)), ONE)
        assert decibels(split[1:-1][index]) == pytest.approx(-6, abs=0.05)


def test_bands_add_up_to_the_total_even_with_a_tone_on_an_edge(random):
    bands = Bands(RATE, 3)
    samples = sine(bands.edges_hz[3], -20, 3 * RATE) + sine(bands.edges_hz[20], -20, 3 * RATE)
    assert decibels(bands.of_samples(column(samples), ONE)[0][1:-1].sum()) == pytest.approx(-16.99, abs=0.01)
    for count in (5, 100_000):
        samples = random.standard_normal(count) + 1
        assert whole_bands(samples).sum() == pytest.approx(2 * np.mean(samples**2), rel=1e-4)


def test_each_channel_of_a_whole_stream_counts_by_its_weight_and_its_offset_lies_below_the_bands():
    bands, count = Bands(RATE, 3), 5 * RATE
    whole = WholeBands(bands, 2)
    tones = np.column_stack([sine(1000, -20, count), sine(100, -30, count)]) * np.hanning(count)[:, None]
    for block in np.array_split(np.float32(tones + np.array([0.25, -0.5])), 9):
        whole.add(block)
    split = whole.finish(np.array([1, 0.1]))
    loud = split[1:-1] > 1e-12
    assert np.array(bands.nominal_hz)[loud].tolist() == [100, 1000]
    assert decibels(split[1:-1][loud] / (3 / 8)) == pytest.approx([-40, -20], abs=0.001)
    assert split[0] == pytest.approx(2 * (0.25**2 + 0.1 * 0.5**2), rel=1e-4)


def test_pink_noise_is_flat(random):
    count = 60 * RATE
    spectrum = np.exp(2j * np.pi * random.random(count // 2 + 1)) / np.sqrt(1 + np.arange(count // 2 + 1))
    assert np.ptp(decibels(whole_bands(np.fft.irfft(spectrum))[1:-1])) < 0.2


def test_band_power_shares_a_bin_on_an_edge_and_keeps_the_total(random):
    power, gains = random.uniform(size=(3, 9)), random.uniform(size=9)  # bins 1 Hz apart
    bands = BandPower(np.array([0, 2.25, 2.4, 1e6]), 16, gains).of(power)
    weighted = power * gains
    assert_allclose(bands[:, 0], weighted[:, :2].sum(axis=1) + 0.75 * weighted[:, 2])
    assert_allclose(bands[:, 1], 0.15 * weighted[:, 2])
    assert_allclose(bands.sum(axis=1), weighted.sum(axis=1))
