"""Cholesky factorisation of the full covariance: any kernel, any times."""

import math

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import kernel
from solvers.errors import ConvergenceError
from solvers.trendiness.engines.lapack import (
    factorise,
    invert,
    invert_factor,
    multiply_rows,
    solve_rows,
)
from solvers.trendiness.engines.query import Query
from solvers.trendiness.engines.vectors import dot, subtract
from solvers.trendiness.kernels import correlation, derivative_variances


def distinct_lags(t: FloatArray) -> tuple[FloatArray, IntArray]:
    """The distinct lags, and which of them each entry of the lower triangle has, row by row.

    Calendar data repeat their lags, so the kernel is evaluated about n times, not n²/2.
    """
    later, earlier = np.tril_indices(len(t))
    return np.unique(t[later] - t[earlier], return_inverse=True)


@kernel
def tabulate(code: int, lags: FloatArray, rho: float, nu: float) -> FloatArray:
    """(2, n_lags) k and its derivative in log ρ."""
    table = np.empty((2, len(lags)))
    for i in range(len(lags)):
        k, slope, _ = correlation(code, lags[i], rho, nu)
        table[0, i], table[1, i] = k, -lags[i] * slope
    return table


@kernel
def whiten_dense(
    table: FloatArray, lag_index: IntArray, noise: FloatArray, columns: FloatArray
) -> tuple[float, FloatArray]:
    """Overwrite the columns with L⁻¹ times them. Returns log det L (NaN on failure) and L."""
    n = len(noise)
    L = np.empty((n, n))
    entry = 0
    for i in range(n):
        for j in range(i + 1):
            L[i, j] = table[0, lag_index[entry + j]]
        L[i, i] += noise[i]
        entry += i + 1
    if not factorise(L):
        return math.nan, L
    solve_rows(L, columns)
    log_det = 0.0
    for i in range(n):
        log_det += math.log(L[i, i])
    return log_det, L


@kernel
def lag_sensitivities(
    L: FloatArray, z: FloatArray, scale: float, lag_index: IntArray, by_lag: FloatArray
) -> float:
    """Add up G = bb'/scale − K⁻¹, with b = L⁻ᵀz, by lag, and return its trace.

    The derivative of the log likelihood along any change ∂K is ½ Σ G ∘ ∂K. Destroys L and z.
    """
    n = len(z)
    for i in range(n - 1, -1, -1):
        z[i] /= L[i, i]
        subtract(z[:i], z[i], L[i])
    invert(L)
    trace, entry = 0.0, 0
    for i in range(n):
        b = z[i] / scale
        for j in range(i):
            by_lag[lag_index[entry + j]] += 2 * (b * z[j] - L[i, j])
        trace += b * z[i] - L[i, i]
        entry += i + 1
    by_lag[0] += trace
    return trace


@kernel
def cross_correlations(
    code: int, rho: float, nu: float, lags: FloatArray, lag_index: IntArray
) -> FloatArray:
    """(3m, n) k, k′ and k″ at the lags of a query, in three consecutive rows for each time."""
    table = np.empty((len(lags), 3))
    for i in range(len(lags)):
        table[i, 0], table[i, 1], table[i, 2] = correlation(code, lags[i], rho, nu)
    m, n = lag_index.shape
    rows = np.empty((3 * m, n))
    for j in range(m):
        for i in range(n):
            for a in range(3):
                rows[3 * j + a, i] = table[lag_index[j, i], a]
    return rows


@kernel
def _condition(
    V: FloatArray, whitened: FloatArray, seen: IntArray, slope: float, curvature: float
) -> tuple[FloatArray, FloatArray]:
    """Means Vₐ'z and covariances prior − Vₐ'V_b, from the first `seen` observations.

    The leading block of a Cholesky factor is the factor of the leading data, so cutting the sums
    short is all it takes to forget the rest.
    """
    prior = ((1.0, 0.0, -slope), (0.0, slope, 0.0), (-slope, 0.0, curvature))
    means = np.empty((len(seen), 3, len(whitened)))
    covariances = np.empty((len(seen), 3, 3))
    for j in range(len(seen)):
        for a in range(3):
            row = V[3 * j + a, : seen[j]]
            for c in range(len(whitened)):
                means[j, a, c] = dot(row, whitened[c])
            for b in range(a + 1):
                covariances[j, a, b] = prior[a][b] - dot(row, V[3 * j + b])
                covariances[j, b, a] = covariances[j, a, b]
    return means, covariances


class DenseSmoother:
    """The zero-mean process conditioned on each of the columns."""

    def __init__(
        self,
        code: int,
        rho: float,
        nu: float,
        noise: FloatArray,
        columns: FloatArray,
        lags: tuple[FloatArray, IntArray],
    ) -> None:
        self._kernel = (code, rho, nu)
        self.whitened = columns.copy()
        table = tabulate(code, lags[0], rho, nu)
        log_det, self._inverse = whiten_dense(table, lags[1], noise, self.whitened)
        if math.isnan(log_det):
            raise ConvergenceError("The covariance matrix is singular; allow a larger sigma.")
        invert_factor(self._inverse)  # multiplying by L⁻¹ is several times quicker than solving

    def projections(self, query: Query) -> FloatArray:
        """(3m, n) Vₐ = L⁻¹k⁽ᵃ⁾(s − t)."""
        V = cross_correlations(*self._kernel, *query.lags)
        multiply_rows(self._inverse, V)
        return V

    def at(self, query: Query) -> tuple[FloatArray, FloatArray]:
        prior = derivative_variances(*self._kernel)
        return _condition(self.projections(query), self.whitened, query.seen, *prior)

    def one_step_errors(self) -> FloatArray:
        return self.whitened[-1] / self._inverse.diagonal()

    def leave_one_out_errors(self) -> FloatArray:
        inverse = np.tril(self._inverse)
        return self.whitened[-1] @ inverse / (inverse**2).sum(axis=0)
