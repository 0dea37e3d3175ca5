"""The low third-octaves of the time in which the bass dominates, beside the threshold of hearing."""

import numpy as np
from numpy.typing import NDArray

from hertzfall.dsp.core.arrays import Doubles
from hertzfall.dsp.core.decibels import level_db
from hertzfall.dsp.spectrum.resolutions import Resolutions

from ..history.rows import CELLS, FMIN_HZ, LEVELS, Merged
from ..monitor.interval import HANN_BINS, QUICK_S, frame_size
from .contents import Bass, BassBand

DOMINANT_DB = 20  # LCeq over LAeq, from which DIN 45680 applies
_MIN_S = 300.0  # or half of the record, if that is less
# DIN 45680:1997 up to 100 Hz, and ISO 226 above.
_THRESHOLDS_DB = {
    12.5: 87,
    16: 79,
    20: 71,
    25: 63,
    31.5: 55.5,
    40: 48,
    50: 40.5,
    63: 33.5,
    80: 28,
    100: 23.5,
    125: 22.1,
    160: 17.9,
}


def find_bass(merged: Merged, counts: NDArray[np.bool_]) -> Bass | None:
    """Take calibrated mean spectra, and which of them count. Return None if the bass did not dominate for long."""
    laeq, lceq = (merged.levels_db[:, LEVELS.index(name)] for name in ("laeq", "lceq"))
    seconds = merged.seconds * counts
    weights = seconds * (lceq - laeq > DOMINANT_DB)
    if not weights.any() or weights.sum() < min(_MIN_S, seconds.sum() / 2):
        return None
    power = np.average(10 ** (merged.spectra_db.astype(np.float64) / 10), axis=0, weights=weights)
    bands = [
        BassBand(centre_hz=hz, level_db=round(level_db(_band_power(power, merged.sample_rate, hz)), 1), threshold_db=db)
        for hz, db in _THRESHOLDS_DB.items()
    ]
    a_db, c_db = (round(level_db(np.average(10 ** (each / 10), weights=weights)), 1) for each in (laeq, lceq))
    return Bass(seconds=round(float(weights.sum())), laeq=a_db, lceq=c_db, bands=bands)


def _band_power(power: Doubles, sample_rate: int, nominal_hz: float) -> float:
    """So low, the history's cells sample a smooth curve: its area over the frames' noise bandwidth is the power."""
    centre_hz = 10 ** (round(10 * np.log10(nominal_hz)) / 10)
    edges_hz = np.geomspace(FMIN_HZ, sample_rate / 2, CELLS + 1)
    inside_hz = np.diff(edges_hz.clip(centre_hz / 10**0.05, centre_hz * 10**0.05))
    resolutions = Resolutions(sample_rate, frame_size(sample_rate, QUICK_S))
    bandwidths_hz = sum(
        resolutions.share(index, edges_hz[1:]) * HANN_BINS * sample_rate / size
        for index, size in enumerate(resolutions.sizes)
    )
    return float(np.sum(power * inside_hz / bandwidths_hz))
