"""Cholesky elimination of one dense panel, the step that chains and graphs have in common.

A panel is the rows `top : top + height` of a matrix and holds [S | C]: a symmetric S in its first
`height` columns, zeros up to whole lanes, then C up to `width`. Factoring leaves [R | R⁻ᵀC] with
RᵀR = S. The diagonal of R is stored inverted, and what lies below it is never read.
Right-hand sides are (1, width) matrices laid out like a row of the panel.
"""

import math

from solvers.arrays import FloatArray
from solvers.compiled import vector_kernel
from solvers.trend.lanes import (
    LANES,
    load_full,
    spread,
    store_full,
    total,
    zeros,
)


@vector_kernel
def subtract_products(
    out: FloatArray,
    row: int,
    column: int,
    U: FloatArray,
    start: int,
    stop: int,
    left: int,
    end: int,
) -> None:
    """Take  U[start:stop, left:left + 8]ᵀ U[start:stop, left:end]  from `out` at (row, column)."""
    for right in range(left, end, LANES):
        at = column + right - left
        t0, t1 = load_full(out, (row, at)), load_full(out, (row + 1, at))
        t2, t3 = load_full(out, (row + 2, at)), load_full(out, (row + 3, at))
        t4, t5 = load_full(out, (row + 4, at)), load_full(out, (row + 5, at))
        t6, t7 = load_full(out, (row + 6, at)), load_full(out, (row + 7, at))
        for k in range(start, stop):
            u = load_full(U, (k, right))
            t0 -= spread(U, (k, left)) * u
            t1 -= spread(U, (k, left + 1)) * u
            t2 -= spread(U, (k, left + 2)) * u
            t3 -= spread(U, (k, left + 3)) * u
            t4 -= spread(U, (k, left + 4)) * u
            t5 -= spread(U, (k, left + 5)) * u
            t6 -= spread(U, (k, left + 6)) * u
            t7 -= spread(U, (k, left + 7)) * u
        store_full(out, (row, at), t0)
        store_full(out, (row + 1, at), t1)
        store_full(out, (row + 2, at), t2)
        store_full(out, (row + 3, at), t3)
        store_full(out, (row + 4, at), t4)
        store_full(out, (row + 5, at), t5)
        store_full(out, (row + 6, at), t6)
        store_full(out, (row + 7, at), t7)


@vector_kernel
def factor_panel(U: FloatArray, top: int, height: int, width: int) -> None:
    """Factor in place. A panel of more than eight rows needs spare rows up to whole lanes."""
    for first in range(0, height, LANES):
        if first:
            subtract_products(U, top + first, first, U, top, top + first, first, width)
        for j in range(first, min(first + LANES, height)):
            pivot = U[top + j, j]
            for k in range(top + first, top + j):
                pivot -= U[k, j] * U[k, j]
            # A pivot lost to rounding freezes its variable for this one step.
            inverse = 1 / math.sqrt(pivot) if pivot > 0 else 0.0
            for c in range(first, width, LANES):
                row = load_full(U, (top + j, c))
                for k in range(top + first, top + j):
                    row -= spread(U, (k, j)) * load_full(U, (k, c))
                store_full(U, (top + j, c), row * inverse)
            U[top + j, j] = inverse


@vector_kernel
def substitute_forward(U: FloatArray, top: int, height: int, width: int, x: FloatArray) -> None:
    """Turn x = [a | b] into [y | b − (R⁻ᵀC)ᵀy], where y = R⁻ᵀa."""
    for first in range(0, height, LANES):
        last = min(first + LANES, height)
        for j in range(first, last):
            value = x[0, j]
            for k in range(first, j):
                value -= U[top + k, j] * x[0, k]
            x[0, j] = value * U[top + j, j]
        for c in range(first + LANES, width, LANES):
            rest = load_full(x, (0, c))
            for k in range(first, last):
                rest -= spread(x, (0, k)) * load_full(U, (top + k, c))
            store_full(x, (0, c), rest)


@vector_kernel
def substitute_back(U: FloatArray, top: int, height: int, width: int, x: FloatArray) -> None:
    """Turn x = [y | b] into [R⁻¹(y − R⁻ᵀC b) | b]. The padding of x must be finite."""
    for first in range((height - 1) // LANES * LANES, -1, -LANES):
        last = min(first + LANES, height)
        for j in range(first, last):
            known = zeros()
            for c in range(first + LANES, width, LANES):
                known += load_full(U, (top + j, c)) * load_full(x, (0, c))
            x[0, j] -= total(known)
        for j in range(last - 1, first - 1, -1):
            value = x[0, j]
            for k in range(last - 1, j, -1):
                value -= U[top + j, k] * x[0, k]
            x[0, j] = value * U[top + j, j]
