"""Window, FFT and power by Intel IPP, called from a compiled loop."""

import ctypes
import functools
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from hertzfall.dsp.core.arrays import Floats, aligned_zeros

_NO_DIVISION, _NO_HINT = 8, 0
_FOLDER = Path(sys.prefix) / "lib"


def is_installed() -> bool:
    return (_FOLDER / "libipps.so.12").exists()


@functools.cache
def _library() -> Any:
    """Its loader seeks each processor's code beside itself, under names that its wheel lacks."""
    with tempfile.TemporaryDirectory() as folder:
        for path in _FOLDER.glob("libipp*.so.12"):
            for name in (path.name, f"{path.name}.1"):
                (Path(folder) / name).symlink_to(path)
        core, _, signal = (
            ctypes.CDLL(f"{folder}/libipp{part}.so.12.1", ctypes.RTLD_GLOBAL) for part in ("core", "vm", "s")
        )
        core.ippInit()
        signal.ippsGetLibVersion.restype = ctypes.c_void_p
        signal.ippsGetLibVersion()
    return signal


def version() -> str:
    """With the name of the code that it has chosen for this processor."""
    name, number = (ctypes.c_char_p * 2).from_address(_library().ippsGetLibVersion() + 24)
    return f"{name.decode()} {number.decode()}"


@functools.cache
def _loop() -> Callable[..., None]:
    library, address, count = _library(), ctypes.c_size_t, ctypes.c_int
    multiply, transform, square = library.ippsMul_32f, library.ippsFFTFwd_RToCCS_32f, library.ippsPowerSpectr_32fc
    multiply.argtypes, transform.argtypes = [address] * 3 + [count], [address] * 4
    square.argtypes = [address] * 2 + [count]

    @numba.njit
    def loop(samples: Floats, hop: int, out: Floats, places: tuple[int, int, int, int, int]) -> None:
        window, frame, spectrum, plan, work = places
        bins = out.shape[1]
        for index in range(out.shape[0]):
            multiply(samples.ctypes.data + np.uintp(4 * hop * index), window, frame, 2 * (bins - 1))
            transform(frame, spectrum, plan, work)
            square(spectrum, out.ctypes.data + np.uintp(4 * bins * index), bins)

    return loop


def power_call(window: Floats, hop: int, _batch: int) -> Callable[[Floats, Floats], None]:
    library, order, sizes = _library(), window.size.bit_length() - 1, [ctypes.c_int() for _ in range(3)]
    assert library.ippsFFTGetSize_R_32f(order, _NO_DIVISION, _NO_HINT, *map(ctypes.byref, sizes)) == 0
    tables, setup, work = (aligned_zeros(size.value + 1, np.uint8) for size in sizes)
    weights, frame, spectrum = (aligned_zeros(window.size + 2) for _ in range(3))
    weights[:-2], plan = window, ctypes.c_void_p()
    memory = (ctypes.c_void_p(each.ctypes.data) for each in (tables, setup))
    assert library.ippsFFTInit_R_32f(ctypes.byref(plan), order, _NO_DIVISION, _NO_HINT, *memory) == 0
    loop, places = _loop(), (weights.ctypes.data, frame.ctypes.data, spectrum.ctypes.data, plan.value, work.ctypes.data)

    def call(samples: Floats, out: Floats, _kept: object = (tables, work, weights, frame, spectrum)) -> None:
        loop(samples, hop, out, places)

    return call
