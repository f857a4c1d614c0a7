"""The log likelihood in θ, with β at its generalised least-squares estimate.

Write the covariance as α²K. With z the whitened residual,

    ℓ = −log det L − (n/2) log(2πα²) − z'z / (2α²).

When `profiled`, θ holds α = 1, so that its σ is the ratio σ/α, and α² takes its best value z'z/n.
"""

import math

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.compiled import kernel
from solvers.trendiness.engines.dense import lag_sensitivities, tabulate, whiten_dense
from solvers.trendiness.engines.state_space import Sweep, whiten_markov
from solvers.trendiness.engines.toeplitz import (
    toeplitz_sensitivities,
    whiten_toeplitz,
    whiten_with_gaps,
)
from solvers.trendiness.engines.vectors import dot, subtract
from solvers.trendiness.model import ALPHA, NU, NUGGET, RHO, SIGMA
from solvers.trendiness.problem import DENSE, MARKOV, TOEPLITZ, Problem

_STEP = 1e-4  # of central differences in θ: truncation and rounding both stay near 1e-8


@kernel
def _relative_noise(problem: Problem, theta: FloatArray) -> FloatArray:
    variance, precision = math.exp(2 * theta[SIGMA]), math.exp(-2 * theta[ALPHA])
    noise = np.empty(len(problem.t))
    for i in range(len(noise)):
        noise[i] = (problem.variances[i] + variance) * precision + NUGGET
    return noise


@kernel
def whiten(problem: Problem, theta: FloatArray) -> tuple[float, FloatArray]:
    """log det L, NaN when K is singular, and L⁻¹ times the problem's columns."""
    noise, columns = _relative_noise(problem, theta), problem.columns.copy()
    rho = math.exp(theta[RHO])
    if problem.engine == MARKOV:
        none = np.empty((0, 0))
        record = Sweep(np.empty((0, 0, 0)), none)
        return whiten_markov(problem.code, rho, problem.t, noise, columns, record, none), columns
    table = tabulate(problem.code, problem.lags, rho, math.exp(theta[NU]))
    if problem.engine == TOEPLITZ:
        if len(problem.lags) > len(problem.t):
            return whiten_with_gaps(table, noise[0], problem.t, columns), columns
        return whiten_toeplitz(table, noise[0], columns), columns
    return whiten_dense(table, problem.lag_index, noise, columns)[0], columns


@kernel
def orthogonalise(columns: FloatArray) -> FloatArray:
    """Modified Gram-Schmidt in place, which leaves the least-squares residual in the last row.

    Returns U with the squared lengths on its diagonal and the multipliers above it.
    """
    p = len(columns)
    U = np.zeros((p, p))
    for a in range(p):
        U[a, a] = dot(columns[a], columns[a])
        for b in range(a + 1, p):
            U[a, b] = dot(columns[a], columns[b]) / U[a, a]
            subtract(columns[b], U[a, b], columns[a])
    return U


@kernel
def coefficients(U: FloatArray, offset: float) -> FloatArray:
    """β by back-substitution in the result of `orthogonalise`."""
    q = len(U) - 1
    beta = np.empty(q)
    for a in range(q - 1, -1, -1):
        beta[a] = U[a, q] - dot(beta[a + 1 :], U[a, a + 1 :])
    beta[0] += offset
    return beta


@kernel
def _concentrate(
    log_det: float, whitened: FloatArray, theta: FloatArray, profiled: bool
) -> tuple[float, float]:
    """ℓ and α²."""
    n, squares = whitened.shape[1], orthogonalise(whitened)[-1, -1]
    scale = squares / n if profiled else math.exp(2 * theta[ALPHA])
    value = -log_det - (n * math.log(2 * math.pi * scale) + squares / scale) / 2
    return (value if math.isfinite(value) else -math.inf), scale


@kernel
def log_likelihood(problem: Problem, theta: FloatArray, profiled: bool) -> float:
    log_det, whitened = whiten(problem, theta)
    return _concentrate(log_det, whitened, theta, profiled)[0]


@kernel
def _exact_gradient(
    problem: Problem, theta: FloatArray, profiled: bool, floor: float, gradient: FloatArray
) -> float:
    table = tabulate(problem.code, problem.lags, math.exp(theta[RHO]), math.exp(theta[NU]))
    noise, columns = _relative_noise(problem, theta), problem.columns.copy()
    generators, L = table.copy(), np.empty((0, 0))
    if problem.engine == DENSE:
        log_det, L = whiten_dense(table, problem.lag_index, noise, columns)
    else:
        log_det = whiten_toeplitz(generators, noise[0], columns)
    value, scale = _concentrate(log_det, columns, theta, profiled)
    if value > floor:
        G = np.zeros(len(problem.lags))
        if problem.engine == DENSE:
            trace = lag_sensitivities(L, columns[-1], scale, problem.lag_index, G)
        else:
            diagonal = table[0, 0] + noise[0]
            trace = toeplitz_sensitivities(diagonal, generators[1], columns[-1], scale, G)
        gradient[ALPHA] = dot(G, table[0]) + trace * NUGGET
        gradient[RHO] = dot(G, table[1]) / 2
        gradient[SIGMA] = trace * math.exp(2 * (theta[SIGMA] - theta[ALPHA]))
        # For the rational quadratic, ∂k/∂log ν = k log k + ½ ∂k/∂log ρ.
        gradient[NU] = gradient[RHO] / 2
        for i in range(len(G)):
            if table[0, i] > 0:
                gradient[NU] += G[i] * table[0, i] * math.log(table[0, i]) / 2
    return value


@kernel
def value_and_gradient(
    problem: Problem,
    theta: FloatArray,
    profiled: bool,
    free: BoolArray,
    floor: float,
    gradient: FloatArray,
) -> float:
    """ℓ; and, unless it is at most `floor`, its derivatives in the free entries of θ.

    The Markov engine, and a grid with gaps, are so cheap that differences will do.
    """
    if problem.engine == DENSE or len(problem.lags) == len(problem.t):
        return _exact_gradient(problem, theta, profiled, floor, gradient)
    value = log_likelihood(problem, theta, profiled)
    for j in range(len(theta)):
        if free[j] and value > floor:
            centre = theta[j]
            theta[j] = centre + _STEP
            above = log_likelihood(problem, theta, profiled)
            theta[j] = centre - _STEP
            gradient[j] = (above - log_likelihood(problem, theta, profiled)) / (2 * _STEP)
            theta[j] = centre
    return value
