"""Fits along a sequence of λ, in the user's units."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from solvers.arrays import FloatArray
from solvers.errors import ConvergenceError
from solvers.trend.chain.certificate import blur, half_square, imbalance, summed_dual
from solvers.trend.chain.direct import direct_fit
from solvers.trend.chain.scaled import NO_KNOTS, ScaledProblem
from solvers.trend.chain.smoother import pieces, smooth
from solvers.trend.chain.working_set import WorkingSet
from solvers.trend.operators import chain_difference
from solvers.trend.problem import TrendProblem
from solvers.trend.result import TrendFit

_TINY = 1e-18  # in working units, a λ that may be too small to move the data by a rounding error


def lambda_max(problem: TrendProblem) -> float:
    """The smallest λ at which the l1 fit is the least-squares polynomial.

    Parameters
    ----------
    problem : one for which `is_plain_chain` holds. Its penalty is taken to be "l1".
    """
    scaled = ScaledProblem(replace(problem, penalty="l1"))
    return WorkingSet(scaled).lambda_max() * scaled.lambda_unit


def solve_path(
    problem: TrendProblem, lambdas: Iterable[float], tolerance: float
) -> Iterator[TrendFit]:
    """One fit for each λ, lazily, each started from the last.

    Parameters
    ----------
    problem : one for which `is_plain_chain` holds.
    lambdas, tolerance : as for `solvers.trend.solve_path`, but they are not checked here.
    """
    lambdas = list(lambdas)
    while lambdas and (fit := direct_fit(problem, lambdas[0], tolerance)):
        yield fit
        del lambdas[0]
    if lambdas:
        yield from iterated_path(problem, lambdas, tolerance)


def iterated_path(
    problem: TrendProblem, lambdas: Iterable[float], tolerance: float
) -> Iterator[TrendFit]:
    scaled = ScaledProblem(problem)
    working_set = WorkingSet(scaled)
    for lam in lambdas:
        scaled_lam = scaled.scale(lam)
        if scaled_lam < _TINY and (fit := _interpolate(problem, lam, tolerance)).converged:
            yield fit
            continue
        if scaled.is_hp:
            fit = _fit_hp(scaled, scaled_lam, tolerance)
        else:
            fit = _fit_l1(scaled, working_set, scaled_lam, tolerance)
        if not np.isfinite(fit.objective + fit.gap):
            raise ConvergenceError(
                f"The fit at lambda {lam:g} overflowed; bring the weights, and the gaps between "
                "times, closer to each other in size."
            )
        yield replace(fit, lam=lam)


def _fit_l1(
    scaled: ScaledProblem, working_set: WorkingSet, lam: float, tolerance: float
) -> TrendFit:
    fit = working_set.solve(lam, tolerance)
    is_knot = fit.mu > 0
    gap = fit.gap + blur(scaled, fit.knots, fit.theta, fit.objective)
    return TrendFit(
        fitted=scaled.fitted(fit.knots, fit.theta),
        knots=fit.knots[is_knot],
        jumps=(fit.mu[:, np.newaxis] * fit.V)[is_knot] * scaled.jump_unit,
        lam=lam,
        objective=fit.objective * scaled.objective_unit,
        gap=gap,
        converged=gap <= tolerance,
        iterations=working_set.scans,
    )


def _fit_hp(scaled: ScaledProblem, lam: float, tolerance: float) -> TrendFit:
    """The HP penalty is the ridge penalty itself: every row is a knot, with μ = 1 / 2λ."""
    rows = np.arange(scaled.n_differences)
    theta, V = _ridge(scaled, np.full(len(rows), 0.5 / lam))
    residuals = scaled.residuals(rows, theta)
    objective = half_square(scaled, residuals) + float(np.sum(V**2)) / (4 * lam)
    gap = imbalance(scaled, residuals, V)
    if gap > 1e-3 * tolerance * objective:
        gap = min(gap, float(np.sum((V - summed_dual(scaled, residuals)) ** 2)) / (4 * lam))
    gap = gap / objective + blur(scaled, rows, theta, objective) if objective else 0.0
    return TrendFit(
        fitted=scaled.fitted(rows, theta),
        knots=NO_KNOTS,
        jumps=np.zeros((0, V.shape[1])),
        lam=lam,
        objective=objective * scaled.objective_unit,
        gap=gap,
        converged=gap <= tolerance,
        iterations=1,
    )


def _ridge(scaled: ScaledProblem, mu: FloatArray) -> tuple[FloatArray, FloatArray]:
    triangles, _, duals = smooth(*scaled.summarise(np.arange(len(mu))), mu)
    return pieces(triangles, duals)[0], duals[1:, -1].copy()


@np.errstate(all="ignore")  # an overflow gives a gap that is not small
def _interpolate(problem: TrendProblem, lam: float, tolerance: float) -> TrendFit:
    """The data themselves, certified by the V that is the penalty's gradient there."""
    D = chain_difference(problem.x, problem.order)
    jumps = D @ problem.y
    sizes = np.linalg.norm(jumps, axis=1, keepdims=True)
    if problem.penalty == "hp":
        knots, roughness, slopes = NO_KNOTS, np.sum(sizes**2), 2 * jumps
    else:
        knots, roughness = np.flatnonzero(sizes), np.sum(sizes)
        slopes = jumps / np.where(sizes > 0, sizes, 1)
    pull = np.sum((D.T @ slopes) ** 2, axis=1) @ (0.5 / problem.weights)
    gap = float(lam * pull / roughness) if lam and roughness else 0.0
    objective = float(lam * roughness) if lam else 0.0
    return TrendFit(problem.y.copy(), knots, jumps[knots], lam, objective, gap, gap <= tolerance, 0)
