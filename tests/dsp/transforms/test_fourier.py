from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.fft
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hertzfall import dsp
from hertzfall.dsp import FFTPlan, dfs, dft, dtft, fft, ifft, zoom_fft
from hertzfall.dsp.transforms import engines, radix2


def close(actual, expected, tolerance=1e-11):
    assert_allclose(actual, expected, rtol=0, atol=tolerance)


def error(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(2 * n).view(np.complex128)


def in_place(algorithm):
    return lambda x: FFTPlan(len(x), algorithm).forward(np.array(x, complex))


_EIGHT = [5, 5.53553 - 1.29289j, 1j, -1.53553 + 2.70711j, -5]


@pytest.mark.parametrize("transform", [fft, dft, in_place("dit"), in_place("dif")])
@pytest.mark.parametrize(
    ("signal", "spectrum"),
    [
        ([1, 2, 1, 0, -1, 0, -1, 3], [*_EIGHT, *np.conj(_EIGHT[3:0:-1])]),
        ([1, 0, 1, 0, 1, 0, 1, 0], [4, 0, 0, 0, 4, 0, 0, 0]),
        ([1, 1, 0, 0, 1, 1, 0, 0], [4, 0, 2 - 2j, 0, 0, 0, 2 + 2j, 0]),
    ],
)
def test_worked_examples(transform, signal, spectrum):
    close(transform(signal), spectrum, 1e-5)


def test_series_dtft_and_inverse_of_a_short_pulse():
    k, omega = np.arange(-12, 13), np.linspace(-7, 7, 41)
    close(dfs([1, 1, 1, 0, 0], k), np.exp(-2j * np.pi * k / 5) * (1 + 2 * np.cos(2 * np.pi * k / 5)))
    close(dtft([1, 1, 1], omega), np.exp(-1j * omega) * (1 + 2 * np.cos(omega)))
    close(dtft([1, 1, 1], 2 * np.pi * np.arange(7) / 7), fft([1, 1, 1], 7))
    close(ifft([1, 1, 1, 0, 0]), np.exp(2j * np.pi * k[12:17] / 5) * (1 + 2 * np.cos(2 * np.pi * k[12:17] / 5)) / 5)
    assert (dfs([1, 1, 1, 0, 0], 5), dtft([1, 1, 1], 0)) == (pytest.approx(3), 3)


def test_a_tone_in_21_points_and_zero_padded():
    tone = 2 * np.cos(0.7 * np.pi * np.arange(21) + 1)
    close(fft(tone)[[0, 7, 8]], [1.0806, -6.7461 + 15.1792j, 6.5451 - 7.2043j], 1e-4)
    peak = np.abs(dsp.rfft(tone, 2001)).argmax()
    assert (peak, 2 * dsp.fftfreq(2001)[peak]) == (702, pytest.approx(0.7016, abs=1e-4))


def test_the_forward_norm_gives_amplitudes_and_the_leakage_formula():
    k, expected = np.arange(32), np.zeros(32, complex)
    expected[[3, 29, 5, 27]] = 1.5, 1.5, -1j, 1j
    close(fft(3 * np.cos(2 * np.pi * 3 * k / 32) + 2 * np.sin(2 * np.pi * 5 * k / 32), norm="forward"), expected)
    u = k - 4.3
    leakage = 3 / 32 * np.exp(-1j * np.pi * 31 * u / 32) * np.sin(np.pi * u) / np.sin(np.pi * u / 32)
    close(fft(3 * np.exp(2j * np.pi * 4.3 * k / 32), norm="forward"), leakage)


@pytest.mark.parametrize("transform", [radix2.transform, radix2.transform_dif])
def test_1024_points_take_5120_multiplications_and_10240_additions(transform, monkeypatch):
    counts = {"multiply": 0, "add": 0}

    class Counted:
        def __mul__(self, _):
            counts["multiply"] += 1
            return self

        def __add__(self, _):
            counts["add"] += 1
            return self

        __sub__ = __add__

    monkeypatch.setattr(radix2, "_reorder", radix2._reorder.py_func)
    transform.py_func(np.array([Counted()] * 1024), radix2.bit_reversal(1024), np.ones(512))
    assert counts == {"multiply": 5120, "add": 10_240}


@pytest.mark.parametrize("n", [*(2**bits for bits in range(21)), 3, 21, 255, 257, 1000, 44_100, 65_537, 1_000_003])
def test_double_precision_error(n):
    x, bound = noise(n), 1e-13 if n & (n - 1) else 1e-14
    spectrum = scipy.fft.fft(x)
    assert error(fft(x), spectrum) < bound
    assert error(ifft(spectrum), x) < bound
    assert error(dsp.rfft(x.real), half := scipy.fft.rfft(x.real)) < bound
    assert error(dsp.irfft(half, n), x.real) < bound


@pytest.mark.parametrize("algorithm", ["dit", "dif"])
@pytest.mark.parametrize("n", [1, 2, 128, 256, 8192])
@pytest.mark.parametrize(("dtype", "bound"), [(np.complex64, 4e-7), (np.complex128, 1e-14)])
def test_plans_work_in_place_both_ways(algorithm, n, dtype, bound):
    plan, buffer = FFTPlan(n, algorithm), noise(n).astype(dtype)
    plan.forward(buffer)
    assert error(buffer, np.fft.fft(noise(n))) < bound
    plan.inverse(buffer)
    assert error(buffer, noise(n)) < bound


def test_single_precision_round_off_grows_far_slower_than_a_running_sums():
    x = noise(2**18).astype(np.complex64)
    short, long = (error(fft(x[:n]), np.fft.fft(x[:n].astype(complex))) for n in (2**9, 2**18))
    terms = x * np.exp(-2j * np.pi * np.outer(np.arange(1, 9), np.arange(x.size)) / x.size)
    assert long < 2 * short < 4e-7
    assert error(np.cumsum(terms.astype(np.complex64), axis=1)[:, -1], terms.sum(axis=1)) > 10 * long


@given(
    name=st.sampled_from(["fft", "ifft", "rfft", "irfft"]),
    shape=st.lists(st.sampled_from([2, 3, 8]), max_size=2),
    size=st.sampled_from([2, 5, 16, 257, 512]),
    n=st.sampled_from([None, 1, 7, 256, 1024]),
    axis=st.integers(-3, 2),
    norm=st.sampled_from([None, "backward", "ortho", "forward"]),
    dtype=st.sampled_from("fdFDl?"),
)
def test_numpys_conventions(name, shape, size, n, axis, norm, dtype):
    x = 9 * noise(size * int(np.prod(shape))).reshape(*shape, size)
    axis = axis if -x.ndim <= axis < x.ndim else -1
    x = np.moveaxis(x if dtype in "FD" and name != "rfft" else x.real, -1, axis)
    x = x.astype(dtype.lower() if name == "rfft" else dtype)
    before, expected = x.copy(), getattr(np.fft, name)(x, n, axis, norm)
    actual = getattr(dsp, name)(x, n, axis, norm)
    assert (actual.shape, actual.dtype, np.array_equal(x, before)) == (expected.shape, expected.dtype, True)
    close(actual, expected, 50 * np.finfo(expected.dtype).eps * max(1, np.abs(expected).max()))


@pytest.mark.parametrize("n", [1, 2, 7, 8])
def test_bin_frequencies(n):
    close(dsp.fftfreq(n, 0.1), np.fft.fftfreq(n, 0.1))
    close(dsp.rfftfreq(n, d=0.1), np.fft.rfftfreq(n, 0.1))


@given(n=st.integers(1, 70) | st.sampled_from([256, 512, 1024]), seed=st.integers(0, 999), shift=st.integers(-99, 99))
def test_the_theorems(n, seed, shift):
    x, y, k = noise(n, seed), noise(n, seed + 1), np.arange(n)
    big_x, big_y, turn = fft(x), fft(y), np.exp(2j * np.pi * (shift * k % n) / n)
    near = lambda actual, expected: close(actual, expected, 1e-12 * n)  # noqa: E731
    near(ifft(big_x), x)  # round trip
    near(dft(x), big_x)
    near(fft(2 * x - 3j * y), 2 * big_x - 3j * big_y)  # linearity
    near(dtft(x, 2 * np.pi * (k / n + 1)), dfs(x, k + shift * n)) if n < 256 else None  # periodicity
    near(fft(np.roll(x, shift)), big_x / turn)  # shift in time
    near(fft(x * turn), np.roll(big_x, shift))  # shift in frequency
    near(fft(big_x), n * x[-k])  # duality
    near(fft(x.real)[-k], fft(x.real).conj())  # conjugate symmetry
    near(fft((x + x[-k]).real).imag, 0)  # real and even
    near(fft((x - x[-k]).real).real, 0)  # real and odd
    near(fft(dsp.circular_convolve(x, y)), big_x * big_y)  # convolution
    near(fft(x * y), dsp.circular_convolve(big_x, big_y) / n)  # product
    near(np.roll(ifft(fft(x, 2 * n - 1) * fft(y, 2 * n - 1).conj()), n - 1), dsp.correlate(x, y))  # correlation
    near(np.sum(np.abs(big_x) ** 2) / n, np.sum(np.abs(x) ** 2))  # Parseval


@pytest.mark.parametrize(("size", "n"), [(1, 1), (100, 7), (5, 300), (200_000, 33)])
def test_the_zoom_transform_is_the_dtft_over_a_band(size, n):
    x, frequencies_hz = noise(size), np.linspace(990, 1010, n)
    assert error(zoom_fft(x, 990, 1010, n, 48_000), dtft(x, 2 * np.pi * frequencies_hz / 48_000)) < 1e-10
    assert error(dtft(x[:99], [0.1, 2]), scipy.signal.freqz(x[:99], worN=[0.1, 2])[1]) < 1e-13


def test_threads_share_the_functions_and_the_cache_stays_bounded():
    def exact(seed):
        x = noise([4096, 4096, 300 + seed][seed % 3], seed)
        return all(error(fft(x), np.fft.fft(x)) < 1e-13 for _ in range(5))

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(exact, range(300)))
    assert engines._small.cache_info().currsize == 32


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: fft([]), "empty"),
        (lambda: fft(3.0), "axis -1 is out of bounds"),
        (lambda: fft([1], axis=1), "axis 1"),
        (lambda: fft([1], 0), "n must be from 1"),
        (lambda: fft([1], 2**40), "n must be from 1 to"),
        (lambda: fft([1], 2.5), "whole number"),
        (lambda: fft([1], norm="unit"), "norm"),
        (lambda: fft(["a"]), "numbers"),
        (lambda: dsp.rfft([1j]), "real"),
        (lambda: dft([[1, 2]]), "one-dimensional"),
        (lambda: dft(np.zeros(100_000)), "terms"),
        (lambda: dfs([1], 0.5), "whole"),
        (lambda: FFTPlan(12), "power of two"),
        (lambda: FFTPlan(8, "split"), "algorithm"),
        (lambda: FFTPlan(8).forward(np.zeros(8)), "complex64 or complex128"),
        (lambda: FFTPlan(8).forward(np.zeros(4, complex)), r"\(8,\)"),
        (lambda: FFTPlan(8).forward(np.zeros(16, complex)[::2]), "contiguous"),
        (lambda: dsp.convolve([1], []), "b is empty"),
        (lambda: dsp.circular_convolve([1], [1, 2]), "same length"),
        (lambda: dsp.interpolate([1], 0), "n must be"),
    ],
)
def test_bad_input_names_its_cause(attempt, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        attempt()
