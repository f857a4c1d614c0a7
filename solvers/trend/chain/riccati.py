"""Solve with the Hessian by a Riccati recursion: O(m³p²) a knot, however far knots interact."""

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.compiled import inline_kernel, kernel
from solvers.trend.chain.hessian import Hessian, pull_back
from solvers.trend.lanes import LANES, load, padded, store, total, zeros


@inline_kernel
def _advance(phi: FloatArray, j: int, C: FloatArray, half: FloatArray) -> None:
    """C ← (Φ ⊗ I)ᵀ C (Φ ⊗ I), where C[i, a, b, h] is entry (i, h) of block (a, b)."""
    p, m, _, width = C.shape
    for c in range(0, width, LANES):
        for a in range(m):
            for b in range(m):
                for i in range(p):
                    value = zeros()
                    for e in range(m):
                        value += phi[j, e, b] * load(C, (i, a, e, c))
                    store(half, (i, a, b, c), value)
        for a in range(m):
            for b in range(m):
                for i in range(p):
                    value = zeros()
                    for e in range(m):
                        value += phi[j, e, a] * load(half, (i, e, b, c))
                    store(C, (i, a, b, c), value)


@kernel
def solve_by_recursion(
    hessian: Hessian, damping: float, free: BoolArray, d: FloatArray
) -> FloatArray:
    """Overwrite d with (H + damping · diag H)⁻¹ d on the free knots and 0 elsewhere.

    This is an LDLᵀ factorisation in which all the knots already eliminated act through one
    (mp × mp) matrix, Γ_j ⊗ I − C. Returns the pivots.
    """
    phi, gamma, u = hessian
    s, p = u.shape
    m = phi.shape[1]
    top, width = m - 1, padded(p)
    C, half = np.zeros((p, m, m, width)), np.empty((p, m, m, width))
    gains, carried, pivots = np.zeros((s, m, p)), np.zeros((s + 1, m, p)), np.empty(s)
    for j in range(s):
        _advance(phi, j, C, half)
        pivot, rest = 0.0, d[j]
        for c in range(0, p, LANES):
            direction = load(u, (j, c))
            for b in range(m):
                gain, moved = gamma[j, top, b] * direction, zeros()
                for i in range(p):
                    gain -= u[j, i] * load(C, (i, top, b, c))
                for e in range(m):
                    moved += phi[j, e, b] * load(carried, (j, e, c))
                store(gains, (j, b, c), gain)
                store(carried, (j + 1, b, c), moved)
            pivot += total(gain * direction)
            rest -= total(moved * direction)
        if not free[j]:
            d[j], pivots[j] = 0.0, 1.0
            continue
        pivots[j] = abs(pivot) + damping * gamma[j, top, top]
        inverse = 1 / pivots[j]
        d[j] = rest * inverse
        for c in range(0, p, LANES):
            for b in range(m):
                scaled = inverse * load(gains, (j, b, c))
                store(carried, (j + 1, b, c), load(carried, (j + 1, b, c)) + rest * scaled)
                for a in range(m):
                    for i in range(p):
                        store(C, (i, a, b, c), load(C, (i, a, b, c)) + gains[j, a, i] * scaled)

    later = np.zeros((s + 1, m, p))
    for j in range(s - 1, -1, -1):
        if free[j]:
            taken = zeros()
            for c in range(0, p, LANES):
                for a in range(m):
                    taken += load(gains, (j, a, c)) * load(later, (j + 1, a, c))
            d[j] -= total(taken) / pivots[j]
        pull_back(phi, u, j, d[j], later)
    return pivots
