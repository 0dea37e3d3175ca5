"""The measured errors that docs/accuracy.md gives."""

import numpy as np
import scipy.signal

from hertzfall.dsp import WINDOWS, SpectrumAnalyser, Stft, signals
from hertzfall.dsp.core.arrays import Doubles
from hertzfall.dsp.filters.weighting import weighting_gain
from hertzfall.dsp.measure.bands import Bands
from hertzfall.dsp.measure.level_meter import LevelMeter
from hertzfall.dsp.measure.pitch import find_pitch
from hertzfall.dsp.measure.transfer import measure_transfer
from hertzfall.server.measure.distortion import distortion_figures

from .common import table
from .scene_scores import print_scores

RATE, N = 48_000, 4096
ONE = np.ones(1)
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


def column(samples: Doubles) -> np.ndarray:
    return samples.astype(np.float32)[:, None]


def weighting_error_db(rate: int, frequency_hz: float) -> float:
    meter, second = LevelMeter(rate, ONE), column(np.sin(2 * np.pi * frequency_hz / rate * np.arange(rate)))
    meter.add(second)
    meter.reset()
    meter.add(second)
    return max(abs(meter.read(None)[f"l{w.lower()}eq"] - 10 * np.log10(weighting_gain(w, frequency_hz))) for w in "AC")


def burst_error_db(rate: int, burst_s: float) -> float:
    meter = LevelMeter(rate, ONE)
    meter.add(column(np.r_[np.sin(2 * np.pi * 4000 / rate * np.arange(round(burst_s * rate))), np.zeros(rate // 10)]))
    return max(
        abs(meter.read(None)[f"lz{s}max"] - 10 * np.log10(-np.expm1(-burst_s / tau)))
        for s, tau in (("f", 0.125), ("s", 1))
    )


def true_peak_error_db(frequency_hz: float) -> float:
    (meter := LevelMeter(RATE, ONE)).add(column(sine(frequency_hz)))
    return float(abs(20 * np.log10(meter.true_peak.peaks[0])))


def distortion_error_db(frequency_hz: float) -> float:
    count = 6 * RATE
    tone = (
        sine(frequency_hz, count) + 1e-3 * sine(3 * frequency_hz, count) + 1e-4 / 2**0.5 * random.standard_normal(count)
    )
    got = distortion_figures(column(tone), RATE, ONE)
    return float(np.abs(np.array([got.thd_db, got.thd_n_db, got.snr_db, got.sfdr_db]) - [-60, -59.957, 80, 60]).max())


def pitch_error_cents(frequency_hz: float) -> float:
    samples = column(sum(sine(order * frequency_hz, 7680) for order in (2, 3, 4)))
    return float(abs(1200 * np.log2(find_pitch(samples, RATE, ONE).frequency_hz / frequency_hz)))


def delay_error(delay: float) -> float:
    x = signals.pink_noise(RATE, -20, random)(4 * RATE)
    y = np.fft.irfft(np.fft.rfft(x) * np.exp(-2j * np.pi * np.fft.rfftfreq(x.size) * delay))
    return abs(measure_transfer(x, y + 0.007 * random.standard_normal(x.size), 8192).delay - delay)


def measurement_rows() -> list[list[object]]:
    rates, bands = (44_100, 48_000, 96_000), Bands(RATE, 3)
    splits = [
        bands.of_samples(column(sine(hz, 3 * RATE)), ONE)[0][1:-1] for hz in (*bands.centres_hz, *bands.edges_hz[1:-1])
    ]
    dithered = np.rint(2**23 * 0.99 * sine(997, 2 * RATE) + random.random(2 * RATE) - random.random(2 * RATE)) / 2**23
    errors = {
        "A and C, 10 Hz to 10 kHz, dB": [
            weighting_error_db(r, hz) for r in rates for hz in np.geomspace(10, 1e4, 31).round()
        ],
        "A and C, 10 to 20 kHz, dB": [weighting_error_db(r, hz) for r in rates for hz in range(10_000, 20_001, 1000)],
        "Tone bursts, dB": [burst_error_db(rate, burst_s) for rate in rates for burst_s in (0.2, 0.002)],
        "True peak, dB": map(true_peak_error_db, np.linspace(100, 20_000, 200)),
        "Tone at a third-octave's centre, dB": [abs(10 * np.log10(split.max())) for split in splits[:31]],
        "Sum of bands, tone on an edge, dB": [abs(10 * np.log10(split.sum())) for split in splits[31:]],
        "THD, THD+N, SNR, SFDR, dB": map(distortion_error_db, np.geomspace(30, 7000, 20)),
        "Pitch, fundamental missing, cents": map(pitch_error_cents, np.geomspace(60, 2500, 100)),
        "Delay, pink noise at 20 dB SNR, samples": map(delay_error, random.uniform(-5000, 5000, 20)),
    }
    rows: list[list[object]] = [[name, f"{max(values):.1g}"] for name, values in errors.items()]
    return [*rows, ["THD+N of a dithered 24-bit tone, dB", distortion_figures(column(dithered), RATE, ONE).thd_n_db]]


if __name__ == "__main__":
    print(f"Worst error of power, over the peak: {max(power_error(2**bits) for bits in range(5, 21)):.1e}\n")
    headings = ["Window", "Noise bandwidth, bins", "Worst Hz", "Worst dB", "False, white", "False, pink"]
    table(headings, map(window_row, WINDOWS))
    table(["SNR, dB", "RMS error ÷ Cramér-Rao bound"], [[snr_db, over_the_bound(snr_db)] for snr_db in (0, 10, 20, 40)])
    table(["Measurement", "Worst error"], measurement_rows())
    print_scores()
