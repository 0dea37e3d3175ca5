"""Names for the array types that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Indices = NDArray[np.int32]
Bytes = NDArray[np.uint8]

VECTOR_BYTES = 64

TINY = 1e-30  # added in a recursive filter, it keeps a decay in silence out of the slow subnormal numbers


def aligned_zeros(count: int, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Return zeros that start on a cache line, so that no vector access straddles two."""
    raw = np.zeros(count + VECTOR_BYTES, dtype)
    start = -raw.ctypes.data % VECTOR_BYTES // raw.itemsize
    return raw[start : start + count]
