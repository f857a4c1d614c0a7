"""The fit for given multipliers μ, in time linear in the number of knots.

Since λ‖β‖ = min over μ ≥ 0 of ‖β‖²/2μ + λ²μ/2, fixing μ turns the penalty on the jumps β into a
ridge penalty, and the fit into a square-root information smoother (Bierman 1977) whose state is
the polynomial θ of each segment. A knot with μ = 0 is no special case: it just cannot jump.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import FloatArray
from solvers.compiled import vector_kernel
from solvers.trend.chain.segments import absorb


class Smoother(NamedTuple):
    """The factorisation at one μ, for s knots, p columns and m = k + 1.

    Both of the first two carry m extra right-hand sides, which record how a change in the z of
    triangle j + 1 reaches triangle j (Φ) and the residuals (Ψ).
    """

    triangles: FloatArray  # (s + 1, m, p + 2m) [z | Φ | U, d]: the cost of segment j and all later
    residuals: FloatArray  # (s, m, p + m + 1) [ρ | Ψ | weight]: what triangle j could not fit
    duals: FloatArray  # (s + 1, m, p) ∂cost/∂z. Entry [j + 1, k] is V_j, and β_j = μ_j V_j


def smooth(losses: FloatArray, shifts: FloatArray, mu: FloatArray) -> Smoother:
    """Minimise the loss plus Σ ‖β_j‖² / 2μ_j."""
    count, m, width = losses.shape
    smoother = Smoother(
        np.empty((count, m, width + m)),
        np.empty((count - 1, m, width + 1)),
        np.empty((count, m, width - m)),
    )
    refit(losses, shifts, mu, smoother)
    return smoother


@vector_kernel
def refit(losses: FloatArray, shifts: FloatArray, mu: FloatArray, smoother: Smoother) -> None:
    """Overwrite `smoother` with the fit at μ: eliminate backwards, then collect V forwards."""
    triangles, residuals, duals = smoother
    count, m, p = duals.shape
    lead = p + m
    row = np.empty((1, lead + m))
    for j in range(count - 1, -1, -1):
        for a in range(m):
            for c in range(p):
                triangles[j, a, c] = losses[j, a, c]
            for b in range(m):
                triangles[j, a, p + b] = 0.0
                triangles[j, a, lead + b] = losses[j, a, p + b]
        if j == count - 1:
            continue
        for a in range(m):
            for c in range(p):
                row[0, c] = triangles[j + 1, a, c]
            for b in range(m):
                row[0, p + b] = 1.0 if a == b else 0.0
                entry = shifts[j, a, b]
                for e in range(a):
                    entry += triangles[j + 1, a, lead + e] * shifts[j, e, b]
                row[0, lead + b] = entry
            weight = triangles[j + 1, a, lead + a]
            if a == m - 1:  # the jump enters this row alone, and eliminating it only weakens it
                weight /= 1.0 + mu[j] * weight
            residuals[j, a, lead] = absorb(triangles, j, row, 0, weight)
            for c in range(lead):
                residuals[j, a, c] = row[0, c]

    for a in range(m):
        for c in range(p):
            duals[0, a, c] = 0.0
    for j in range(count - 1):
        for b in range(m):
            for c in range(p):
                duals[j + 1, b, c] = 0.0
            for a in range(m):
                carried = triangles[j, a, p + b]
                left = residuals[j, a, p + b] * residuals[j, a, lead]
                for c in range(p):
                    duals[j + 1, b, c] += carried * duals[j, a, c] + left * residuals[j, a, c]


@vector_kernel
def pieces(smoother: Smoother) -> tuple[FloatArray, FloatArray]:
    """Each segment's polynomial θ, and the moments of the weighted residuals from its start on.

    Both are (s + 1, p, 4), padded with zeros above the order.
    """
    triangles, _, duals = smoother
    count, m, p = duals.shape
    lead = p + m
    theta, moments = np.zeros((count, p, 4)), np.zeros((count, p, 4))
    for j in range(count):
        for c in range(p):
            for a in range(m):
                dual = duals[j, a, c]
                value = triangles[j, a, c] - dual / triangles[j, a, lead + a]
                for b in range(a):
                    value -= triangles[j, a, lead + b] * theta[j, c, b]
                    moments[j, c, b] += triangles[j, a, lead + b] * dual
                theta[j, c, a] = value
                moments[j, c, a] = dual
    return theta, moments
