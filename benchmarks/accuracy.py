"""The measured errors that docs/accuracy.md gives."""

import numpy as np
import scipy.signal

from hertzfall.dsp import WINDOWS, SpectrumAnalyser, Stft, signals
from hertzfall.dsp.arrays import Doubles

from .common import table

RATE, N = 48_000, 4096
random = np.random.default_rng(1)


def sine(frequency_hz: float, count: int = N) -> Doubles:
    return np.sin(2 * np.pi * frequency_hz / RATE * np.arange(count) + random.uniform(0, 7))


def power_error(size: int) -> float:
    errors = []
    for samples in (random.standard_normal(size).astype(np.float32), sine(997, size).astype(np.float32)):
        expected = np.abs(np.fft.rfft(samples * scipy.signal.get_window("hann", size)) * 4 / size) ** 2
        errors.append(np.abs(Stft(size, size).power(samples)[0] - expected)[1:-1].max() / expected.max())
    return float(max(errors))


def window_row(window: str) -> list[object]:
    analyser, errors = SpectrumAnalyser(RATE, N, 0, window), []
    for frequency_hz in np.geomspace(100, 20_000, 2000):
        analyser.push(sine(frequency_hz))
        (peak,) = analyser.peaks()
        errors.append((abs(peak.frequency_hz - frequency_hz), abs(peak.level_db)))
    noises = signals.white_noise(-20, random), signals.pink_noise(RATE, -20, random)
    shares = [
        np.mean([bool(analyser.peak_finder.find(each)) for each in analyser.push(noise(5000 * N))]) for noise in noises
    ]
    worst = (f"{error:.1g}" for error in np.max(errors, axis=0))
    return [window, analyser.noise_bandwidth_hz * N / RATE, *worst, *(f"{share:.2%}" for share in shares)]


def over_the_bound(snr_db: float) -> float:
    analyser, sigma, errors = SpectrumAnalyser(RATE, N, 0), np.sqrt(0.5 / 10 ** (snr_db / 10)), []
    for frequency_hz in random.uniform(100, 20_000, 4000):
        analyser.push(sine(frequency_hz) + sigma * random.standard_normal(N))
        errors.append(analyser.peaks()[0].frequency_hz - frequency_hz)
    return float(np.sqrt(np.mean(np.square(errors))) / (RATE / (2 * np.pi) * np.sqrt(24 * sigma**2 / (N * (N**2 - 1)))))


if __name__ == "__main__":
    print(f"Worst error of power, over the peak: {max(power_error(2**bits) for bits in range(5, 21)):.1e}\n")
    headings = ["Window", "Noise bandwidth, bins", "Worst Hz", "Worst dB", "False, white", "False, pink"]
    table(headings, map(window_row, WINDOWS))
    table(["SNR, dB", "RMS error ÷ Cramér-Rao bound"], [[snr_db, over_the_bound(snr_db)] for snr_db in (0, 10, 20, 40)])
