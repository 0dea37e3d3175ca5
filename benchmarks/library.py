"""The library's transforms and convolution against SciPy, and against the direct sums."""

import functools
import math
from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.signal

from hertzfall import dsp
from hertzfall.dsp.filters.convolution import cheaper_method

from .common import race, table

random = np.random.default_rng(1)


def noise(n: int, dtype: str) -> np.ndarray:
    values = random.standard_normal(2 * n)
    return (values.view(complex) if dtype.isupper() else values[:n]).astype(dtype)


def timed(repeats: int, *calls: Callable[[], object]) -> list[float]:
    def repeated(call: Callable[[], object]) -> None:
        for _ in range(repeats):
            call()

    seconds = race({index: functools.partial(repeated, call) for index, call in enumerate(calls)}, 11)
    return [each / repeats for each in seconds.values()]


def against_scipy(n: int) -> list[object]:
    ratios = []
    for name, dtype in (("fft", "F"), ("fft", "D"), ("rfft", "f"), ("rfft", "d")):
        x = noise(n, dtype)
        ours, peer = timed(
            max(1, 2**17 // n), *(functools.partial(getattr(module, name), x) for module in (dsp, scipy.fft))
        )
        ratios.append(peer / ours)
    return [n, *ratios]


def against_direct(n: int) -> list[object]:
    x = noise(n, "D")
    fast, direct = timed(max(1, 4096 // n), lambda: dsp.fft(x), lambda: dsp.dft(x))
    return [n, direct / fast, 4 * n / (3 * math.log2(n))]


def crossover(samples: int, taps: int) -> list[object]:
    a, b = noise(samples, "d"), noise(taps, "d")
    calls = [functools.partial(dsp.convolve, a, b, method) for method in ("direct", "fft", "auto")]
    direct, by_fft, chosen, peer = timed(3, *calls, lambda: scipy.signal.convolve(a, b))
    return [samples, taps, 1e6 * direct, 1e6 * by_fft, cheaper_method(samples, taps), peer / chosen]


def round_off(n: int) -> list[object]:
    x = noise(n, "F")
    exact = scipy.fft.fft(x.astype(np.clongdouble))
    terms = x * np.exp(-2j * np.pi * np.outer(np.arange(1, 9), np.arange(n)) / n)
    summed = np.cumsum(terms.astype("F"), axis=1)[:, -1]
    pairs = [(dsp.fft(x), exact), (summed, exact[1:9]), (dsp.fft(x.astype("D")), exact)]
    return [n, *(f"{float(np.linalg.norm(got - true) / np.linalg.norm(true)):.1e}" for got, true in pairs)]


if __name__ == "__main__":
    lengths = [*(2**bits for bits in range(10, 21, 2)), 1000, 1009, 48_000, 65_537]
    table(["N: × scipy.fft", "fft, single", "fft, double", "rfft, single", "rfft, double"], map(against_scipy, lengths))
    table(["N", "fft × dft", "4N / (3 log₂ N)"], map(against_direct, (64, 256, 1024, 4096)))
    sizes = [(samples, taps) for samples in (2000, 100_000) for taps in (32, 64, 128, 256, 512)]
    table(
        ["Samples", "Taps", "Direct, µs", "FFT, µs", "Chosen", "× scipy.signal.convolve"],
        (crossover(*each) for each in sizes),
    )
    table(
        ["N: relative error", "fft, single", "Running sum, single", "fft, double"],
        map(round_off, (2**6, 2**10, 2**14, 2**20)),
    )
