"""Degrees of freedom, from two factorisations instead of an inverse.

With H the Hessian of the loss at the fit and K = DᵀΘD that of the penalty, the fit moves with the
data as (H + K)⁻¹H, and the trace of that is the slope of  log det(eᵗH + K)  at t = 0.
At a knot Θ = λ(I − uuᵀ)/‖z‖ with u = z/‖z‖; elsewhere Θ is infinite.
"""

import numpy as np

from solvers.arrays import FloatArray
from solvers.trend.general.cones import row_norms
from solvers.trend.general.formulation import Formulation, formulate
from solvers.trend.general.linear.system import Cholesky, Curvature
from solvers.trend.problem import TrendProblem
from solvers.trend.result import TrendFit

_STEP = 0.02  # in t; the error is below _STEP² / 60 for each direction that is partly free
# A missing cell between two knots may be free to move. It counts for nothing, but needs a pivot.
_RIDGE_SEEN, _RIDGE_UNSEEN = 1e-9, 1e-6
_RIGID = 1e40


@np.errstate(all="ignore")
def degrees_of_freedom(problem: TrendProblem, fit: TrendFit) -> float | None:
    """Σ ∂(fitted mean)/∂y over the cells; None with column penalties, or if rounding hides it.

    Parameters
    ----------
    problem : the problem that was solved.
    fit : one of the fits that this engine's `solve_path` gave for that problem.
    """
    if problem.column_penalties is not None:
        return None
    form = formulate(problem)
    system = form.structure.system()
    H = form.loss.hessian(fit.fitted - form.offset)
    # Differences of logarithms need more digits of H than a Newton step does.
    softness = 30 * system.softness(H)
    df = _trace(form, system, H, _penalty_curvature(form, fit, softness))
    if softness:
        # Θ is only nearly infinite on a graph, and a very long one bends all the same.
        softer = _trace(form, system, H, _penalty_curvature(form, fit, 10 * softness))
        if not abs(softer - df) <= 0.05 + 0.02 * df:
            return None
    return df if np.isfinite(df) else None


def _trace(form: Formulation, system: Cholesky, H: Curvature, theta: Curvature) -> float:
    typical = H.diagonal.mean(axis=0)
    ridge = np.where(form.loss.seen, _RIDGE_SEEN * H.diagonal, _RIDGE_UNSEEN * typical)

    def log_pivots(t: float) -> FloatArray:
        scaled = Curvature(np.exp(t) * H.diagonal + ridge, np.exp(t / 2) * H.rank_one)
        system.factor(scaled, form.gauge(H), theta)
        return np.log(system.pivots())

    return float(np.sum(log_pivots(_STEP) - log_pivots(-_STEP))) / (2 * _STEP)


def _penalty_curvature(form: Formulation, fit: TrendFit, softness: float) -> Curvature:
    shape = (form.structure.D.shape[0], len(form.offset))
    rigid = 1 / softness if softness else _RIGID * float(form.loss.precision.max())
    if form.is_hp or not fit.lam:
        return Curvature.of_diagonal(np.full(shape, min(2 * fit.lam, rigid)))
    sizes = row_norms(fit.jumps)[:, np.newaxis]
    across = np.minimum(fit.lam / sizes, rigid)
    a, b = np.full(shape, rigid), np.zeros(shape)
    a[fit.knots], b[fit.knots] = across, np.sqrt(across) * fit.jumps / sizes
    return Curvature(a, b)
