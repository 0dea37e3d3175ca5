"""A stored row, the time scales at which rows are kept, and how rows merge."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hertzfall.dsp import to_decibels
from hertzfall.dsp.core.arrays import Doubles, Floats, Indices
from hertzfall.dsp.spectrum import history_rows

CELLS = 1024
FMIN_HZ = 10.0
FANOUT = 4
TIERS_S = tuple(0.25 * FANOUT**tier for tier in range(8))  # up to 68 minutes
MEAN_TIER = 1  # the finest that has a mean spectrum
LEVELS = ("laeq", "lceq", "lzeq", "lafmax")
_NUMBERS_BYTES = 70  # of a row


class StoredRow(NamedTuple):
    """Slot n of a tier is the time from n to n + 1 times its length. All levels are dBFS."""

    tier: int
    slot: int
    sample_rate: int  # the cells run from 10 Hz to half of this, evenly in octaves
    offset_db: float | None  # to dB SPL, if that was known
    seconds: float  # of audio in it
    laeq: float
    lceq: float
    lzeq: float
    lafmax: float
    max_top_db: float
    max_cells: bytes
    mean_top_db: float | None
    mean_cells: bytes | None

    @property
    def levels_db(self) -> tuple[float, float, float, float]:
        """In the order of `LEVELS`."""
        return self.laeq, self.lceq, self.lzeq, self.lafmax

    @property
    def size_bytes(self) -> int:
        """About what it takes in the table."""
        return _NUMBERS_BYTES + len(self.max_cells) + len(self.mean_cells or b"")


def packed(levels_db: Floats) -> tuple[float, bytes]:
    top_db, cells = history_rows.pack(levels_db)
    squeezer = zlib.compressobj(1, zlib.DEFLATED, -9, 5, zlib.Z_HUFFMAN_ONLY)
    return top_db, squeezer.compress(cells) + squeezer.flush()


def cell_centres_hz(sample_rate: int) -> Doubles:
    return np.asarray(FMIN_HZ * (sample_rate / 2 / FMIN_HZ) ** ((np.arange(CELLS) + 0.5) / CELLS))


class Merged(NamedTuple):
    sample_rate: int
    seconds: Doubles  # 0 for a row with no data
    spectra_db: Floats
    levels_db: Doubles  # (rows, LEVELS)


def merge(rows: Sequence[StoredRow], spans: Indices, count: int, mean: bool, gains_db: Doubles | None = None) -> Merged:
    """Merge row i into rows `spans[i, 0]` to `spans[i, 1]` of `count`, on the cells of the highest sample rate."""
    column = dict(zip(StoredRow._fields, zip(*rows, strict=True), strict=True))
    rates, weights = np.array(column["sample_rate"]), np.array(column["seconds"])
    gains_db = np.zeros(len(rows)) if gains_db is None else gains_db
    name = "mean" if mean else "max"
    tops_db = np.array(column[f"{name}_top_db"]) + gains_db
    unpacked = bytearray(b"".join([zlib.decompress(each, -9, CELLS) for each in column[f"{name}_cells"]]))
    cells = np.frombuffer(unpacked, np.uint8).reshape(len(rows), CELLS)
    power = np.zeros((count, CELLS), np.float32)
    for rate in np.unique(rates):
        own, part = rates == rate, np.zeros_like(power)
        history_rows.merge(cells[own], tops_db[own], weights[own] if mean else None, spans[own], part)
        if rate != rates.max():
            part = _onto(part, rate, rates.max())
        (np.add if mean else np.maximum)(power, part, out=power)
    lengths = spans[:, 1] - spans[:, 0]
    sources = np.repeat(np.arange(len(rows)), lengths)
    targets = spans[sources, 0] + np.arange(sources.size) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    levels = 10 ** ((np.column_stack([column[level] for level in LEVELS]) + gains_db[:, None]) / 10)
    seconds, totals = np.bincount(targets, weights[sources], count), np.zeros((count, len(LEVELS)))
    np.add.at(totals[:, :3], targets, (levels[:, :3] * weights[:, None])[sources])
    np.maximum.at(totals[:, 3], targets, levels[sources, 3])
    divisors = np.maximum(seconds, 1e-9)[:, None]
    totals[:, :3] /= divisors
    spectra_db = to_decibels(power / divisors.astype(np.float32) if mean else power)
    return Merged(int(rates.max()), np.asarray(seconds, np.float64), spectra_db, to_decibels(totals).astype(np.float64))


def _onto(power: Floats, rate: int, higher_rate: int) -> Floats:
    """A higher rate's cells are wider, so each gets at least one of ours, as far as ours reach."""
    places = (np.log(cell_centres_hz(rate) / FMIN_HZ) / np.log(higher_rate / 2 / FMIN_HZ) * CELLS).astype(int)
    targets, firsts = np.unique(places, return_index=True)
    out = np.zeros_like(power)
    out[:, targets] = np.maximum.reduceat(power, firsts, axis=1)
    return out


def combined(rows: Sequence[StoredRow], tier: int, slot: int) -> StoredRow:
    """Return one row for all of these."""
    spans = np.tile(np.array([0, 1], np.int32), (len(rows), 1))
    highest = merge(rows, spans, 1, False)
    mean = packed(merge(rows, spans, 1, True).spectra_db[0]) if tier >= MEAN_TIER else (None, None)
    laeq, lceq, lzeq, lafmax = highest.levels_db[0].tolist()
    head = tier, slot, highest.sample_rate, rows[-1].offset_db, float(highest.seconds[0])
    return StoredRow(*head, laeq, lceq, lzeq, lafmax, *packed(highest.spectra_db[0]), *mean)
