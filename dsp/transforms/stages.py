"""The radix-2 FFT on sixteen lanes at once, in single or double precision.

M complex samples are laid out as R = M/16 rows: lane l of row j is sample 16j + l.

1. `_gather` windows the rows and stores each at its bit-reversed place.
2. `_down_the_rows` runs the first log2(R) stages in place, in which all lanes share a twiddle.
3. `_across_the_lanes` multiplies row k, lane l by W_M^(kl), transposes each block of 16 rows and runs the
   last four stages. Each block then holds bins k0 + Rq onward in the row whose number is q, bits reversed.
4. For N = 2M real samples taken as pairs, `untangled` gives their spectrum from bins k and M - k.

Every stage is radix-2 decimation in time; two or three share each trip through memory. Where a register
holds only half a row, each trip takes the rows in two strips, since eight whole ones would not fit.
"""

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Doubles, Reals
from ..core.compiler import inlined
from ..core.vector import (
    LANES,
    STRIP,
    Row,
    broadcast_strip,
    imag,
    lane_shuffle,
    load,
    load_strip,
    negative,
    real,
    row,
    row_shuffle,
    scaled,
    store,
)
from .radix2 import bit_reversal, unit_roots

MIN_POINTS = 256  # complex ones
ROW = 2 * LANES  # floats in a row: the real parts, then the imaginary parts
# A spare cache line after each block keeps rows that are a power of two apart out of one cache set.
BLOCK = LANES * ROW + LANES
ROOT_HALF = 0.5**0.5

_even_lanes = lane_shuffle(lambda lane: 2 * lane)
_odd_lanes = lane_shuffle(lambda lane: 2 * lane + 1)
_low_halves = row_shuffle(lambda lane: lane + 8 * (lane >> 3))
_high_halves = row_shuffle(lambda lane: lane + 8 * (lane >> 3) + 8)
_even_quarters = row_shuffle(lambda lane: lane + 3 * (lane & 4))
_odd_quarters = row_shuffle(lambda lane: lane + 3 * (lane & 4) + 4)
_zip_low = row_shuffle(lambda lane: (lane & 12) + (lane >> 1 & 1) + STRIP * (lane & 1))
_zip_high = row_shuffle(lambda lane: (lane & 12) + (lane >> 1 & 1) + STRIP * (lane & 1) + 2)
_mirror = row_shuffle(lambda lane: 16 - lane)  # the first lane of b, then a backwards

Two = tuple[Row, Row]
Four = tuple[Row, Row, Row, Row]


@inlined
def _get(array: Reals, at: int) -> Row:
    return row(load(array, at), load(array, at + LANES))


@inlined
def _get_strip(array: Reals, at: int) -> Row:
    return row(load_strip(array, at), load_strip(array, at + LANES))


@inlined
def _put(array: Reals, at: int, z: Row) -> None:
    store(array, at, real(z))
    store(array, at + LANES, imag(z))


@inlined
def _twiddle(twiddles: Reals, span: int, k: int) -> Row:
    """Return W_(2 span)^k in every lane. An unsigned index spares numba's test for a negative one."""
    at = 2 * (span + k)
    return row(broadcast_strip(twiddles[np.uintp(at)]), broadcast_strip(twiddles[np.uintp(at + 1)]))


@inlined
def _place(row_number: int) -> int:
    return row_number * ROW + (row_number >> 4) * LANES


@inlined
def _butterfly(even: Row, odd: Row) -> Two:
    return even + odd, even - odd


@inlined
def _put_butterfly(work: Reals, at: int, apart: int, even: Row, odd: Row) -> None:
    _put(work, at, even + odd)
    _put(work, at + apart, even - odd)


@inlined
def _quarter_turn(z: Row) -> Row:
    """Multiply by W_4 = -i."""
    return row(imag(z), negative(real(z)))


@inlined
def _eighth_turn(z: Row) -> Row:
    """Multiply by W_8 = (1 - i)/√2."""
    return row(scaled(real(z) + imag(z), ROOT_HALF), scaled(imag(z) - real(z), ROOT_HALF))


@inlined
def _first_two_stages(a: Row, b: Row, c: Row, d: Row) -> Four:
    a, b = _butterfly(a, b)
    c, d = _butterfly(c, d)
    a, c = _butterfly(a, c)
    b, d = _butterfly(b, _quarter_turn(d))
    return a, b, c, d


@inlined
def _two_stages(work: Reals, at: int, span: int, k: int, twiddles: Reals) -> Four:
    step, pair = _place(span), _place(2 * span)
    w1, w2 = _twiddle(twiddles, span, k), _twiddle(twiddles, 2 * span, k)
    a, b = _butterfly(_get_strip(work, at), _get_strip(work, at + step) * w1)
    c, d = _butterfly(_get_strip(work, at + pair), _get_strip(work, at + pair + step) * w1)
    a, c = _butterfly(a, c * w2)
    b, d = _butterfly(b, _quarter_turn(d * w2))
    return a, b, c, d


