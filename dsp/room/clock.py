"""Times a recorder's clock by the two chirps, and checks that the sweep kept step with them.

Both chirps pass through the same room, so the lag between their responses is the clock's alone.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..core.arrays import Doubles, Floats
from ..transforms.fourier import irfft, rfft, rfftfreq
from .deconvolution import deconvolve, padded_size
from .sweep import CHIRP, CHIRP_STARTS_S, SWEEP_START_S, highest_hz, ramp

MAX_DRIFT = 500e-6  # more than any crystal, so it is lost audio

_SPACING_S = CHIRP_STARTS_S[1] - CHIRP_STARTS_S[0]
_SEARCHED_S = 3.0  # to either side of where the chirps should be
_BLOCK_S = 0.005
_MIN_PROMINENCE = 30.0  # of a chirp's peak over the usual block's, in power
_COMPARED_S = 0.04  # around the strongest arrival; later sound changes with the air
_BAND_EDGES_HZ = (500, 1400, 2800, 5600, 11_200, 16_000)
_MAX_BAND_START = 0.8  # of the highest frequency measured
_SAME, _DIFFERENT = 0.85, 0.5  # correlation coefficients
_MAX_SLIP_S = 0.0002
_OVERSAMPLING = 16


class Chirps(NamedTuple):
    """The responses to the two, around their strongest arrival, cut out one nominal spacing apart."""

    first: Doubles
    second: Doubles
    position: int  # of the first piece in the recording
    sample_rate: int

    def drift(self) -> float:
        """Return by what share the recorder's clock is faster than the player's."""
        lags_s, correlation = _correlation(self.first, self.second, self.sample_rate, 0, np.inf)
        at = int(np.clip(correlation.argmax(), 1, len(correlation) - 2))
        before, peak, after = correlation[at - 1 : at + 2]
        between = 0.5 * (before - after) / min(before - 2 * peak + after, -1e-12)
        return float((lags_s[at] + between * (lags_s[1] - lags_s[0])) / _SPACING_S)

    def agree_with(self, response: Doubles, position: int, drift: float) -> bool:
        """Return whether the sweep's response, whose sample 0 is at `position`, is the chirps' and at its time.

        A band counts only if the chirps are clear enough there to agree with each other.
        """
        rate = self.sample_rate
        start = self.position + round((SWEEP_START_S - CHIRP_STARTS_S[0]) * rate * (1 + drift)) - position
        swept = response.take(np.arange(start, start + len(self.first)), mode="wrap")
        for band in itertools.pairwise(_BAND_EDGES_HZ):
            if (
                band[0] > _MAX_BAND_START * highest_hz(rate)
                or _correlation(self.first, self.second, rate, *band)[1].max() < _SAME
            ):
                continue
            lags_s, correlation = _correlation(self.first, swept, rate, *band)
            if correlation[np.abs(lags_s) <= _MAX_SLIP_S].max() < max(_DIFFERENT, _SAME * correlation.max()):
                return False
        return True


def find_chirps(recording: Floats, sample_rate: int, sweep_start: int) -> Chirps | None:
    """Look for two like arrivals the chirps' spacing apart, near where they belong."""
    expected = sweep_start - round((SWEEP_START_S - CHIRP_STARTS_S[0]) * sample_rate)
    start = max(0, expected - round(_SEARCHED_S * sample_rate))
    piece = recording[start : max(0, expected + round((_SEARCHED_S + _SPACING_S) * sample_rate))]
    block, spacing, half = (round(each * sample_rate) for each in (_BLOCK_S, _SPACING_S, _COMPARED_S / 2))
    if len(piece) < spacing + 2 * block:
        return None
    top_hz = min(_BAND_EDGES_HZ[-1], highest_hz(sample_rate))
    response = deconvolve(piece, CHIRP.samples(sample_rate), sample_rate, _BAND_EDGES_HZ[0], top_hz)
    count = (len(piece) - spacing) // block
    peaks = [np.square(response[at : at + count * block]).reshape(count, block).max(axis=1) for at in (0, spacing)]
    in_both = np.minimum(*peaks)
    if in_both.max() <= _MIN_PROMINENCE * np.median(in_both):
        return None
    at = int(in_both.argmax()) * block + block // 2 - half
    first, second = (response.take(np.arange(each, each + 2 * half), mode="wrap") for each in (at, at + spacing))
    are_alike = _correlation(first, second, sample_rate, 0, np.inf)[1].max() > _DIFFERENT
    return Chirps(first, second, start + at, sample_rate) if are_alike else None


def _correlation(a: Doubles, b: Doubles, sample_rate: int, low_hz: float, high_hz: float) -> tuple[Doubles, Doubles]:
    """Return fine lags of `b` after `a`, and their correlation coefficient within a band at each."""
    size, places = padded_size(2 * len(a)), np.linspace(0, 1, len(a))
    window, hz = ramp(places, 0, 0.25) * ramp(places, 1, 0.75), rfftfreq(size, 1 / sample_rate)
    first, second = (rfft(each * window, size) * ((hz >= low_hz) & (hz < high_hz)) for each in (a, b))
    norm = 2 * np.sqrt(np.sum(np.abs(first) ** 2) * np.sum(np.abs(second) ** 2))
    fine = size * _OVERSAMPLING
    correlation = irfft(second * first.conj(), fine, norm="forward") / max(norm, 1e-300)
    return (np.arange(fine) - fine // 2) / (_OVERSAMPLING * sample_rate), np.roll(correlation, fine // 2)
