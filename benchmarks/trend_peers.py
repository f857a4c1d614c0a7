"""Independent solvers of the chain problem: the papers' ADMM, and 150-digit algebra."""

from collections.abc import Iterator
from decimal import Decimal, localcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from solvers.arrays import FloatArray
from solvers.trend import TrendFit, TrendProblem, difference_operator

Decimals = NDArray[Any]  # of Decimal


def admm(problem: TrendProblem, lam: float) -> Iterator[float]:
    """The objective after every tenth step of the ADMM of Rieser and Filzmoser, with ρ = λ."""
    y, D = problem.y, difference_operator(problem)
    transposed = D.T.tocsr()
    system = sparse.eye_array(len(y)) + lam * transposed @ D
    bands = [np.pad(system.diagonal(d), (d, 0)) for d in range(problem.order + 1, -1, -1)]
    factor = linalg.cholesky_banded(bands), False
    Z, U = np.zeros((2, D.shape[0], y.shape[1]))
    while True:
        for _ in range(10):
            B = linalg.cho_solve_banded(factor, y + lam * transposed @ (Z - U), check_finite=False)
            U += D @ B
            Z = U * (1 - 1 / np.maximum(np.linalg.norm(U, axis=1, keepdims=True), 1))
            U -= Z
        yield np.sum((y - B) ** 2) / 2 + lam * np.linalg.norm(D @ B, axis=1).sum()


def exact_bounds(problem: TrendProblem, fit: TrendFit) -> tuple[float, float, FloatArray]:
    """A lower and an upper bound on the l1 optimum, and the fit B that attains the upper one.

    The fit supplies only a guess, μ_j = ‖jump_j‖/λ. Then (D W⁻¹ Dᵀ + diag μ) V = D y and
    B = y − W⁻¹DᵀV are solved to 150 digits, and V is brought within ‖V_j‖ ≤ λ for the dual value.
    """
    with localcontext(prec=150):
        x, y, lam = _decimals(problem.x), _decimals(problem.y), Decimal(fit.lam)
        x, w, m = x[:, np.newaxis], _decimals(problem.weights)[:, np.newaxis], problem.order + 1
        mu = np.zeros(len(y) - m)
        mu[fit.knots] = np.linalg.norm(fit.jumps, axis=1) / fit.lam

        def difference(B: Decimals) -> Decimals:
            for k in range(1, m):
                B = np.diff(B, axis=0) * k / (x[k:] - x[:-k])
            return np.diff(B, axis=0)

        def pull(V: Decimals) -> Decimals:  # W⁻¹ Dᵀ V
            for k in range(m - 1, 0, -1):
                V = (np.vstack([0 * V[:1], V]) - np.vstack([V, 0 * V[:1]])) * k / (x[k:] - x[:-k])
            return (np.vstack([0 * V[:1], V]) - np.vstack([V, 0 * V[:1]])) / w

        # Columns 2m + 1 apart share no row, so one product with a comb gives the whole band.
        comb = _decimals(np.equal.outer(np.arange(len(mu)) % (2 * m + 1), range(2 * m + 1)) * 1.0)
        V = _solve_banded(difference(pull(comb)) + comb * _decimals(mu)[:, None], difference(y), m)
        R = pull(V)
        upper = np.sum(w * R * R) / 2 + lam * np.sum(_norms(difference(y - R)))
        shrink = lam / np.maximum(_norms(V), lam)
        duals = [pull(V * shrink[:, np.newaxis]), R * shrink.min()]
        lower = max(np.sum(w * dual * (y - dual / 2)) for dual in duals)
        return float(lower), float(upper), (y - R).astype(float)


def _solve_banded(A: Decimals, rhs: Decimals, m: int) -> Decimals:
    """Gaussian elimination, with entry (i, j) of the matrix held in A[i, j mod (2m + 1)]."""
    n, period = A.shape
    for j in range(n):
        later = np.arange(j + 1, j + m + 1) % period
        for i in range(j + 1, min(j + m + 1, n)):
            factor = A[i, j % period] / A[j, j % period]
            A[i, later] -= factor * A[j, later]
            rhs[i] -= factor * rhs[j]
    for j in reversed(range(n)):
        for i in range(j + 1, min(j + m + 1, n)):
            rhs[j] -= A[j, i % period] * rhs[i]
        rhs[j] /= A[j, j % period]
    return rhs


def _decimals(values: FloatArray) -> Decimals:
    return np.frompyfunc(Decimal, 1, 1)(values)


def _norms(rows: Decimals) -> Decimals:
    return np.sqrt(np.sum(rows * rows, axis=1))
