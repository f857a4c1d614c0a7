"""Degrees of freedom: the divergence Σ ∂B_il/∂y_il, in time linear in the number of knots.

With μ held fixed, each column is a ridge fit with k + 1 + Σ_j μ_j M_jj degrees of freedom. That is
all under the HP penalty. Under the l1 penalty μ follows the data, which adds

    s + d/dt log det H(eᵗμ)   at t = 0.
"""

import numpy as np

from solvers.arrays import FloatArray
from solvers.trend.chain.band import band_of, solve_in_band
from solvers.trend.chain.hessian import Hessian, hessian_of
from solvers.trend.chain.newton import LEAST_DAMPING
from solvers.trend.chain.riccati import solve_by_recursion
from solvers.trend.chain.scaled import ScaledProblem
from solvers.trend.chain.segments import Segments
from solvers.trend.chain.smoother import smooth
from solvers.trend.problem import TrendProblem
from solvers.trend.result import TrendFit

# A central difference errs by about its square, and divides the pivots' rounding by it.
_STEP = 1e-2


def degrees_of_freedom(problem: TrendProblem, fit: TrendFit) -> float:
    """The divergence Σ ∂B_il/∂y_il of a fit on a chain.

    Parameters
    ----------
    problem : the problem that was solved, for which `is_plain_chain` must hold.
    fit : one of the fits that this engine's `solve_path` gave for that problem.
    """
    (n, p), m, s = problem.y.shape, problem.order + 1, len(fit.knots)
    if fit.iterations == 0:  # the fit is the data
        return float(n * p)
    if problem.penalty == "l1" and (p == 1 or s == 0):
        return float(p * (m + s))
    scaled = ScaledProblem(problem)
    lam = scaled.scale(fit.lam)
    if scaled.is_hp:
        segments, mu = scaled.summarise(np.arange(n - m)), np.full(n - m, 0.5 / lam)
        return p * (m + _ridge_freedom(segments, mu, np.zeros((n - m, p))))
    jumps = fit.jumps / scaled.jump_unit
    sizes = np.linalg.norm(jumps, axis=1)
    segments, mu, u = scaled.summarise(fit.knots), sizes / lam, jumps / sizes[:, np.newaxis]
    above, below = (_pivots(_hessian(segments, mu * np.exp(t), u)) for t in (_STEP, -_STEP))
    slope = float(np.log(above / below).sum()) / (2 * _STEP)
    return p * (m + _ridge_freedom(segments, mu, u)) + s + slope


def _hessian(segments: Segments, mu: FloatArray, u: FloatArray) -> Hessian:
    triangles, residuals, _ = smooth(*segments, mu)
    return hessian_of(triangles, residuals, u)


def _ridge_freedom(segments: Segments, mu: FloatArray, u: FloatArray) -> float:
    return float(mu @ _hessian(segments, mu, u).gamma[:, -1, -1])


def _pivots(hessian: Hessian) -> FloatArray:
    s, band = len(hessian.u), band_of(hessian)
    if band.size:
        return solve_in_band(band, LEAST_DAMPING, np.ones(s, np.bool_), np.zeros(s))
    return solve_by_recursion(hessian, LEAST_DAMPING, np.ones(s, np.bool_), np.zeros(s))
