"""Degrees of freedom, from two factorisations instead of an inverse.

With H the Hessian of the loss at the fit and K = DᵀΘD that of the penalty, the fit moves with the
data as (H + K)⁻¹H, and the trace of that is the slope of  log det(eᵗH + K)  at t = 0.
At a knot Θ = λ(I − uuᵀ)/‖z‖ with u = z/‖z‖ (Vaiter and others 2012); elsewhere Θ is infinite.
"""

import numpy as np

from solvers.arrays import FloatArray
from solvers.trend.general.cones import row_norms
from solvers.trend.general.linear.system import Curvature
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
    loss, system = model.loss, model.structure.system()
    B = fit.fitted - model.offset
    H = loss.hessian(B)
    # Differences of logarithms need more digits of H than a Newton step does.
    theta = _penalty_curvature(model, fit, B, 30 * system.softness(H))
    ridge = np.where(loss.seen, _RIDGE_SEEN * H.diagonal, _RIDGE_UNSEEN * H.diagonal.mean(axis=0))

    def log_pivots(t: float) -> FloatArray:
        scaled = Curvature(np.exp(t) * H.diagonal + ridge, np.exp(t / 2) * H.rank_one)
        system.factor(scaled, model.gauge(H), theta)
        return np.log(system.pivots())

    slope = float(np.sum(log_pivots(_STEP) - log_pivots(-_STEP))) / (2 * _STEP)
    return slope if np.isfinite(slope) else None


def _penalty_curvature(model: Model, fit: TrendFit, B: FloatArray, softness: float) -> Curvature:
    shape = (model.structure.D.shape[0], B.shape[1])
    rigid = 1 / softness if softness else _RIGID * float(model.loss.precision.max())
    if model.is_hp or not fit.lam:
        return Curvature.of_diagonal(np.full(shape, min(2 * fit.lam, rigid)))
    sizes = row_norms(fit.jumps)[:, np.newaxis]
    across = np.minimum(fit.lam / sizes, rigid)
    a, b = np.full(shape, rigid), np.zeros(shape)
    a[fit.knots], b[fit.knots] = across, np.sqrt(across) * fit.jumps / sizes
    return Curvature(a, b)
