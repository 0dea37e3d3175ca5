"""Medians and other ranks of runs of bins, by counting on vectors instead of sorting. Runs are whole vectors."""

from ..core.arrays import Floats
from ..core.compiler import inlined
from ..core.vector import LANES, count_below, float_bits, float_from_bits, load


@inlined
def count_under(power: Floats, start: int, count: int, limit: float) -> int:
    below = 0
    for at in range(start, start + count, LANES):
        below += count_below(load(power, at), limit)
    return below


@inlined
def ranked(power: Floats, start: int, count: int, rank: int, bits: int) -> float:
    """Return the value with `rank` of the `count` bins below it, by bisecting its leading `bits` bits."""
    value, step = 0, 1 << 30
    for _ in range(bits):
        trial = float_from_bits(value + step)
        value += step if count_under(power, start, count, trial) <= rank else 0
        step >>= 1
    return float_from_bits(value + step)


@inlined
def ranked_in_vector(power: Floats, rank: int, bits: int) -> float:
    """Return the same as `ranked`, for the first `LANES` bins. No count here waits for another, as a bisection's do."""
    lanes, value = load(power, 0), 0
    for lane in range(LANES):
        value = max(value, float_bits(power[lane]) * (count_below(lanes, power[lane]) <= rank))
    step = 1 << 30 - bits
    return float_from_bits(value & -2 * step | step)
