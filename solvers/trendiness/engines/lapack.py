"""SciPy's LAPACK for compiled code, linked by name so that the callers can be cached.

Matrices are C-ordered with their lower triangle filled, which Fortran sees as the upper one.
"""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from solvers.arrays import FloatArray
from solvers.compiled import kernel


def _routine(library: str, name: str, n_arguments: int) -> Any:
    symbol = f"trendiness_{name}"
    add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * n_arguments))


_dpotrf = _routine("lapack", "dpotrf", 5)
_dpotri = _routine("lapack", "dpotri", 5)
_dtrtri = _routine("lapack", "dtrtri", 6)
_dtrmm = _routine("blas", "dtrmm", 11)
_dtrsm = _routine("blas", "dtrsm", 11)
_LEFT, _UPPER, _TRANSPOSED, _PLAIN = (np.array([ord(flag)], dtype=np.uint8) for flag in "LUTN")
_ONE = np.ones(1)


@kernel
def _integer(value: int) -> Any:
    cell = np.empty(1, dtype=np.int32)
    cell[0] = value
    return cell


@kernel
def factorise(K: FloatArray) -> bool:
    """Overwrite K with L; false when K is not positive definite."""
    n, status = _integer(len(K)), _integer(len(K))
    _dpotrf(_UPPER.ctypes, n.ctypes, K.ctypes, n.ctypes, status.ctypes)
    return status[0] == 0


@kernel
def invert(L: FloatArray) -> None:
    """Overwrite L with the lower triangle of K⁻¹."""
    n, status = _integer(len(L)), _integer(len(L))
    _dpotri(_UPPER.ctypes, n.ctypes, L.ctypes, n.ctypes, status.ctypes)


@kernel
def invert_factor(L: FloatArray) -> None:
    """Overwrite L with L⁻¹."""
    n, status = _integer(len(L)), _integer(len(L))
    _dtrtri(_UPPER.ctypes, _PLAIN.ctypes, n.ctypes, L.ctypes, n.ctypes, status.ctypes)


@kernel
def multiply_rows(L: FloatArray, rows: FloatArray) -> None:
    """Overwrite each row v with Lv."""
    n, m = _integer(len(L)), _integer(len(rows))
    _dtrmm(
        _LEFT.ctypes, _UPPER.ctypes, _TRANSPOSED.ctypes, _PLAIN.ctypes,
        n.ctypes, m.ctypes, _ONE.ctypes, L.ctypes, n.ctypes, rows.ctypes, n.ctypes,
    )  # fmt: skip


@kernel
def solve_rows(L: FloatArray, rows: FloatArray) -> None:
    """Overwrite each row v with L⁻¹v."""
    n, m = _integer(len(L)), _integer(len(rows))
    _dtrsm(
        _LEFT.ctypes, _UPPER.ctypes, _TRANSPOSED.ctypes, _PLAIN.ctypes,
        n.ctypes, m.ctypes, _ONE.ctypes, L.ctypes, n.ctypes, rows.ctypes, n.ctypes,
    )  # fmt: skip
