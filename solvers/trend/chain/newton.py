"""The best multipliers for a fixed set of knots.

Minimise over μ ≥ 0 the convex  φ(μ) = min over B of  loss + Σ_j ‖β_j‖²/2μ_j + λ²μ_j/2,  whose
gradient is ½(λ² − ‖V_j‖²). Newton's method is applied to the equivalent g_j = 1 − ‖V_j‖/λ, with
V_j moved onto its sphere. That is exact in one step for one column, and nearly so for more.
"""

import numpy as np

from solvers.arrays import FloatArray
from solvers.compiled import kernel, vector_kernel
from solvers.trend.chain.hessian import hessian_of
from solvers.trend.chain.smoother import Factorisation, smooth
from solvers.trend.chain.step import bounded_step

LEAST_DAMPING = 1e-13  # three adjacent knots on a long segment are dependent to rounding
_FINEST = 1e-14  # g is not known more closely than this
_MAX_STEPS = 20
# (window, damping): each later attempt is slower and surer, down to a scaled gradient step.
_ATTEMPTS = ((4, LEAST_DAMPING), (32, LEAST_DAMPING), (256, 1e-9), (4, 1e-4), (0, 1e1))
_LENGTHS = (1.0, 0.3, 0.1, 0.03)


@kernel
def minimise(
    losses: FloatArray,
    shifts: FloatArray,
    start: FloatArray,
    lam: float,
    accuracy: float,
    max_solves: int,
) -> tuple[FloatArray, Factorisation, bool]:
    """Improve μ until ‖V_j‖ is within a share `accuracy` of λ, or below it where μ_j = 0.

    The flag is False if a step was given up for needing more than `max_solves`.
    """
    mu, smoother = start, smooth(losses, shifts, start)
    for _ in range(_MAX_STEPS):
        u, g, error = _gradient(smoother.duals, mu, lam)
        if error <= max(accuracy, _FINEST):
            break
        hessian, is_lower = hessian_of(smoother.triangles, smoother.residuals, u), False
        for window, damping in _ATTEMPTS:
            goal, has_arrived = bounded_step(hessian, g, mu, window, damping, max_solves)
            if not has_arrived:
                return mu, smoother, False
            for length in _LENGTHS:
                trial = _towards(goal, length, mu, g)
                refit = smooth(losses, shifts, trial)
                is_lower = _change(mu, smoother.duals, trial, refit.duals, lam) < 0
                if is_lower:
                    mu, smoother = trial, refit
                    break
            if is_lower:
                break
        if not is_lower:
            break
    return mu, smoother, True


@kernel
def _towards(goal: FloatArray, t: float, mu: FloatArray, g: FloatArray) -> FloatArray:
    """A share t of the way from μ_j = ‖β_j‖/λ, the reweighting that never raises φ, to the goal."""
    trial = np.empty(len(mu))
    for j in range(len(mu)):
        trial[j] = t * goal[j] + (1 - t) * mu[j] * (1 - g[j])
    return trial


@vector_kernel
def _gradient(
    duals: FloatArray, mu: FloatArray, lam: float
) -> tuple[FloatArray, FloatArray, float]:
    """The directions u of V, the gradient g, and the largest entry of g that μ can follow."""
    s, p = len(mu), duals.shape[2]
    u, g, error = np.empty((s, p)), np.empty(s), 0.0
    for j in range(s):
        square = 0.0
        for c in range(p):
            square += duals[j + 1, -1, c] ** 2
        size = np.sqrt(square)
        for c in range(p):
            u[j, c] = duals[j + 1, -1, c] / size if size > 0 else 1 / np.sqrt(p)
        g[j] = 1 - size / lam
        error = max(error, abs(g[j]) if mu[j] > 0 else -g[j])
    return u, g, error


@vector_kernel
def _change(
    mu: FloatArray, duals: FloatArray, new_mu: FloatArray, new_duals: FloatArray, lam: float
) -> float:
    """φ(μ′) − φ(μ) = ½ Σ_j (μ′_j − μ_j)(λ² − ⟨V_j, V′_j⟩), exactly, and with no large terms."""
    change = 0.0
    for j in range(len(mu)):
        product = 0.0
        for c in range(duals.shape[2]):
            product += duals[j + 1, -1, c] * new_duals[j + 1, -1, c]
        change += (new_mu[j] - mu[j]) * (lam * lam - product)
    return change / 2
