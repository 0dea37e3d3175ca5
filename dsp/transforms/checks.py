"""The checks that the library's functions make on their arguments."""

from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .engines import MAX_POINTS


def numbers(values: ArrayLike, name: str = "x") -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind not in "fciub":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    if not array.size:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    return array


def sequence(values: ArrayLike, name: str = "x") -> NDArray[Any]:
    array = numbers(values, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    length(array.size, f"the length of {name}")
    return array


def length(n: Any, name: str = "n", most: int = MAX_POINTS) -> int:
    if not isinstance(n, int | np.integer):
        raise TypeError(f"{name} must be a whole number, not {n!r}")
    if not 1 <= n <= most:
        raise ValueError(f"{name} must be from 1 to {most}, not {n}")
    return int(n)


def is_single(array: NDArray[Any]) -> bool:
    """As in NumPy, only floats of up to 32 bits give single precision."""
    return array.dtype.char in "efF"


def check_choice(name: str, value: str, choices: object) -> None:
    """Raise ValueError unless `value` is one of a `Literal` type's."""
    if value not in get_args(choices):
        raise ValueError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")
