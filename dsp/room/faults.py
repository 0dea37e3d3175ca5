"""Finds clipping and dropouts in the recording of a sweep."""

import numpy as np

from ..core.arrays import Floats

_MIN_FLAT_TOPS = 10
_MIN_STEP, _MIN_STEP_OF_PEAK = 5 / 32_768, 0.001  # into a flat top; a rounded one of 16 bits has less
_NEAR_FULL_SCALE, _MIN_NEAR_FULL_SCALE = 0.98, 50
_BLOCK_S = 0.002
_SILENT, _LOUD = 0.1, 0.02  # of the background's amplitude, and of the peak's
_BACKGROUND_PERCENT = 2  # of the surroundings, which hold the chirps and the decay too
_EDGE_S = 0.05  # a codec smears a dropout's edges


def has_flat_tops(samples: Floats) -> bool:
    """Return whether the waveform runs into a limit and stays there, at whatever level."""
    size = np.abs(samples)
    step = max(_MIN_STEP, _MIN_STEP_OF_PEAK * float(size.max()))
    at_limit = (samples == samples.max()) | (samples == samples.min())
    is_flat = at_limit[1:-2] & (samples[1:-2] == samples[2:-1]) & (samples[1:-2] == samples[3:])
    return int(np.count_nonzero(is_flat & (size[1:-2] - size[:-3] > step))) >= _MIN_FLAT_TOPS


def dwells_at_full_scale(samples: Floats) -> bool:
    """A codec or a resampler rounds flat tops, and this is all that is left of them."""
    return int(np.count_nonzero(np.abs(samples) >= _NEAR_FULL_SCALE)) >= _MIN_NEAR_FULL_SCALE


def has_dropout(samples: Floats, surroundings: Floats, sample_rate: int) -> bool:
    """Return whether it falls from loud to well under the background noise, as no sound in a room can, and returns."""
    spans = _spans(samples, sample_rate)
    quiet = _spans(surroundings, sample_rate)
    silent = np.flatnonzero(spans <= _SILENT * np.percentile(quiet, _BACKGROUND_PERCENT))
    loud = np.flatnonzero(spans > _LOUD * spans.max(initial=0))
    following = np.searchsorted(loud, silent)
    is_between = (following > 0) & (following < len(loud))
    return bool(np.any(silent[is_between] - loud[following[is_between] - 1] <= _EDGE_S / _BLOCK_S))


def _spans(samples: Floats, sample_rate: int) -> Floats:
    """Return each block's peak-to-peak value."""
    block = round(_BLOCK_S * sample_rate)
    return np.asarray(np.ptp(samples[: len(samples) // block * block].reshape(-1, block), axis=1))
