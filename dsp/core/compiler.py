"""Compile functions to machine code with numba, and cache the result wherever that is possible.

All use of numba's private names is here. Where one has gone, the public way serves: it costs memory, not results.
"""

import contextlib
import contextvars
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


_is_loading_only = contextvars.ContextVar("is_loading_only", default=False)


class _NotCached(Exception):
    pass


def compiled(function: F) -> F:
    """Compile an entry point on its first call. It releases the GIL and cannot allocate."""
    return _cached(function, _OPTIONS)


def c_address(function: Callable[..., Any], arguments: tuple[Any, ...]) -> int:
    """Compile a function for C code to call with these numba types, and return its address, which stays valid."""
    return int(numba.types.CompileResultWAP(_for_c(function, arguments)).__wrapper_address__())


@functools.cache
def _for_c(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    dispatcher: Any = _cached(function, {**_OPTIONS, "no_cfunc_wrapper": False})
    dispatcher.compile(arguments)
    return dispatcher.overloads[arguments]


def _cached(function: F, options: dict[str, Any]) -> F:
    dispatcher = numba.njit(**options)(function)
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


def runs_from_cache(step: Callable[[], object]) -> bool:
    """Run it as far as it needs nothing that the cache lacks, and return whether that was to its end.

    Where there is no cache, it compiles.
    """
    token = _is_loading_only.set(True)
    try:
        step()
    except _NotCached:
        return False
    finally:
        _is_loading_only.reset(token)
    return True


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
            result = self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            result = None
        if result is None and _is_loading_only.get():
            raise _NotCached
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)
            _ForgivingCache.saved = True
