"""The Hessian in the multipliers, H_ij = M_ij ⟨u_i, u_j⟩, held in O(s) numbers.

u_j is the direction of the dual V_j, and M_ij says how V_i answers a forced jump at knot j:

    M_ij = e_kᵀ Γ_i Φ_{i+1} ⋯ Φ_j e_k  for i ≤ j,        Γ_j = Λ_j + Φ_jᵀ Γ_{j−1} Φ_j,

where Λ_j = Ψ_jᵀ diag(weight) Ψ_j, and Φ and Ψ come from the smoother.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import FloatArray
from solvers.compiled import inline_kernel, vector_kernel
from solvers.trend.lanes import LANES, load, store, total, zeros


class Hessian(NamedTuple):
    transitions: FloatArray  # (s, m, m) Φ
    gamma: FloatArray  # (s, m, m) Γ, whose last entry is M_jj = H_jj
    u: FloatArray  # (s, p)


@vector_kernel
def hessian_of(triangles: FloatArray, residuals: FloatArray, u: FloatArray) -> Hessian:
    s, p = u.shape
    m = triangles.shape[1]
    phi, gamma = np.empty((s, m, m)), np.empty((s, m, m))
    for j in range(s):
        for a in range(m):
            for b in range(m):
                phi[j, a, b] = triangles[j, a, p + b]
        for a in range(m):
            for b in range(a + 1):
                entry = 0.0
                for e in range(m):
                    entry += (
                        residuals[j, e, p + m] * residuals[j, e, p + a] * residuals[j, e, p + b]
                    )
                for e in range(m if j else 0):
                    for f in range(m):
                        entry += phi[j, e, a] * gamma[j - 1, e, f] * phi[j, f, b]
                gamma[j, a, b] = gamma[j, b, a] = entry
    return Hessian(phi, gamma, u)


@inline_kernel
def pull_back(phi: FloatArray, u: FloatArray, j: int, d: float, later: FloatArray) -> None:
    """later[j] = Φ_j (later[j + 1] + d e_k u_j): what knots from j on mean for those before."""
    m = phi.shape[1]
    for c in range(0, u.shape[1], LANES):
        for a in range(m):
            value = phi[j, a, m - 1] * d * load(u, (j, c))
            for e in range(m):
                value += phi[j, a, e] * load(later, (j + 1, e, c))
            store(later, (j, a, c), value)


@vector_kernel
def add_product(hessian: Hessian, d: FloatArray, out: FloatArray) -> None:
    """Add H d to `out`: one pass gathers the knots i > j, another the knots i ≤ j."""
    phi, gamma, u = hessian
    s, p = u.shape
    m = phi.shape[1]
    later, earlier = np.zeros((s + 1, m, p)), np.zeros((s + 1, m, p))
    for j in range(s - 1, -1, -1):
        pull_back(phi, u, j, d[j], later)
    for j in range(s):
        for c in range(0, p, LANES):
            direction, reached = load(u, (j, c)), zeros()
            for a in range(m):
                value = gamma[j, m - 1, a] * d[j] * direction
                for e in range(m):
                    value += phi[j, e, a] * load(earlier, (j, e, c))
                store(earlier, (j + 1, a, c), value)
                reached += gamma[j, m - 1, a] * load(later, (j + 1, a, c))
            out[j] += total(direction * (reached + value))
