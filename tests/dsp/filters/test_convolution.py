import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hertzfall.dsp import FirFilter, alias_frequency, circular_convolve, convolve, correlate, interpolate
from hertzfall.dsp.filters.convolution import cheaper_method
from hertzfall.dsp.filters.fir_design import pass_taps
from support.signals import RATE, decibels

NOISE = np.random.default_rng(5).standard_normal(20_000)


@pytest.mark.parametrize("method", ["auto", "direct", "fft"])
def test_worked_examples(method):
    assert_allclose(circular_convolve([4, -3, 2, -1], [1, 2, 3, 4], method), [-4, 10, 4, 10])
    assert_allclose(convolve([2, 3], [1, -4, 5], method), [2, -5, -2, 15])


@given(st.integers(1, 5000), st.integers(1, 700), st.sampled_from(["direct", "fft"]), st.sampled_from("fdD"))
def test_both_methods_agree_with_numpy(first, second, method, dtype):
    source = NOISE.view(complex) if dtype == "D" else NOISE.astype(dtype)
    a, b, tolerance = source[:first], source[-second:], 1e-3 if dtype == "f" else 1e-11
    assert convolve(a, b, method).dtype == dtype
    assert_allclose(convolve(a, b, method), np.convolve(a, b), atol=tolerance)
    assert_allclose(correlate(a, b, method), np.correlate(a, b, "full"), atol=tolerance)


def test_short_filters_go_direct_and_long_ones_by_fft():
    assert [cheaper_method(*sizes) for sizes in ((10**6, 8), (100, 100), (10**6, 4096))] == ["direct", "direct", "fft"]


@given(st.integers(1, 1500), st.lists(st.integers(0, 10_000), max_size=12))
def test_a_streaming_filter_equals_one_pass_however_it_is_fed(taps, cuts):
    stream, fir = NOISE.reshape(-1, 2), FirFilter(NOISE[:taps])
    filtered = np.concatenate([fir.process(block) for block in np.split(stream, sorted(cuts))])
    assert_allclose(filtered, scipy.signal.lfilter(NOISE[:taps], 1, stream, axis=0), atol=1e-11)


@pytest.mark.parametrize(("low", "high"), [(100, None), (None, 8000), (300, 3400), (990, 1010)])
def test_designed_filters_pass_flat_and_stop_by_100_db(low, high):
    hz, response = scipy.signal.freqz(pass_taps(RATE, low, high), worN=1 << 17, fs=RATE)
    gains_db, skirt_hz = decibels(np.abs(response) ** 2), min((low or high) / 4, ((high or 1e9) - (low or -1e9)) / 4)
    low, high = low or -1e9, high or 1e9
    assert np.abs(gains_db[(hz > low + skirt_hz) & (hz < high - skirt_hz)]).max() < 0.001
    assert gains_db[(hz < low - skirt_hz) | (hz > high + skirt_hz)].max() < -100


@given(st.integers(1, 40), st.integers(1, 130), st.booleans())
def test_interpolation_is_scipys_and_splits_the_nyquist_bin(size, n, is_complex):
    x = NOISE.view(complex)[:size] if is_complex else NOISE[:size]
    expected = scipy.signal.resample(x.real, n) + 1j * scipy.signal.resample(x.imag, n)
    assert_allclose(interpolate(x, n), expected, atol=1e-12)
    assert_allclose(interpolate([1, -1], 8), np.cos(np.pi * np.arange(8) / 4), atol=1e-12)


def test_taking_out_the_line_through_the_ends_calms_the_ringing():
    x, fine = np.linspace(-10, 10, 41), -10 + 20.5 * np.arange(306) / 306
    errors = [np.abs(interpolate(x / (1 + x**2), 306, detrend) - fine / (1 + fine**2)) for detrend in (False, True)]
    plain, detrended = (error[(np.abs(fine) > 8) & (fine <= 10)].max() for error in errors)
    assert plain > 0.02 > 10 * detrended


def test_aliases_fold_about_half_the_sample_rate():
    assert alias_frequency(36_000, RATE) == 12_000
    assert alias_frequency(np.array([1000, 24_000, 49_000, -95_000]), RATE).tolist() == [1000, 24_000, 1000, 1000]


@pytest.mark.parametrize(("single", "error"), [(False, 1e-12), (True, 1e-6)])
@pytest.mark.parametrize("count", [1025, 5000, 40_000])
def test_a_filter_in_many_parts_is_the_whole_filter_in_blocks_of_any_length(count, single, error, random):
    taps, samples = random.standard_normal(count) / count**0.5, random.standard_normal((100_000, 3))
    fir, cuts = FirFilter(taps, single=single), [1, 1024, 2048, 2049, *sorted(random.integers(3000, 60_000, 40))]
    results = np.concatenate([fir.process(block) for block in np.split(samples, cuts)])
    expected = scipy.signal.fftconvolve(samples, taps[:, None])[: len(samples)]
    assert np.abs(results - expected).max() < error * np.abs(expected).max()