@inlined
def _windowed(samples: Reals, at: int, window: Reals, weights_at: int) -> Row:
    low, high = load_strip(samples, at), load_strip(samples, at + STRIP)
    return row(
        _even_lanes(low, high) * load_strip(window, weights_at),
        _odd_lanes(low, high) * load_strip(window, weights_at + LANES),
    )


@inlined
def _windowed_four(samples: Reals, at: int, quarter: int, window: Reals, weights_at: int) -> Four:
    return _first_two_stages(
        _windowed(samples, at, window, weights_at),
        _windowed(samples, at + 2 * quarter, window, weights_at + ROW),
        _windowed(samples, at + quarter, window, weights_at + 2 * ROW),
        _windowed(samples, at + 3 * quarter, window, weights_at + 3 * ROW),
    )


@inlined
def _gather(samples: Reals, start: int, rows: int, window: Reals, window_step: int, places: Reals, work: Reals) -> None:
    """Window eight rows at a time, and run their first three stages, whose twiddles are constants."""
    eighth = rows // 8 * ROW
    for j in range(rows // 8):
        for lane in range(0, LANES, STRIP):
            at, weights_at, to = start + j * ROW + 2 * lane, j * window_step + lane, int(places[j]) + lane
            a, b, c, d = _windowed_four(samples, at, 2 * eighth, window, weights_at)
            e, f, g, h = _windowed_four(samples, at + eighth, 2 * eighth, window, weights_at + 4 * ROW)
            _put_butterfly(work, to, 4 * ROW, a, e)
            _put_butterfly(work, to + ROW, 4 * ROW, b, _eighth_turn(f))
            _put_butterfly(work, to + 2 * ROW, 4 * ROW, c, _quarter_turn(g))
            _put_butterfly(work, to + 3 * ROW, 4 * ROW, d, _quarter_turn(_eighth_turn(h)))


@inlined
def _two_stage_pass(work: Reals, rows: int, span: int, twiddles: Reals) -> None:
    step, pair = _place(span), _place(2 * span)
    for group in range(0, rows, 4 * span):
        for k in range(span):
            for lane in range(0, LANES, STRIP):
                at = _place(group + k) + lane
                a, b, c, d = _two_stages(work, at, span, k, twiddles)
                _put(work, at, a)
                _put(work, at + step, b)
                _put(work, at + pair, c)
                _put(work, at + pair + step, d)


@inlined
def _three_stage_pass(work: Reals, rows: int, span: int, twiddles: Reals) -> None:
    step, pair, apart = _place(span), _place(2 * span), _place(4 * span)
    for group in range(0, rows, 8 * span):
        for k in range(span):
            for lane in range(0, LANES, STRIP):
                at = _place(group + k) + lane
                a, b, c, d = _two_stages(work, at, span, k, twiddles)
                e, f, g, h = _two_stages(work, at + apart, span, k, twiddles)
                w3, w4 = _twiddle(twiddles, 4 * span, k), _twiddle(twiddles, 4 * span, span + k)
                _put_butterfly(work, at, apart, a, e * w3)
                _put_butterfly(work, at + pair, apart, c, _quarter_turn(g * w3))
                _put_butterfly(work, at + step, apart, b, f * w4)
                _put_butterfly(work, at + pair + step, apart, d, _quarter_turn(h * w4))


@inlined
def _down_the_rows(work: Reals, rows: int, twiddles: Reals) -> None:
    span = 8
    if rows == 16:
        for k in range(span):
            for lane in range(0, LANES, STRIP):
                at = k * ROW + lane
                odd = _get_strip(work, at + span * ROW) * _twiddle(twiddles, span, k)
                _put_butterfly(work, at, span * ROW, _get_strip(work, at), odd)
        return
    while span < rows:
        if rows == 4 * span or rows == 16 * span:  # never leave a single stage for the last pass
            _two_stage_pass(work, rows, span, twiddles)
            span *= 4
        else:
            _three_stage_pass(work, rows, span, twiddles)
            span *= 8


@inlined
def _across_the_lanes(work: Reals, rows: int, lane_twiddles: Reals, twiddles: Reals) -> None:
    """Each shuffle swaps one bit of the lane with one of the row, and that bit's stage follows at once.

    So the transposition needs only four rows in registers at a time.
    """
    for block in range(rows // LANES):
        for i in range(4):
            at, w = block * BLOCK + i * ROW, (block * LANES + 4 * i) * ROW
            a = _get(work, at) * _get(lane_twiddles, w)
            b = _get(work, at + 4 * ROW) * _get(lane_twiddles, w + ROW)
            c = _get(work, at + 8 * ROW) * _get(lane_twiddles, w + 2 * ROW)
            d = _get(work, at + 12 * ROW) * _get(lane_twiddles, w + 3 * ROW)
            a, c = _butterfly(_low_halves(a, c), _high_halves(a, c))
            b, d = _butterfly(_low_halves(b, d), _high_halves(b, d))
            _put_butterfly(work, at, 4 * ROW, _even_quarters(a, b), _odd_quarters(a, b))
            _put_butterfly(work, at + 8 * ROW, 4 * ROW, _even_quarters(c, d), _quarter_turn(_odd_quarters(c, d)))
        for i in range(4):
            q = (i >> 1) + 2 * (i & 1)
            w1, w2 = _twiddle(twiddles, 4, q), _twiddle(twiddles, 8, q)
            for lane in range(0, LANES, STRIP):
                at = block * BLOCK + 4 * i * ROW + lane
                a, b = _get_strip(work, at), _get_strip(work, at + ROW)
                c, d = _get_strip(work, at + 2 * ROW), _get_strip(work, at + 3 * ROW)
                a, c = _butterfly(_zip_low(a, c), _zip_high(a, c) * w1)
                b, d = _butterfly(_zip_low(b, d), _zip_high(b, d) * w1)
                _put_butterfly(work, at, ROW, _zip_low(a, b), _zip_high(a, b) * w2)
                _put_butterfly(work, at + 2 * ROW, ROW, _zip_low(c, d), _quarter_turn(_zip_high(c, d) * w2))


@inlined
def transform(
    samples: Reals, start: int, rows: int, window: Reals, window_step: int, tables: Reals, work: Reals
) -> None:
    """Run steps 1 to 3, with the tables that `make_tables` gives. Eight rows' weights are `window_step` apart."""
    twiddles = tables[rows * ROW * 3 // 2 :]
    _gather(samples, start, rows, window, window_step, twiddles[2 * rows :], work)
    _down_the_rows(work, rows, twiddles)
    _across_the_lanes(work, rows, tables, twiddles)


@inlined
def bins_at(work: Reals, q: int, block: int) -> Row:
    """Return the sixteen bins from Rq + 16 block on."""
    return _get(work, block * BLOCK + ((q & 1) * 8 + (q & 2) * 2 + (q & 4) // 2 + (q >> 3)) * ROW)


@inlined
def untangled(work: Reals, rows: int, q: int, block: int, above: Row, tables: Reals) -> tuple[Row, Row, Row]:
    """Return 2X[k] = E + W_N^k O and 2X*[M - k] = E - W_N^k O, where E, iO = Z[k] ± Z*[M - k].

    Call it for q < 8 and each block in order. The third result is the next call's `above`; the first is bins 0 to 15.
    Bin M/2 is left: it is its own partner, and is the conjugate of `work[ROW] + i work[ROW + LANES]`.
    """
    z, below = bins_at(work, q, block), bins_at(work, 15 - q, rows // LANES - 1 - block)
    partner = _mirror(below, above)
    even = row(real(z) + real(partner), imag(z) - imag(partner))
    odd = row(imag(z) + imag(partner), real(partner) - real(z))
    low, high = _butterfly(even, odd * _get(tables, rows * ROW + 2 * (q * rows + block * LANES)))
    return low, high, below


def _as_rows(values: NDArray[np.complex128]) -> Doubles:
    by_row = values.reshape(-1, LANES)
    return np.stack([by_row.real, by_row.imag], axis=1).ravel()


def make_window_table(weights: Doubles) -> Doubles:
    """Put a weight for each real and imaginary part in the order of their use."""
    return _as_rows(weights.view(np.complex128).reshape(8, -1, LANES)[bit_reversal(8)].transpose(1, 0, 2))


def make_tables(points: int) -> Doubles:
    """Return all the tables in one array, because every argument slows a call. Each is in the order of its use."""
    rows = points // LANES
    k = np.arange(rows).reshape(-1, 4, 4).transpose(0, 2, 1).reshape(-1, 1)
    spans = [1 << bits for bits in range(rows.bit_length() - 1)]
    targets = 8 * bit_reversal(rows // 8)
    return np.concatenate(
        [
            _as_rows(unit_roots(k * np.arange(LANES), points)),
            _as_rows(unit_roots(np.arange(points // 2), 2 * points)),
            np.concatenate([[0], *(unit_roots(np.arange(span), 2 * span) for span in spans)]).view(np.float64),
            targets * ROW + (targets >> 4) * LANES,  # multiples of 16 below 2^28, so exact in float32
        ]
    )


def work_size(points: int) -> int:
    return points // LANES**2 * BLOCK
