"""Signals and references, made without the code under test."""

import numpy as np
import scipy.signal

RATE = 48_000
ONE = np.ones(1)  # the weights of a single channel
SCIPY_WINDOWS = {
    "hann": "hann",
    "rectangular": "boxcar",
    "hamming": "hamming",
    "blackman-harris": "blackmanharris",
    "flat-top": "flattop",
    "kaiser": ("kaiser", 12),
}


def sine(frequency_hz, level_db, count, phase=0.3, rate=RATE):
    return 10 ** (level_db / 20) * np.sin(2 * np.pi * frequency_hz * np.arange(count) / rate + phase)


def click(count, at):
    samples = np.zeros(count)
    samples[at] = 1
    return samples


def coloured_noise(random, count, exponent):
    """Noise whose density falls as frequency to the `exponent`."""
    spectrum = np.fft.rfft(random.standard_normal(count))
    noise = np.fft.irfft(spectrum / np.maximum(1, np.arange(spectrum.size)) ** (exponent / 2))
    return 0.05 * noise / noise.std()


def reference_power(samples, fft_size, hop, window="hann"):
    weights = scipy.signal.get_window(SCIPY_WINDOWS[window], fft_size)
    frames = np.lib.stride_tricks.sliding_window_view(np.asarray(samples, np.float64), fft_size)[::hop]
    power = np.abs(np.fft.rfft(frames * weights) * 2 / weights.sum()) ** 2
    power[:, [0, -1]] /= 4
    return power


def decibels(power):
    return 10 * np.log10(np.maximum(power, 1e-20))


def column(samples):
    return np.asarray(samples, np.float32)[:, None]
