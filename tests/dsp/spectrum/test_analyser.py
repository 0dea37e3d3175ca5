import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hertzfall.dsp import SpectrumAnalyser
from hertzfall.dsp.filters.weighting import weighting_gain
from support.signals import RATE, decibels, reference_power, sine

NOISE = np.random.default_rng(1).standard_normal(40_000).astype(np.float32)


@given(
    cuts=st.lists(st.integers(0, NOISE.size), max_size=30),
    fft_size=st.sampled_from([32, 512, 4096]),
    overlap=st.sampled_from([0, 0.3, 0.75, 0.97]),
    averaging=st.sampled_from(["none", "linear", "exponential"]),
)
def test_results_do_not_depend_on_how_the_input_was_cut(cuts, fft_size, overlap, averaging):
    whole, pieces = (SpectrumAnalyser(RATE, fft_size, overlap, averaging=averaging) for _ in range(2))
    frames = [pieces.push(block) for block in np.split(NOISE, sorted(cuts))]
    assert np.array_equal(np.concatenate(frames), whole.push(NOISE))


def test_frames_start_a_hop_apart():
    expected = reference_power(NOISE, 4096, 1024)
    np.testing.assert_allclose(SpectrumAnalyser(RATE).push(NOISE), expected, atol=1e-6 * expected.max())


def test_the_mix_is_of_powers_so_antiphase_channels_do_not_cancel():
    left = sine(3000, -6, 4096)
    analyser = SpectrumAnalyser(RATE, channels=2)
    analyser.push(np.column_stack([left, -left]))
    assert analyser.peaks()[0].level_db == pytest.approx(-6, abs=0.01)


def test_each_channel_has_its_own_spectrum():
    spectra = SpectrumAnalyser(RATE, channels=3).push_channels(NOISE[:15_000].reshape(-1, 3))
    for channel in range(3):
        assert np.array_equal(spectra[channel + 1], SpectrumAnalyser(RATE).push(NOISE[channel:15_000:3]))
    np.testing.assert_allclose(spectra[0], spectra[1:].mean(axis=0), rtol=1e-6)


def test_linear_averaging_is_the_mean_of_the_last_frames():
    plain = reference_power(NOISE, 512, 128)
    expected = [plain[max(0, i - 6) : i + 1].mean(axis=0) for i in range(len(plain))]
    averaged = SpectrumAnalyser(RATE, 512, averaging="linear", average_frames=7).push(NOISE)
    np.testing.assert_allclose(averaged, expected, atol=1e-7)


def test_a_loud_sound_leaves_nothing_behind_in_a_linear_average():
    analyser = SpectrumAnalyser(RATE, 512, averaging="linear", average_frames=7)
    analyser.push(NOISE)
    assert not analyser.push(np.zeros(512 + 7 * 128))[-1].any()


def test_exponential_averaging_starts_unbiased_and_decays_by_its_time_constant():
    analyser = SpectrumAnalyser(RATE, 512, 0, averaging="exponential", average_frames=10)
    np.testing.assert_allclose(analyser.push(sine(3000, 0, 512 * 20))[:, 32], 1, rtol=1e-5)
    np.testing.assert_allclose(analyser.push(np.zeros(512 * 5))[:, 32], 0.9 ** np.arange(1, 6), rtol=1e-5)


def test_max_hold_keeps_the_highest_power():
    plain = SpectrumAnalyser(RATE, 512).push(NOISE)
    assert np.array_equal(SpectrumAnalyser(RATE, 512, max_hold=True).push(NOISE), np.maximum.accumulate(plain))


@pytest.mark.parametrize("fault", [np.nan, np.inf, -np.inf, 1e38])
def test_a_faulty_sample_is_taken_as_zero(fault):
    faulty, mended = NOISE.copy(), NOISE.copy()
    faulty[5000], mended[5000] = fault, 0
    first, second = (SpectrumAnalyser(RATE, averaging="exponential").push(each) for each in (faulty, mended))
    assert np.array_equal(first, second)


def test_there_are_no_peaks_before_the_first_frame():
    assert SpectrumAnalyser(RATE).peaks() == []


@pytest.mark.parametrize(
    "options",
    [
        {"overlap": 0.98},
        {"overlap": np.nan},
        {"scale": "loud"},
        {"averaging": "x"},
        {"average_frames": 0},
        {"channels": 65},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        SpectrumAnalyser(RATE, **options)


def test_a_block_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match=r"\(n, 2\)"):
        SpectrumAnalyser(RATE, channels=2).push(np.zeros(100))


@pytest.mark.parametrize("zero_padding", [2, 16])
def test_zero_padding_adds_bins_and_leaves_levels_and_peaks(zero_padding):
    samples = sine(997, -6, 1024)
    plain, padded = SpectrumAnalyser(RATE, 1024), SpectrumAnalyser(RATE, 1024, zero_padding=zero_padding)
    expected = np.abs(np.fft.rfft(samples * scipy.signal.get_window("hann", 1024), 1024 * zero_padding) / 256) ** 2
    assert_allclose(padded.push(samples)[0, 1:-1], expected[1:-1], atol=3e-7)
    plain.push(samples)
    assert_allclose(np.array(padded.peaks())[:, :2], np.array(plain.peaks())[:, :2], atol=1e-4)


def test_weighting_the_spectrum_moves_levels_and_their_order_but_no_frequency():
    analyser = SpectrumAnalyser(RATE, weighting="A")
    analyser.push(sine(103, -10, 4096) + sine(2000, -20, 4096))
    expected = [(hz, db + decibels(weighting_gain("A", hz))) for hz, db in ((2000, -20), (103, -10))]
    assert_allclose(np.array(analyser.peaks())[:, :2], expected, atol=0.002)
