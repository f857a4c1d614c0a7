"""The one way to compile a kernel: cached on disk, single-threaded, with the GIL released.

A worker's heartbeat is a Python thread, so a kernel that held the GIL would lose its lease.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile with sums free to be reordered and fused, which lets reductions vectorise."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def inline_kernel(function: Function) -> Function:
    """Compile a small helper into each of its callers."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    if is_jitted(dispatcher):  # false under NUMBA_DISABLE_JIT
        _watch_imported_kernels(dispatcher)
    return cast(Function, dispatcher)


def _watch_imported_kernels(dispatcher: Any) -> None:
    """Make a cached kernel stale when a kernel that its module imports by name has changed.

    Numba watches a kernel's own file only, and would go on running an old copy of its callees.
    """
    index = dispatcher._cache._cache_file
    imported = [
        other._cache._cache_file._source_stamp
        for other in dispatcher.py_func.__globals__.values()
        if is_jitted(other) and other.__module__ != dispatcher.__module__
    ]
    index._source_stamp = (index._source_stamp, *dict.fromkeys(imported))
