"""The level check: a burst of noise, played louder step by step until it stands well out of the room's own."""

from typing import NamedTuple

import numpy as np

from hertzfall.dsp import rfft, rfftfreq, signals
from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.core.decibels import FLOOR_POWER, level_db
from hertzfall.dsp.room.impulse import OCTAVES_HZ
from hertzfall.dsp.room.sweep import LEVEL_DB, ramp

BURST_S = 0.8
STEPS_DB = (-42.0, -32.0, -22.0, LEVEL_DB)  # of the sweep that each burst stands for

_UNDER_SWEEP_DB = 3.0  # so that the burst's peaks stay within full scale
_FADE_S = 0.1
_FRAME_S = 0.25
_MAX_PEAK_DB = -10.0  # at the microphone; a sweep on a room's mode peaks about as high as the noise
_ENOUGH_DB, _HEARD_DB = 40.0, 6.0  # over the background


def burst(sample_rate: int) -> Doubles:
    """Return pink noise that goes with a sweep at the signal's own level."""
    count = round(BURST_S * sample_rate)
    noise = signals.pink_noise(sample_rate, LEVEL_DB - _UNDER_SWEEP_DB, np.random.default_rng(0))(count)
    times_s = np.arange(count) / sample_rate
    return np.asarray(noise * ramp(times_s, 0, _FADE_S) * ramp(times_s, BURST_S, BURST_S - _FADE_S))


class Heard(NamedTuple):
    """How one burst arrived."""

    margins_db: Doubles  # of each octave, over the background
    peak_db: float

    @property
    def is_audible(self) -> bool:
        return bool(self.margins_db.max() >= _HEARD_DB)

    def settled_db(self, step_db: float) -> float | None:
        """Return the level for the sweep, or None if the next step is to be tried."""
        highest_db = round(step_db + _MAX_PEAK_DB - self.peak_db)
        if np.median(self.margins_db) >= _ENOUGH_DB:
            return min(step_db, highest_db)
        is_last = step_db == STEPS_DB[-1] or highest_db < STEPS_DB[STEPS_DB.index(step_db) + 1]
        return min(LEVEL_DB, highest_db) if is_last else None


def compare(samples: Floats, background: Floats, sample_rate: int) -> Heard:
    """Take the loudest moment of each, since the burst may come at any delay."""
    margins_db = 10 * np.log10(_loudest_octaves(samples, sample_rate) / _loudest_octaves(background, sample_rate))
    return Heard(margins_db, level_db(float(np.abs(samples).max()) ** 2))


def _loudest_octaves(samples: Floats, sample_rate: int) -> Doubles:
    size = round(_FRAME_S * sample_rate)
    frames = np.pad(samples - samples.mean(), (0, -len(samples) % size)).reshape(-1, size) * np.hanning(size)
    power, hz = np.abs(rfft(frames, norm="forward")) ** 2, rfftfreq(size, 1 / sample_rate)
    octaves = [(hz >= each / 2**0.5) & (hz < each * 2**0.5) for each in OCTAVES_HZ if each < sample_rate / 2]
    return np.array([power[:, octave].sum(axis=1).max() + FLOOR_POWER for octave in octaves])
