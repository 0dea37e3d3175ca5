"""Test signals without end. Each is a function that returns the next so many samples."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .core.arrays import Doubles
from .transforms.radix2 import bit_reversal, transform, unit_roots

Signal = Callable[[int], Doubles]

SWEEP_S = 10.0
PINK_FROM_HZ = 10.0


def amplitude(level_db: float) -> float:
    """Return the amplitude of a sine at this level in dBFS."""
    return float(10 ** (level_db / 20))


def tone(sample_rate: float, frequency_hz: float, level_db: float) -> Signal:
    turns, step = 0.0, frequency_hz / sample_rate

    def render(count: int) -> Doubles:
        nonlocal turns
        samples = amplitude(level_db) * np.sin(2 * np.pi * (turns + step * np.arange(count)))
        turns = (turns + step * count) % 1  # a phase that grew for weeks would lose its precision
        return samples

    return render


def sweep(sample_rate: float, start_hz: float, stop_hz: float, level_db: float) -> Signal:
    """Glide from one frequency to the other at an even pace in octaves, again and again."""
    period = round(SWEEP_S * sample_rate)
    turns, position = 0.0, 0

    def render(count: int) -> Doubles:
        nonlocal turns, position
        progress = (position + np.arange(count)) % period / period
        phases = turns + np.cumsum(start_hz / sample_rate * np.exp(progress * math.log(stop_hz / start_hz)))
        turns, position = phases[-1] % 1, (position + count) % period
        return amplitude(level_db) * np.sin(2 * np.pi * phases)

    return render


def white_noise(level_db: float, random: np.random.Generator) -> Signal:
    return lambda count: amplitude(level_db) / math.sqrt(2) * random.standard_normal(count)


def pink_noise(sample_rate: float, level_db: float, random: np.random.Generator) -> Signal:
    """Gaussian noise whose density is 1/f from 10 Hz to half the sample rate, and level below that."""
    n = 2 ** math.ceil(math.log2(sample_rate))
    frequencies_hz = np.minimum(np.arange(n), n - np.arange(n)) * (sample_rate / n)
    shape = 1 / np.sqrt(np.maximum(frequencies_hz, PINK_FROM_HZ))
    shape *= amplitude(level_db) / math.sqrt(2 * np.sum(shape**2))
    order, twiddles = bit_reversal(n), unit_roots(np.arange(n // 2), n).astype(np.complex64)
    fade = np.sin(np.pi * (np.arange(n) + 0.5) / n)  # the squares of overlapping halves add up to one

    def pieces() -> Iterator[Doubles]:
        tail = None
        while True:
            spectrum = (shape * random.standard_normal(2 * n).view(np.complex128)).astype(np.complex64)
            transform(spectrum, order, twiddles)
            for noise in (spectrum.real * fade, spectrum.imag * fade):
                if tail is not None:
                    yield tail + noise[: n // 2]
                tail = noise[n // 2 :]

    return from_pieces(pieces())


def from_pieces(pieces: Iterator[Doubles]) -> Signal:
    """Serve an endless run of arrays in blocks of whatever length is asked for."""
    held = np.zeros(0)

    def render(count: int) -> Doubles:
        nonlocal held
        while held.size < count:
            held = np.concatenate([held, next(pieces)])
        block, held = held[:count], held[count:]
        return block

    return render


def added(signals: Sequence[Signal]) -> Signal:
    return lambda count: sum((signal(count) for signal in signals[1:]), signals[0](count))
