"""The demo: a scene with something of everything that people look for in a waterfall."""

import functools
import itertools

import numpy as np

from hertzfall.dsp import signals
from hertzfall.dsp.core.arrays import Doubles

from .synthetic import DEFAULT_SAMPLE_RATE as RATE
from .synthetic import SyntheticSource

_BEAT = RATE // 2
# (semitones above A4, beats); None is a rest
_MELODY = (
    (0, 1), (3, 1), (7, 1), (10, 1), (12, 3), (7, 1), (5, 1), (3, 1), (5, 2), (None, 2),
    (-2, 1), (0, 1), (3, 1), (5, 1), (7, 3), (3, 1), (-5, 2), (0, 3), (None, 3),
)  # fmt: skip
_HUM = ((50, -58), (100, -66), (150, -60), (250, -68))
_WHINE = (15_625, -66)  # whole hertz, like the hum, so that one second of them loops cleanly
_CLICK = 0.45
_SWEEP_FROM_S = 1


def demo_source(notice: str = "") -> SyntheticSource:
    return SyntheticSource("demo", (RATE, 1), lambda: [demo_scene()], notice)


def demo_scene() -> signals.Signal:
    """Sixteen seconds, made once and looped."""
    note = functools.cache(_note)
    scene = np.concatenate(
        [np.zeros(beats * _BEAT) if pitch is None else note(pitch, beats) for pitch, beats in _MELODY]
    )
    seconds = scene.reshape(-1, RATE)  # a view: what is added here is added to the scene
    seconds += signals.added([signals.tone(RATE, hz, level_db) for hz, level_db in (*_HUM, _WHINE)])(RATE)
    seconds[2::4, 3 * RATE // 4] += _CLICK
    sweep, noise = signals.sweep(RATE, 80, 18_000, -48), signals.pink_noise(RATE, -68, np.random.default_rng())
    for second, samples in enumerate(seconds):
        samples += noise(RATE)
        if (elapsed_s := second - _SWEEP_FROM_S) in range(int(signals.SWEEP_S)):
            time_s = elapsed_s + np.arange(RATE) / RATE
            samples += sweep(RATE) * np.clip(4 * np.minimum(time_s, signals.SWEEP_S - time_s), 0, 1) ** 2
    return signals.from_pieces(itertools.cycle(seconds))


def _note(semitones: int, beats: int) -> Doubles:
    time_s = np.arange(beats * _BEAT) / RATE
    vibrato = 0.007 * np.clip(2 * time_s - 0.6, 0, 1) * np.sin(2 * np.pi * 5 * time_s)
    turn = np.exp(2j * np.pi * np.cumsum(440 * 2 ** (semitones / 12) * (1 + vibrato) / RATE))
    fades = np.clip(time_s / 0.04, 0, 1) * np.clip((time_s[-1] - time_s) / 0.12, 0, 1)
    # Each harmonic is the last one times `step`: weaker, and quicker to die away.
    step = turn * 0.55 * np.exp(-0.25 * time_s)
    tones = (turn * (1 - step**10) / (1 - step)).imag
    return np.asarray(signals.amplitude(-20) * np.exp(-0.8 * time_s) * np.sin(np.pi / 2 * fades) ** 2 * tones)
