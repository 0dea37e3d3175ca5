"""Which channel of a recording is measured: the one named, or the first unless only the second has the microphone."""

import numpy as np

from hertzfall.dsp.core.arrays import Floats

from ..model.selection import check_has_channel

_DEAD_SHARE = 0.03  # of the other's RMS: 30 dB under it
_LARGEST = 2.0**32  # beyond which the analysis too takes a sample as zero


def wanted_columns(block: Floats, channel: int | None) -> Floats:
    """Return a finite copy of those that may be needed."""
    check_has_channel(block.shape[1], channel or 1)
    columns = block[:, :2] if channel is None else block[:, channel - 1 : channel]
    return np.where(np.abs(columns) <= _LARGEST, columns, np.float32(0))


def chosen_channel(columns: Floats, channel: int | None) -> tuple[Floats, int]:
    """Return the samples, and their channel's number."""
    is_second = columns.shape[1] > 1 and columns[:, 0].std() < _DEAD_SHARE * columns[:, 1].std()
    return np.ascontiguousarray(columns[:, int(is_second)]), channel or 1 + int(is_second)
