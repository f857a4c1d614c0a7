"""The values of λ and ψ that cross-validation tries."""

import numpy as np

from solvers.arrays import FloatArray
from solvers.trend import TrendProblem

GRID_DEPTH = 1e-5  # the smallest λ, as a fraction of λ_max


def lambda_grid(lambda_max: float, size: int) -> FloatArray:
    """Log-spaced from λ_max down. Where λ_max is 0, any positive λ returns the data."""
    if lambda_max <= 0:
        return np.ones(1)
    return np.geomspace(lambda_max, GRID_DEPTH * lambda_max, size)


def hp_grid(problem: TrendProblem, size: int) -> FloatArray:
    """Log-spaced from a fit with hardly a bend to one that nearly interpolates.

    The HP fit has no λ_max. It halves a wave on which DᵀD has the eigenvalue e at 2λe = w, so the
    grid covers 1/e from the longest wave to the shortest.
    """
    n, power = len(problem.y), problem.order + 1
    scale = float(problem.weights.mean())
    if problem.loss in ("multinomial", "poisson"):  # their curvature is the expected count
        scale *= max(float(np.nanmean(problem.y)), 1e-3)
    if problem.edges is None:
        scale *= float(np.median(np.diff(problem.x))) ** (2 * problem.order)
        longest, shortest = (n / np.pi) ** 2, 1 / 4
    else:
        longest, shortest = n, 1 / (2 * np.bincount(problem.edges.ravel(), minlength=1).max() + 1)
    # Beyond a condition number of 1e13, double precision cannot certify a fit.
    top = min(10 * longest**power, 1e13 * shortest**power)
    return scale * np.geomspace(top, 0.05 * shortest**power, size)


def continue_grid(grid: FloatArray, size: int) -> FloatArray:
    """Further values below a log-spaced descending grid and at its spacing."""
    return grid[-1] * (grid[1] / grid[0]) ** np.arange(1, size + 1)


def psi_grid(problem: TrendProblem, omega: FloatArray, size: int) -> FloatArray:
    """Log-spaced from the ψ that removes every column to a tenth of the one that removes any."""
    removes = np.linalg.norm(problem.weights[:, np.newaxis] * problem.y, axis=0) / omega
    if not removes.any():
        return np.zeros(1)
    return np.geomspace(removes.max(), max(removes.min(), 1e-6 * removes.max()) / 10, size)
