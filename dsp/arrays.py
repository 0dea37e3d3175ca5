"""Names for the array types that the package passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Indices = NDArray[np.int32]
Bytes = NDArray[np.uint8]

VECTOR_BYTES = 64


def aligned_zeros(count: int) -> Floats:
    """Return float32 zeros that start on a cache line, so that no vector access straddles two."""
    raw = np.zeros(count + VECTOR_BYTES // 4, np.float32)
    start = -raw.ctypes.data % VECTOR_BYTES // 4
    return raw[start : start + count]
