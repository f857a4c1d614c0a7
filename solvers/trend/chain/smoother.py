"""The fit for given multipliers μ, in time linear in the number of knots.

Since λ‖β‖ = min over μ ≥ 0 of ‖β‖²/2μ + λ²μ/2, fixing μ turns the penalty on the jumps β into a
ridge penalty, and the fit into a square-root information smoother whose state is the polynomial θ
of each segment. A knot with μ = 0 is no special case: it just cannot jump.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import FloatArray
from solvers.compiled import vector_kernel
from solvers.trend.chain.segments import absorb
from solvers.trend.lanes import LANES, load, store, zeros


class Factorisation(NamedTuple):
    """The factorisation at one μ, for s knots, p columns and m = k + 1.

    Both of the first two carry m extra right-hand sides, which record how a change in the z of
    triangle j + 1 reaches triangle j (Φ) and the residuals (Ψ).
    """

    triangles: FloatArray  # (s + 1, m, p + 2m) [z | Φ | U, d]: the cost of segment j and all later
    residuals: FloatArray  # (s, m, p + m + 1) [ρ | Ψ | weight]: what triangle j could not fit
    duals: FloatArray  # (s + 1, m, p) ∂cost/∂z. Entry [j + 1, k] is V_j, and β_j = μ_j V_j


@vector_kernel
def smooth(losses: FloatArray, shifts: FloatArray, mu: FloatArray) -> Factorisation:
    """Minimise the loss plus Σ ‖β_j‖² / 2μ_j, merging each segment into the one before it."""
    s, m, lead = len(mu), losses.shape[1], losses.shape[2]
    p = max(lead - m, 0)
    triangles, residuals = np.zeros((s + 1, m, lead + m)), np.empty((s, m, lead + 1))
    for j in range(s + 1):
        for a in range(m):
            for c in range(p):
                triangles[j, a, c] = losses[j, a, c]
            for b in range(m):
                triangles[j, a, lead + b] = losses[j, a, p + b]
    rows = np.empty((m, lead + m))
    for j in range(s - 1, -1, -1):
        for a in range(m):
            for c in range(p):
                rows[a, c] = triangles[j + 1, a, c]
            for b in range(m):
                rows[a, p + b] = 1.0 if a == b else 0.0
                entry = shifts[j, a, b]
                for e in range(a):
                    entry += triangles[j + 1, a, lead + e] * shifts[j, e, b]
                rows[a, lead + b] = entry
        for a in range(m):
            weight = triangles[j + 1, a, lead + a]
            if a == m - 1:  # the jump enters this row alone, and eliminating it only weakens it
                weight /= 1.0 + mu[j] * weight
            residuals[j, a, lead] = absorb(triangles, j, rows, a, weight)
            for c in range(lead):
                residuals[j, a, c] = rows[a, c]

    # dual_{j+1} = Φᵀ dual_j + Ψᵀ diag(weight) ρ
    duals = np.zeros((s + 1, m, p))
    for j in range(s):
        for c in range(0, p, LANES):
            for b in range(m):
                dual = zeros()
                for a in range(m):
                    dual += (
                        residuals[j, a, p + b] * residuals[j, a, lead] * load(residuals, (j, a, c))
                    )
                    dual += triangles[j, a, p + b] * load(duals, (j, a, c))
                store(duals, (j + 1, b, c), dual)
    return Factorisation(triangles, residuals, duals)


@vector_kernel
def pieces(triangles: FloatArray, duals: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each segment's polynomial θ, and the moments of the weighted residuals from its start on.

    Both are (s + 1, m, p).
    """
    count, m, p = duals.shape
    lead = p + m
    theta, moments = np.empty((count, m, p)), np.empty((count, m, p))
    for j in range(count):
        for c in range(0, p, LANES):
            for a in range(m):
                dual = load(duals, (j, a, c))
                value = load(triangles, (j, a, c)) - dual * (1 / triangles[j, a, lead + a])
                for b in range(a):
                    value -= triangles[j, a, lead + b] * load(theta, (j, b, c))
                for b in range(a + 1, m):
                    dual += triangles[j, b, lead + a] * load(duals, (j, b, c))
                store(theta, (j, a, c), value)
                store(moments, (j, a, c), dual)
    return theta, moments
