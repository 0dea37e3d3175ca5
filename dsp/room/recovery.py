"""From a recording of the test signal to the impulse response, or to the reason why there is none."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Doubles, Floats
from ..filters.convolution import correlate
from ..transforms.checks import sequence
from .clock import MAX_DRIFT, find_chirps
from .deconvolution import deconvolve
from .faults import dwells_at_full_scale, has_dropout, has_flat_tops
from .harmonics import Harmonics, harmonic_distortion
from .impulse import LEAD_S, Impulse, octaves, time_zero
from .sweep import LEVEL_DB, LOW_HZ, SIGNAL_S, SWEEP, SWEEP_START_S, highest_hz

MAX_IMPULSE_S = 8.0
MIN_SAMPLE_RATE = 8000

_EARLIEST_S = 0.3  # by how much the direct sound may come before the strongest
_ARRIVAL_S, _ARRIVAL_DELAYS = 0.03, 10  # an octave responds within so long of time zero, plus so many filter delays
_MIN_RISE = 100.0  # in power, of its peak over the mean before it
_MIN_OCTAVES = 3  # other sounds pass for the sweep in one or two
_SUBWOOFER_HZ = {63, 125}
_MIN_HELD_S = 3.0  # of the sweep
_CLIPPED_THD_DB = -34.0

Fault = Literal["no-sweep", "cut-short", "clipped", "lost-audio"]


class SweepError(ValueError):
    """The recording gives no response that could be trusted."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(fault)
        self.fault = fault


class Recovered(NamedTuple):
    impulse: Impulse  # in which 1 is as loud as what was played
    drift_ppm: float | None  # by how much the recorder's clock is fast; None if the chirps were not heard
    tail_s: float  # how long the recording goes on after the sweep
    harmonics: Harmonics

    def recorded_s(self, frequency_hz: float) -> float:
        """Return how much of the decay at a frequency the recording holds. The lows were played first."""
        return self.tail_s + SWEEP.duration_s - SWEEP.time_s(frequency_hz)


def recover_impulse(recording: ArrayLike, sample_rate: int, level_db: float = LEVEL_DB) -> Recovered:
    """Find `sweep_signal`, played at `level_db`, anywhere in one channel's samples. Raise SweepError."""
    samples = np.asarray(sequence(recording, "recording"), np.float32)
    if sample_rate < MIN_SAMPLE_RATE or not np.all(np.isfinite(samples)):
        raise ValueError(f"the samples must be finite, and their rate at least {MIN_SAMPLE_RATE} Hz")
    start = _strongest_arrival(samples, sample_rate)
    chirps = find_chirps(samples, sample_rate, start)
    drift = chirps.drift() if chirps else 0.0

    # The drift is undone by deconvolving with the sweep as the recorder's clock saw it.
    played = 10 ** (level_db / 20) * SWEEP.samples(sample_rate * (1 + (drift if abs(drift) <= MAX_DRIFT else 0)))
    first = start - round((_EARLIEST_S + LEAD_S) * sample_rate)
    piece = _cut(samples, first, start + len(played) + round(MAX_IMPULSE_S * sample_rate))
    response = deconvolve(piece, played, sample_rate, LOW_HZ, highest_hz(sample_rate))
    lead = round(LEAD_S * sample_rate)
    zero = lead + time_zero(response[lead : start - first + lead], response[:lead])
    impulse = Impulse(response[zero - lead : zero + round(MAX_IMPULSE_S * sample_rate)], sample_rate, lead)

    start, tail_s = first + zero, (len(samples) - first - zero - len(played)) / sample_rate
    swept = samples[max(0, start) : max(0, start + len(played))]
    if len(swept) < _MIN_HELD_S * sample_rate or not _is_response(impulse, has_chirps=chirps is not None):
        raise SweepError("no-sweep")
    if tail_s < 0 or start + SWEEP.time_s(LOW_HZ) * sample_rate < 0:
        raise SweepError("cut-short")
    harmonics = harmonic_distortion(response, zero, sample_rate, min(tail_s, MAX_IMPULSE_S))
    if has_flat_tops(swept) or (dwells_at_full_scale(swept) and harmonics.highest_db() > _CLIPPED_THD_DB):
        raise SweepError("clipped")
    signal = samples[max(0, start - round(SWEEP_START_S * sample_rate)) :][: round(SIGNAL_S * sample_rate)]
    has_slipped = chirps is not None and (abs(drift) > MAX_DRIFT or not chirps.agree_with(response, first, drift))
    if has_slipped or has_dropout(swept, signal, sample_rate):
        raise SweepError("lost-audio")
    recovered = Recovered(impulse, 1e6 * drift if chirps else None, tail_s, harmonics)
    return recovered._replace(impulse=impulse.until(recovered.recorded_s(LOW_HZ)))


def _strongest_arrival(samples: Floats, sample_rate: int) -> int:
    """Return where the sweep seems to begin. Correlating with its slope weighs all frequencies alike."""
    slope = np.diff(SWEEP.samples(sample_rate), prepend=0).astype(np.float32)
    return int(np.abs(correlate(samples, slope)).argmax()) - (len(slope) - 1)


def _cut(samples: Floats, start: int, stop: int) -> Doubles:
    """What lies beyond the recording is silence. Its DC offset would be a step there."""
    piece, held = np.zeros(stop - start), samples[max(0, start) : max(0, stop)]
    piece[max(0, -start) :][: len(held)] = held - (held.mean() if len(held) else 0)
    return piece


def _is_response(impulse: Impulse, has_chirps: bool) -> bool:
    """Return whether several octaves spring out of the noise together, as only the sweep makes them.

    After the chirps one is enough: the others may have been shifted by lost audio.
    """
    bands, rate = list(octaves(impulse.until(1.0))), impulse.sample_rate
    start, least = impulse.zero - round(_ARRIVAL_S * rate), 1e-6 * max(octave.energy.max() for octave in bands)
    rising = set()
    for octave in bands:
        stop = impulse.zero + round((_ARRIVAL_S + _ARRIVAL_DELAYS * octave.delay_s) * rate)
        if octave.energy[start:stop].max() > max(_MIN_RISE * octave.energy[:start].mean(), least):
            rising.add(octave.centre_hz)
    return len(rising) >= (1 if has_chirps else _MIN_OCTAVES) or rising == _SUBWOOFER_HZ
