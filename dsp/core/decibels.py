"""Linear power to decibels, with a logarithm that vectorises."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .compiler import compiled
from .vector import float_bits, float_from_bits

FLOOR_DB = -200.0
FLOOR_POWER = 1e-20

_ROOT_HALF_BITS = 0x3F3504F3
_DB_PER_OCTAVE = np.float32(10 * math.log10(2))
_C1, _C3, _C5, _C7 = (np.float32(20 / math.log(10) / order) for order in (1, 3, 5, 7))


@compiled
def _convert(power: Floats, out: Floats) -> None:
    # power = 2^e m with m in [√½, √2), and ln m = 2 atanh(s) = 2(s + s³/3 + …) for s = (m - 1)/(m + 1).
    one, least = np.float32(1), np.float32(FLOOR_POWER / 2)
    for i in range(power.size):
        bits = float_bits(power[i] if power[i] > least else least)
        exponent = np.int32(bits - _ROOT_HALF_BITS) >> np.int32(23)
        mantissa = float_from_bits(bits - (exponent << 23))
        s = (mantissa - one) / (mantissa + one)
        square = s * s
        series = s * (_C1 + square * (_C3 + square * (_C5 + square * _C7)))
        out[i] = max(np.float32(np.int32(exponent)) * _DB_PER_OCTAVE + series, np.float32(FLOOR_DB))


def to_decibels(power: ArrayLike) -> Floats:
    """Return 10 log10(power) in float32, to 0.0001 dB. The result is finite and no lower than -200."""
    values = np.asarray(power, np.float32, order="C")
    out = np.empty(values.shape, np.float32)
    _convert(values.ravel(), out.ravel())
    return out


def level_db(power: float) -> float:
    """Return the same for one number."""
    return 10 * math.log10(power) if power > FLOOR_POWER else FLOOR_DB
