"""Compile functions to machine code with numba, and cache the result wherever that is possible.

All use of numba's private names is here. Where one has gone, the public way serves: it costs memory, not results.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

try:
    from numba.core.caching import FunctionCache
    from numba.core.cpu import CPUTargetOptions
except ImportError:
    FunctionCache = CPUTargetOptions = object

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
}
if hasattr(CPUTargetOptions, "_nrt"):
    # Without numba's runtime a function that would allocate does not compile, and no reference is counted.
    _OPTIONS["_nrt"] = False


def compiled(function: F) -> F:
    """Compile an entry point on its first call. It releases the GIL and cannot allocate."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder is writable: compile at every start
        if hasattr(dispatcher, "_cache") and hasattr(FunctionCache, "_load_overload"):
            with contextlib.suppress(AttributeError):
                dispatcher._cache = _ForgivingCache(function)
                return cast(F, dispatcher)
        dispatcher.enable_caching()
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """Compile a helper into its callers, which must be compiled too."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def has_saved_code() -> bool:
    """Return whether this process has compiled anything that the next will find in the cache."""
    return _ForgivingCache.saved


@functools.cache
def _package_digest() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache whose faults (a full disk, a damaged file) cost a compilation and nothing more."""

    saved = False

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba watches only the function's own file, and would miss a change to an inlined helper.
        self._cache_file._source_stamp = (self._cache_file._source_stamp, _package_digest())

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The public method first imports all that numba can compile, and SciPy: 70 MB that running does not need.
            return self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)
            _ForgivingCache.saved = True
