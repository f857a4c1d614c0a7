"""Solve with the Hessian as a band matrix: O(b² + bp) a knot, when only b knots interact.

The data between knots soon absorb the effect of a jump, so b is usually a few dozen. With many
columns that is far cheaper than the Riccati recursion.
"""

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.compiled import vector_kernel
from solvers.trend.chain.hessian import Hessian

_NEGLIGIBLE = 1e-30  # a squared share of the diagonal: what is cut off is below rounding
_NARROWEST = 16  # effects seldom die out within fewer knots
_WIDEST = 2048  # bounds the memory
_ENTRY_COST = 64  # one entry of the band takes about as long as this many of the recursion's m³p²


@vector_kernel
def band_of(hessian: Hessian) -> FloatArray:
    """The (s, b) lower band of H, diagonal last; or (s, 0) where the recursion is cheaper."""
    s, p = hessian.u.shape
    limit = min(s, _WIDEST, hessian.transitions.shape[1] ** 3 * p**2 // _ENTRY_COST)
    width = 0
    while width < limit and limit >= min(s, _NARROWEST):
        width = min(2 * width + 64, limit)
        band = np.zeros((s, width))
        if _fill(hessian, band):
            return band
    return np.zeros((s, 0))


@vector_kernel
def _fill(hessian: Hessian, band: FloatArray) -> bool:
    """Follow each knot's effect backwards until it dies out. False if the band is too narrow."""
    phi, gamma, u = hessian
    (s, width), m, p = band.shape, phi.shape[1], u.shape[1]
    reach, moved = np.empty(m), np.empty(m)  # reach = Φ_{i+1} ⋯ Φ_j e_k
    for j in range(s):
        for a in range(m):
            reach[a] = 1.0 if a == m - 1 else 0.0
        for i in range(j, -1, -1):
            left = coupling = 0.0
            for a in range(m):
                coupling = step = 0.0
                for e in range(m):
                    coupling += gamma[i, a, e] * reach[e]
                    step += phi[i, a, e] * reach[e]
                left += reach[a] * coupling
                moved[a] = step
            if abs(left) < _NEGLIGIBLE * gamma[j, m - 1, m - 1]:
                break
            if j - i == width:
                return False
            cosine = 0.0
            for c in range(p):
                cosine += u[i, c] * u[j, c]
            band[j, width - 1 - (j - i)] = coupling * cosine
            for a in range(m):
                reach[a] = moved[a]
    return True


@vector_kernel
def solve_in_band(band: FloatArray, damping: float, free: BoolArray, d: FloatArray) -> FloatArray:
    """What `solve_by_recursion` does, by an LDLᵀ factorisation of the band."""
    s, width = band.shape
    last = max(width - 1, 0)
    L, scaled, pivots = np.zeros((s, width)), np.empty(width), np.empty(s)
    for j in range(s):
        if not free[j]:
            d[j], pivots[j] = 0.0, 1.0
            continue
        first = 0
        while first < last and band[j, first] == 0.0:
            first += 1
        pivot, rest = band[j, last], d[j]
        for at in range(first, last):
            back = last - at
            i, entry = j - back, 0.0
            if free[i]:
                entry = band[j, at]
                for e in range(first, at):  # unsigned indices let this loop vectorise
                    entry -= scaled[np.uint64(e)] * L[i, np.uint64(e + back)]
            scaled[at], L[j, at] = entry, entry / pivots[i]
            pivot -= entry * L[j, at]
            rest -= entry * d[i]
        pivots[j] = abs(pivot) + damping * band[j, last]
        d[j] = rest / pivots[j]
    for j in range(s - 1, 0, -1):
        for back in range(1, min(j, last) + 1):
            d[j - back] -= L[j, last - back] * d[j]
    return pivots
