"""Degrees of freedom, from two factorisations instead of an inverse.

With H the Hessian of the loss at the fit and K = DᵀΘD that of the penalty, the fit moves with the
data as (H + K)⁻¹H, and the trace of that is the slope of  log det(eᵗH + K)  at t = 0.
At a knot Θ = λ(I − uuᵀ)/‖z‖ with u = z/‖z‖; elsewhere Θ is infinite.
"""

import numpy as np

from solvers.arrays import FloatArray
from solvers.trend.general.cones import row_norms
from solvers.trend.general.linear.system import Cholesky, Curvature
from solvers.trend.general.model import Model, build_model
from solvers.trend.problem import TrendProblem
from solvers.trend.result import TrendFit

_STEP = 0.02  # in t; the error is below _STEP² / 60 for each direction that is partly free
# A missing cell between two knots may be free to move. It counts for nothing, but needs a pivot.
_RIDGE_SEEN, _RIDGE_UNSEEN = 1e-9, 1e-6
_RIGID = 1e40


@np.errstate(all="ignore")
def degrees_of_freedom(problem: TrendProblem, fit: TrendFit) -> float | None:
    """Σ ∂(fitted mean)/∂y over the cells; None with column penalties, or if rounding hides it."""
    if problem.column_penalties is not None:
        return None
    model = build_model(problem)
    system = model.structure.system()
    H = model.loss.hessian(fit.fitted - model.offset)
    # Differences of logarithms need more digits of H than a Newton step does.
    softness = 30 * system.softness(H)
    df = _trace(model, system, H, _penalty_curvature(model, fit, softness))
    if softness:
        # Θ is only nearly infinite on a graph, and a very long one bends all the same.
        softer = _trace(model, system, H, _penalty_curvature(model, fit, 10 * softness))
        if not abs(softer - df) <= 0.05 + 0.02 * df:
            return None
    return df if np.isfinite(df) else None


def _trace(model: Model, system: Cholesky, H: Curvature, theta: Curvature) -> float:
    typical = H.diagonal.mean(axis=0)
    ridge = np.where(model.loss.seen, _RIDGE_SEEN * H.diagonal, _RIDGE_UNSEEN * typical)

    def log_pivots(t: float) -> FloatArray:
        scaled = Curvature(np.exp(t) * H.diagonal + ridge, np.exp(t / 2) * H.rank_one)
        system.factor(scaled, model.gauge(H), theta)
        return np.log(system.pivots())

    return float(np.sum(log_pivots(_STEP) - log_pivots(-_STEP))) / (2 * _STEP)


def _penalty_curvature(model: Model, fit: TrendFit, softness: float) -> Curvature:
    shape = (model.structure.D.shape[0], len(model.offset))
    rigid = 1 / softness if softness else _RIGID * float(model.loss.precision.max())
    if model.is_hp or not fit.lam:
        return Curvature.of_diagonal(np.full(shape, min(2 * fit.lam, rigid)))
    sizes = row_norms(fit.jumps)[:, np.newaxis]
    across = np.minimum(fit.lam / sizes, rigid)
    a, b = np.full(shape, rigid), np.zeros(shape)
    a[fit.knots], b[fit.knots] = across, np.sqrt(across) * fit.jumps / sizes
    return Curvature(a, b)
