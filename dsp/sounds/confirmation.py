"""Track confirmation: a sequential likelihood-ratio test on what a peak's band held in the last frames.

Each frame that shows the line adds to its score. One in which it is absent takes away as much, and one in which
something louder masks it takes nothing, or during activity a little. The line began where the score, summed
backwards, is highest.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles, Floats, Indices
from ..core.compiler import compiled, inlined
from ..core.vector import LANES
from .cells import HANN_CORRELATION_BINS, Spectrogram, cell_width_hz, frequency_of
from .frames import HOP_S, LONG_S
from .parameters import Parameters
from .peaks import COLUMNS, NOISE, POSITION, POWER, TOTAL, Peaks, estimate_into

ABSENT, MASKED, PRESENT, STEADY = range(4)  # what one frame says of a line

_OVERLAP = 2  # so many frames that overlap by three quarters hold as much evidence as one independent frame
_NOISE_DB, _NOISE_SHARE = 2.5, 0.2  # how far noise moves a level, and a position in half-widths, times the root SNR


class Gates(NamedTuple):
    """The parameters that compiled code needs."""

    steady_db: float
    steady_share: float
    present_db: float
    absent: float  # a ratio of powers
    hit: float  # a log-likelihood ratio

    @classmethod
    def of(cls, each: Parameters) -> "Gates":
        absent = 10 ** (-each.absent_db / 10)
        return cls(each.steady_db, each.steady_share, each.present_db, absent, -math.log(each.false_hit_rate))


class Confirmed(NamedTuple):
    """A new line."""

    frequency_hz: float
    half_width_hz: float
    power: float
    snr: float  # its power over the noise in its band
    start_s: float
    absent_s: float | None  # when it was last surely absent. None if it may have been there all along.


@inlined
def log_likelihood_ratio(seen: Doubles, width_bins: float) -> float:
    """Return it for a line against noise alone, whose sum over a band has a gamma distribution."""
    ratio = max(1.0, seen[TOTAL] / seen[NOISE])
    return float(width_bins / HANN_CORRELATION_BINS * (ratio - 1 - math.log(ratio)))


@inlined
def judge(seen: Doubles, position: float, power: float, half_width: int, width_bins: float, gates: Gates) -> int:
    """Return what an estimate says of the line that is expected there."""
    if log_likelihood_ratio(seen, width_bins) < gates.hit:
        return ABSENT if seen[TOTAL] < gates.absent * power else MASKED
    noise = math.sqrt(seen[NOISE] / max(power, seen[NOISE]))
    away_db = abs(10 * math.log10(seen[POWER] / power)) - _NOISE_DB * noise
    away = abs(seen[POSITION] - position) / half_width - _NOISE_SHARE * noise
    if away_db < gates.steady_db and away < gates.steady_share:
        return STEADY
    if away_db < gates.present_db and away < 0.5:
        return PRESENT
    return ABSENT if seen[TOTAL] < gates.absent * power else MASKED


@inlined
def _median(seen: Doubles, column: int) -> float:
    for one in seen:
        below = 0
        for other in seen:
            below += other[column] < one[column]
        if below == len(seen) // 2:
            return float(one[column])
    return float(seen[0, column])


@compiled
def _score(
    frames: Floats,
    rows: Indices,
    peaks: Peaks,
    cell_bins: Doubles,
    gates: Gates,
    worth: Doubles,
    scratch: Floats,
    latest: Doubles,
    out: Doubles,
) -> None:
    """Fill each peak's row with its score, position, power, how many frames ago it began and was absent, and noise.

    The line is expected to be as its median in the `latest` frames, for which that has room.
    """
    for peak in range(len(out)):
        centre, half_width = peaks.positions[peak], peaks.half_widths[peak]
        for ago in range(len(latest)):
            estimate_into(frames[rows[ago]], centre, half_width, scratch, latest[ago])
        position, power = _median(latest, POSITION), _median(latest, POWER)
        out[peak, 5] = _median(latest, NOISE)
        width_bins, score, best = (2 * half_width + 1) * cell_bins[peak], 0.0, 0.0
        began, absent, before = 0, -1, MASKED
        for ago in range(rows.size):
            seen = latest[min(ago, len(latest) - 1)]
            if ago >= len(latest):
                estimate_into(frames[rows[ago]], centre, half_width, scratch, seen)
            verdict = judge(seen, position, power, half_width, width_bins, gates)
            score += min(worth[verdict], log_likelihood_ratio(seen, width_bins) / _OVERLAP)
            if score < 0 and best < worth[STEADY] * len(latest) / 2:  # it is not there now
                break
            if verdict == before == ABSENT and absent < 0:
                absent = ago - 1
            if score > best and min(verdict, before) >= PRESENT:
                best, began, absent = score, ago, -1
            before = verdict
        out[peak, 0], out[peak, 1], out[peak, 2], out[peak, 3], out[peak, 4] = best, position, power, began, absent


def confirm(
    spectrogram: Spectrogram, peaks: Peaks, is_active: bool, parameters: Parameters, may_wander: bool = False
) -> list[Confirmed]:
    """Return those peaks, given in cells, that have stayed long enough to be lines.

    With `may_wander` their bands are wide, so that no frame can show them to be steady.
    """
    if not peaks.positions.size or spectrogram.count < parameters.confirm_frames:
        return []
    trials_per_day = spectrogram.frames.shape[1] * 86_400 / HOP_S
    threshold = math.log(trials_per_day / parameters.false_tracks_per_day)
    # However clear a frame is, it is worth only a part of the threshold: a note is as clear as a hum.
    steady = threshold / (parameters.confirm_frames - 0.1) / (parameters.caution if is_active else 1)
    worth = steady * np.array([-1, -parameters.masked_cost * is_active, 1 / parameters.caution, 1])  # by verdict
    worth[STEADY] = worth[PRESENT if may_wander else STEADY]
    rows, scores = spectrogram.newest_first, np.empty((peaks.positions.size, 6))
    cell_bins = cell_width_hz(frequency_of(peaks.positions)) * LONG_S
    scratch = np.empty(LANES, np.float32), np.empty((parameters.confirm_frames, COLUMNS))
    _score(spectrogram.frames, rows, peaks, cell_bins, Gates.of(parameters), worth, *scratch, scores)
    lines = []
    for peak in (scores[:, 0] > threshold).nonzero()[0].tolist():
        _, position, power, began, absent, noise = scores[peak].tolist()
        start_s = float(spectrogram.times_s[rows[int(began)]])
        if began == spectrogram.count - 1:  # it was there when the audio began
            start_s = max(0.0, start_s - LONG_S / 2)
        absent_s = float(spectrogram.times_s[rows[int(absent)]]) if absent >= 0 else None
        half_width_hz = float(peaks.half_widths[peak] * cell_bins[peak] / LONG_S)
        lines.append(Confirmed(float(frequency_of(position)), half_width_hz, power, power / noise, start_s, absent_s))
    return lines
