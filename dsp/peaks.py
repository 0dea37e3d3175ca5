"""The tones in a frame of power, measured between the bins."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .lobes import window_lobes
from .notes import nearest_note
from .peak_search import COLUMNS, FLOOR_BINS, POSITION, POWER, search
from .windows import DEFAULT_KAISER_BETA

_FALSE_ALARMS = 0.002  # the share of frames of white noise that may show a peak
_MEDIAN_EFFICIENCY = math.log(2) ** 2  # a median of n noise bins is as steady as a mean of 0.48 n
_LEAST_THRESHOLD = 2.0


class Peak(NamedTuple):
    """A tone. `snr_db` is its level over the mean level of the noise in one bin nearby."""

    frequency_hz: float
    level_db: float
    snr_db: float

    @property
    def note(self) -> str:
        return nearest_note(self.frequency_hz)[0]

    @property
    def cents(self) -> float:
        return nearest_note(self.frequency_hz)[1]


class PeakFinder:
    """Finds tones in frames of one size and window. It keeps no state, so threads may share it.

    `to_power` turns the frames' values into power: the noise bandwidth in hertz, if they are densities.
    """

    def __init__(
        self,
        sample_rate: float,
        fft_size: int,
        window: str,
        kaiser_beta: float = DEFAULT_KAISER_BETA,
        to_power: float = 1.0,
    ) -> None:
        self._bins = fft_size // 2 + 1
        self._bin_hz = sample_rate / fft_size
        self._to_power = to_power
        self._lobes = window_lobes(window, fft_size, kaiser_beta)
        # Noise exceeds T times a floor estimated from n samples with probability (1 + T/n)^-n.
        n = _MEDIAN_EFFICIENCY * min(FLOOR_BINS, self._bins) / self._lobes.noise_bandwidth_bins
        self._threshold = n * math.expm1(math.log(self._bins / _FALSE_ALARMS) / n)

    def find(
        self,
        power: Floats,
        count: int = 10,
        *,
        fmin: float = 0.0,
        fmax: float = math.inf,
        threshold_db: float = -math.inf,
        averages: float = 1.0,
    ) -> list[Peak]:
        """Return the loudest tones first. Fainter ones count when `power` averages independent frames."""
        if power.shape != (self._bins,) or power.dtype != np.float32 or not power.flags.c_contiguous:
            raise ValueError(f"power must be {self._bins} contiguous float32, not {power.shape} {power.dtype}")
        if count < 0:
            raise ValueError(f"count cannot be negative: {count}")
        # The exponent keeps the threshold a little above the gamma distribution's quantile for any count.
        threshold = max(_LEAST_THRESHOLD, 1 + (self._threshold - 1) / averages ** (2 / 3))
        median_of_mean = (1 - 1 / (9 * averages)) ** 3  # Wilson and Hilferty
        scratch, found = np.empty(2 * self._bins, np.float32), np.empty((self._bins // 2 + 1, COLUMNS))
        lobes = self._lobes
        total = search(power, lobes.tables, lobes.half_width_bins, threshold, median_of_mean, scratch, found)
        low, high = fmin / self._bin_hz, fmax / self._bin_hz
        tones = [tone for tone in found[:total].tolist() if low <= tone[POSITION] <= high]
        tones.sort(key=lambda tone: -tone[POWER])
        peaks = [
            Peak(
                position * self._bin_hz,
                10 * math.log10(level * self._to_power),
                10 * math.log10(level / floor),
            )
            for position, level, floor, *_ in tones[:count]
        ]
        return [peak for peak in peaks if peak.level_db >= threshold_db]
