"""The one way to compile a kernel: cached on disk, single-threaded, with the GIL released.

A worker's heartbeat is a Python thread, so a kernel that held the GIL would lose its lease.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import config, njit

from solvers.cache import cache_folder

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
    # Numba reads this setting as it wraps a function. Other users of numba keep their own.
    usual, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder(function.__module__))
    try:
        dispatcher = njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    finally:
        config.CACHE_DIR = usual
    return cast(Function, dispatcher)
