"""Duality gaps. For any fit B with residuals R and jumps β, and any V, the optimum is at least the
objective less

    ½ ‖W R − DᵀV‖²_{W⁻¹}  +  Σ_j λ‖β_j‖ − ⟨V_j, β_j⟩      if all ‖V_j‖ ≤ λ      (l1)
    ½ ‖W R − DᵀV‖²_{W⁻¹}  +  Σ_j ‖2λβ_j − V_j‖² / 4λ                             (HP)

Every term is non-negative, so no digits are lost to a difference of two objectives. There are two
ways to get V. Summing R makes the first term vanish, and suits a large λ, where DᵀV would be all
rounding. The smoother's own V suits a tiny λ, where R is all rounding.
"""

from math import factorial

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import vector_kernel
from solvers.trend.chain.scaled import ROUNDING, ScaledProblem
from solvers.trend.operators import chain_sums


@vector_kernel
def scaled_gap(
    mu: FloatArray, duals: FloatArray, squares: FloatArray, loss: float, drift: float, lam: float
) -> tuple[float, float, float]:
    """The l1 objective, its gap, and the largest ‖V_i‖, from a scan. V is scaled by α to fit."""
    penalty = alignment = peak = 0.0
    for j in range(len(mu)):
        square = 0.0
        for c in range(duals.shape[2]):
            square += duals[j + 1, -1, c] ** 2
        penalty += lam * mu[j] * np.sqrt(square)
        alignment += mu[j] * square
        peak = max(peak, square)
    for square in squares:
        peak = max(peak, square)
    peak = np.sqrt(peak)
    alpha = lam / max(lam, peak + drift)
    return loss + penalty, (1 - alpha) ** 2 * loss + abs(penalty - alpha * alignment), peak


def imbalance(scaled: ScaledProblem, residuals: FloatArray, V: FloatArray) -> float:
    """½ ‖W R − DᵀV‖²_{W⁻¹}, less what rounding the fit to doubles is bound to leave."""
    x, w = scaled.x[: len(scaled.w), np.newaxis], scaled.w[:, np.newaxis]
    for a in range(scaled.order, 0, -1):
        V = np.diff(V, axis=0, prepend=0, append=0) / (x[:-a] - x[a:])
    excess = residuals + np.diff(V, axis=0, prepend=0, append=0) / w
    return max(half_square(scaled, excess) - ROUNDING**2 * half_square(scaled, scaled.y), 0.0)


def summed_dual(scaled: ScaledProblem, residuals: FloatArray) -> FloatArray:
    """The V with DᵀV = W R. In working units D is divided by k!."""
    x, w = scaled.x[: len(scaled.w)], scaled.w[:, np.newaxis]
    return factorial(scaled.order) * chain_sums(x, scaled.order, w * residuals)


def blur(scaled: ScaledProblem, knots: IntArray, theta: FloatArray, objective: float) -> float:
    """The share of the objective that errors of e_i in the rows may hide: Σ w e (‖R‖ + e/2).

    No gap above sees these errors, as each is computed from the same rounded residuals.
    """
    if not scaled.is_bunched or not objective:
        return 0.0
    e = scaled.cancellation(knots, theta)
    if not e.any():
        return 0.0
    sizes = np.linalg.norm(scaled.residuals(knots, theta), axis=1)
    return float(scaled.w @ (e * (sizes + e / 2))) / objective


def half_square(scaled: ScaledProblem, residuals: FloatArray) -> float:
    """The loss ½ Σ_i w_i ‖R_i‖²."""
    return float(np.einsum("ic,ic,i->", residuals, residuals, scaled.w)) / 2
