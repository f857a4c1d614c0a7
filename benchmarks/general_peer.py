"""Every loss of the general engine as a cone program, for Clarabel."""

import time

import cvxpy as cp
import numpy as np
from scipy.special import xlogy

from solvers.arrays import FloatArray
from solvers.composition import pivot_basis
from solvers.trend import TrendProblem, difference_operator
from solvers.trend.general.counts import lift_zeros


def clarabel(problem: TrendProblem, lam: float) -> tuple[float, FloatArray, float]:
    """The objective, the fit, and the CPU seconds of Clarabel's solve alone."""
    n, p = problem.y.shape
    is_relative = problem.loss in ("log_shares", "multinomial")
    coordinates = cp.Variable((n, p - is_relative))
    B = coordinates @ pivot_basis(p).T if is_relative else coordinates
    jumps = difference_operator(problem) @ coordinates
    roughness = cp.sum_squares(jumps) if problem.penalty == "hp" else cp.sum(cp.norm(jumps, axis=1))
    objective = _loss(problem, B) + lam * roughness
    if problem.column_penalties is not None:
        objective += problem.column_penalties @ cp.norm(B, axis=0)
    program = cp.Problem(cp.Minimize(objective))
    cpu, wall = time.process_time(), time.perf_counter()
    program.solve("CLARABEL", max_threads=1)
    # Clarabel's own timer reads the wall clock, which busy neighbours would inflate.
    busy = (time.process_time() - cpu) / (time.perf_counter() - wall)
    return program.value, B.value, program.solver_stats.solve_time * busy


def _loss(problem: TrendProblem, B: cp.Expression) -> cp.Expression:
    y, w = problem.y, problem.weights[:, np.newaxis]
    seen = ~np.isnan(y)
    if problem.loss in ("multinomial", "poisson"):
        return _half_deviance(problem, B)
    residuals = cp.multiply(seen, np.nan_to_num(y) - _with_offsets(problem, B))
    if problem.huber_delta is not None:
        return problem.weights @ cp.huber(cp.norm(residuals, axis=1), problem.huber_delta) / 2
    return cp.sum_squares(cp.multiply(np.sqrt(w), residuals)) / 2


def _with_offsets(problem: TrendProblem, B: cp.Expression) -> cp.Expression:
    if problem.loss not in ("log_shares", "multinomial"):
        return B
    return B + cp.Variable((B.shape[0], 1)) @ np.ones((1, B.shape[1]))


def _half_deviance(problem: TrendProblem, B: cp.Expression) -> cp.Expression:
    """A multinomial is a Poisson with a free offset in each row."""
    sizes = np.ones(len(problem.y)) if problem.exposure is None else problem.exposure
    if problem.loss == "multinomial":
        sizes = np.nansum(problem.y, axis=1)
    counts = lift_zeros(problem.y, problem.weights, sizes)
    rows, columns = np.nonzero((counts > 0) & (problem.weights[:, np.newaxis] > 0))
    y, log_rates = counts[rows, columns], _with_offsets(problem, B)[rows, columns]
    terms = xlogy(y, y / sizes[rows]) - y - cp.multiply(y, log_rates)
    return problem.weights[rows] @ (terms + cp.multiply(sizes[rows], cp.exp(log_rates)))
