"""Window, FFT and power in float32 on one thread, against Intel IPP, FFTW, scipy.fft and numpy.fft."""

import functools
from collections.abc import Callable

import numba
import numpy as np
import pyfftw
import scipy.fft

from hertzfall.dsp import Stft, make_window
from hertzfall.dsp.core.arrays import Floats

from . import ipp
from .common import race, table

SIZES = (1024, 2048, 4096, 8192, 16_384, 32_768, 65_536)
TOTAL = 1 << 19  # samples' worth of frames in each turn

Job = Callable[[], None]


@numba.njit(fastmath=True)
def _window(samples: Floats, hop: int, window: Floats, frames: Floats) -> None:
    for index in range(frames.shape[0]):
        source, frame = samples[index * hop :], frames[index]
        for i in range(window.size):
            frame[i] = source[i] * window[i]


@numba.njit(fastmath=True)
def _square(parts: Floats, power: Floats) -> None:
    for k in range(power.size):
        power[k] = parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1]


def _fftw(window: Floats, hop: int, batch: int) -> Callable[[Floats, Floats], None]:
    frames = pyfftw.empty_aligned((batch, window.size), np.float32)
    spectra = pyfftw.empty_aligned((batch, window.size // 2 + 1), np.complex64)
    plan = pyfftw.FFTW(frames, spectra, flags=("FFTW_MEASURE", "FFTW_DESTROY_INPUT"))
    parts = spectra.view(np.float32).ravel()

    def call(samples: Floats, out: Floats) -> None:
        _window(samples, hop, window, frames)
        plan.execute()
        _square(parts, out.ravel())

    return call


def _arrays(rfft: Callable[..., np.ndarray], window: Floats, hop: int, batch: int) -> Callable[[Floats, Floats], None]:
    """As a user of NumPy would write it."""
    frames = np.empty((batch, window.size), np.float32)

    def call(samples: Floats, out: Floats) -> None:
        np.multiply(np.ndarray(frames.shape, np.float32, samples, 0, (4 * hop, 4)), window, out=frames)
        spectra = rfft(frames)
        np.add(spectra.real**2, spectra.imag**2, out=out)

    return call


def measure(size: int) -> tuple[list[object], list[object]]:
    hop, count = size // 4, TOTAL // size
    samples = np.random.default_rng(1).standard_normal(size + hop * (count - 1)).astype(np.float32)
    window = (make_window("hann", size) * 4 / size).astype(np.float32)
    out = np.empty((count, size // 2 + 1), np.float32)
    expected = Stft(size, hop).power(samples)
    makers = {
        "ours": lambda _: Stft(size, hop).power,
        **({"ipp": functools.partial(ipp.power_call, window, hop)} if ipp.is_installed() else {}),
        "fftw": functools.partial(_fftw, window, hop),
        "scipy": functools.partial(_arrays, scipy.fft.rfft, window, hop),
        "numpy": functools.partial(_arrays, np.fft.rfft, window, hop),
    }

    def job(name: str, batch: int) -> Job:
        call = makers[name](batch)
        pieces = [(samples[i * hop :][: size + (batch - 1) * hop], out[i : i + batch]) for i in range(0, count, batch)]

        def run() -> None:
            for piece, result in pieces:
                call(piece, result)

        run()
        np.testing.assert_allclose(out[:, 1:-1], expected[:, 1:-1], atol=1e-5 * expected.max())
        return run

    batches = sorted({1, min(count, 4), min(count, 16), min(count, 64), count})
    seconds = race({(name, batch): job(name, batch) for name in makers for batch in batches})
    best = [min(seconds[name, batch] for batch in batches) for name in makers]
    single = [seconds[name, 1] for name in makers]
    many, one = ([size, 1e6 * each[0] / count, *(peer / each[0] for peer in each[1:])] for each in (best, single))
    return many, one


if __name__ == "__main__":
    results = [measure(size) for size in SIZES]
    peers = ["× IPP"] * ipp.is_installed() + ["× FFTW", "× scipy.fft", "× numpy.fft"]
    print(ipp.version() if ipp.is_installed() else "IPP is for Linux on x86-64")
    print(f"FFTW {pyfftw.fftw_version or 'as shipped in pyFFTW ' + pyfftw.__version__}\n")
    for index, title in enumerate(
        ("Each with the number of frames per call that suits it best:", "One frame per call:")
    ):
        print(title + "\n")
        table(["N", "µs a frame", *peers], [rows[index] for rows in results])
