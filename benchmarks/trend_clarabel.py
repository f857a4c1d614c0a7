"""Every trend problem, on a chain or a graph, as a cone program, for Clarabel."""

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
    program, B = _cone_program(problem, lam)
    data, chain, inverse = program.get_problem_data("CLARABEL", solver_opts={})
    cpu, wall = time.process_time(), time.perf_counter()
    solution = chain.solve_via_data(program, data, solver_opts={"max_threads": 1})
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    program.unpack_results(solution, chain, inverse)
    # Clarabel's own timer reads the wall clock, which busy neighbours would inflate.
    return program.value, B.value, solution.solve_time * cpu / wall


def _cone_program(problem: TrendProblem, lam: float) -> tuple[cp.Problem, cp.Expression]:
    n, p = problem.y.shape
    is_relative = problem.loss in ("log_shares", "multinomial")
    coordinates = cp.Variable((n, p - is_relative))
    B = coordinates @ pivot_basis(p).T if is_relative else coordinates
    with_offsets = B + cp.Variable((n, 1)) @ np.ones((1, p)) if is_relative else B
    jumps = difference_operator(problem) @ coordinates
    objective = _loss(problem, with_offsets) + lam * _roughness(problem, jumps)
    if problem.column_penalties is not None:
        objective += problem.column_penalties @ cp.norm(B, axis=0)
    return cp.Problem(cp.Minimize(objective)), B


def _roughness(problem: TrendProblem, jumps: cp.Expression) -> cp.Expression:
    if problem.penalty == "hp":
        return cp.sum_squares(jumps)
    # One column needs no second-order cones, and Clarabel is faster without them.
    return cp.norm1(jumps) if jumps.shape[1] == 1 else cp.sum(cp.norm(jumps, axis=1))


def _loss(problem: TrendProblem, B: cp.Expression) -> cp.Expression:
    y, w = problem.y, problem.weights[:, np.newaxis]
    seen = ~np.isnan(y)
    if problem.loss in ("multinomial", "poisson"):
        return _half_deviance(problem, B)
    residuals = cp.multiply(seen, np.nan_to_num(y) - B)
    if problem.huber_delta is not None:
        return problem.weights @ cp.huber(cp.norm(residuals, axis=1), problem.huber_delta) / 2
    return cp.sum_squares(cp.multiply(np.sqrt(w), residuals)) / 2


def _half_deviance(problem: TrendProblem, B: cp.Expression) -> cp.Expression:
    """A multinomial is a Poisson with a free offset in each row."""
    sizes = np.ones(len(problem.y)) if problem.exposure is None else problem.exposure
    if problem.loss == "multinomial":
        sizes = np.nansum(problem.y, axis=1)
    counts = lift_zeros(problem.y, problem.weights, sizes)
    rows, columns = np.nonzero((counts > 0) & (problem.weights[:, np.newaxis] > 0))
    y, log_rates = counts[rows, columns], B[rows, columns]
    terms = xlogy(y, y / sizes[rows]) - y - cp.multiply(y, log_rates)
    return problem.weights[rows] @ (terms + cp.multiply(sizes[rows], cp.exp(log_rates)))
