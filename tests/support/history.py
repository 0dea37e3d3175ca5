"""A history written straight into the store, so that days take no time."""

import numpy as np

from hertzfall.server.history.rows import CELLS, StoredRow, packed


def spectrum(**cells):
    """-100 dB, but for cells given as at_500=-20."""
    levels_db = np.full(CELLS, -100, np.float32)
    for name, level_db in cells.items():
        levels_db[int(name.removeprefix("at_"))] = level_db
    return levels_db


def second(when, highest=None, mean=None, name="s", sample_rate=48_000, level_db=-30, offset_db=None):
    """Return the five rows that a recorder makes of one second."""
    highest = packed(spectrum() if highest is None else highest)
    levels = [level_db] * 4
    quarters = [
        StoredRow(0, 4 * when + i, sample_rate, offset_db, 0.25, *levels, *highest, None, None) for i in range(4)
    ]
    whole = StoredRow(
        1, when, sample_rate, offset_db, 1, *levels, *highest, *packed(spectrum() if mean is None else mean)
    )
    return [(name, row) for row in (*quarters, whole)]
