"""What a listener asks for, and the audio that follows from it: live, or of a span that is held."""

import math

import numpy as np
from pydantic import Field

from hertzfall.dsp.core.arrays import Doubles, Floats
from hertzfall.dsp.filters.butterworth import BandFilter
from hertzfall.dsp.filters.listening import Agc, FrequencyShifter

from ..common.errors import UserError
from ..model.selection import Selection, check_has_channel
from .recording import Held

MAX_BEHIND_S = 0.3
RUN_IN_S = 0.5  # for the filters to settle
_FADE_S = 0.03
_PIECE_S = 0.05
MAX_PLAYED_RATE = 48_000
_RUMBLE_HZ = 10.0


class Tuning(Selection):
    fmin: float = Field(0, ge=0, le=1e6)
    fmax: float = Field(1e6, ge=1, le=1e6)
    shift: bool = Field(False, description="Move a low band up by 400 Hz, or a high one down to begin at 400 Hz.")
    even: bool = Field(False, description="Bring it to a safe, even loudness.")

    def tuner(self, sample_rate: int, source_channels: int, channels: int) -> FrequencyShifter:
        """An offset or an inaudible rumble would set the loudness, so `even` takes them out."""
        check_has_channel(source_channels, self.channel)
        fmin = max(self.fmin, min(_RUMBLE_HZ, self.fmax / 2)) if self.even else self.fmin
        try:
            return FrequencyShifter(sample_rate, channels, fmin, self.fmax, self.shift)
        except ValueError as error:
            raise UserError(str(error)) from None

    def chosen(self, samples: Floats, max_channels: int) -> Doubles:
        if self.channel != "mix":
            samples = samples[:, self.channel - 1 : self.channel]
        return np.asarray(samples if samples.shape[1] <= max_channels else samples.mean(axis=1, keepdims=True), float)


def excerpt(held: Held, tuning: Tuning, start: float, end: float) -> Floats:
    """It is worked on in pieces, so that a long one needs little memory beyond its own."""
    samples, begins = held.between(start, end)
    out = np.empty((len(samples), held.channels if tuning.channel == "mix" else 1), np.float32)
    tuner, agc = tuning.tuner(held.sample_rate, held.channels, out.shape[1]), Agc(held.sample_rate)
    tuner.process(tuning.chosen(held.between(begins - RUN_IN_S, begins)[0], held.channels))
    for at in range(0, len(samples), piece := round(_PIECE_S * held.sample_rate)):
        tuned = tuner.process(tuning.chosen(samples[at : at + piece], held.channels))
        out[at : at + piece] = agc.process(tuned) if tuning.even else tuned
    return out


class Playback:
    """One listener's place on one tape, in mono or stereo at up to 48 kHz. One thread at a time."""

    def __init__(self, held: Held, tuning: Tuning) -> None:
        self.tape, self._step = held.tape, math.ceil(held.sample_rate / MAX_PLAYED_RATE)
        self.sample_rate = held.sample_rate / self._step
        self.channels = tuning.chosen(held.last(0, 0), 2).shape[1]
        self._anti_alias = BandFilter(
            held.sample_rate, None, 0.38 * self.sample_rate if self._step > 1 else None, self.channels
        )
        self._agc = Agc(self.sample_rate)
        self._position = held.position
        self._tuning, self._shifter = tuning, self._run_in(held, tuning)
        self._fading: FrequencyShifter | None = None
        self._is_fresh = True

    @property
    def shift_hz(self) -> float:
        return self._shifter.shift_hz

    def retune(self, held: Held, tuning: Tuning) -> None:
        """After a UserError, all is as it was."""
        tuner = self._run_in(held, tuning)
        self._fading, self._shifter, self._tuning = self._fading or self._shifter, tuner, tuning
        self._is_fresh = True

    def next(self, held: Held) -> tuple[Floats | None, bool]:
        """Return what has come since, if that is enough, and whether some was skipped before it."""
        has_skipped = held.position - self._position > MAX_BEHIND_S * held.sample_rate
        if has_skipped:
            self._position, self._fading = held.position - round(_PIECE_S * held.sample_rate), None
            self._shifter = self._run_in(held, self._tuning)
        count = (held.position - self._position) // self._step * self._step
        samples = self._tuning.chosen(held.last(count, self._position + count), 2)
        if len(samples) < _FADE_S * held.sample_rate:
            return None, False
        self._position += count
        tuned = self._shifter.process(samples)
        if self._fading is not None or has_skipped:
            before = self._fading.process(samples) if self._fading else 0.0
            rise = np.sin(np.pi / 2 * np.minimum(1, np.arange(len(tuned)) / (_FADE_S * held.sample_rate))) ** 2
            tuned = before + rise[:, None] * (tuned - before)
        elif self._is_fresh:  # only now, for during the fade the last band would set the gain
            self._agc.forget()
            self._is_fresh = False
        self._fading = None
        tuned = self._anti_alias.process(tuned)[:: self._step]
        return np.asarray(self._agc.process(tuned) if self._tuning.even else tuned, "<f4"), has_skipped

    def _run_in(self, held: Held, tuning: Tuning) -> FrequencyShifter:
        tuner = tuning.tuner(held.sample_rate, held.channels, self.channels)
        tuner.process(tuning.chosen(held.last(round(RUN_IN_S * held.sample_rate), self._position), 2))
        return tuner
