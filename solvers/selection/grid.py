"""The values of λ and ψ that cross-validation tries."""

import numpy as np

from solvers.arrays import FloatArray
from solvers.trend import TrendProblem

GRID_DEPTH = 1e-5  # the smallest λ, as a fraction of λ_max


def lambda_grid(lambda_max: float, size: int) -> FloatArray:
    """Log-spaced from λ_max down. Where λ_max is 0, any positive λ returns the data.

    Parameters
    ----------
    lambda_max : λ_max, from which the fit has no knots. The grid ends at `GRID_DEPTH` times this.
    size : the number of values. Where λ_max is 0, the grid is the single value 1 instead.
    """
    if lambda_max <= 0:
        return np.ones(1)
    return np.geomspace(lambda_max, GRID_DEPTH * lambda_max, size)


def hp_grid(problem: TrendProblem, size: int) -> FloatArray:
    """Log-spaced from a fit with hardly a bend to one that nearly interpolates.

    The HP fit has no λ_max. It halves a wave on which DᵀD has the eigenvalue e at 2λe = w, so the
    grid covers 1/e from the longest wave to the shortest.

    Parameters
    ----------
    problem : the problem to be fitted with the "hp" penalty, which sets the scale of the grid.
    size : the number of values of λ.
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
    """Further values below a log-spaced descending grid and at its spacing.

    Parameters
    ----------
    grid : at least 2 values, log-spaced and descending. They are not repeated in the result.
    size : the number of further values.
    """
    return grid[-1] * (grid[1] / grid[0]) ** np.arange(1, size + 1)


def psi_grid(problem: TrendProblem, omega: FloatArray, size: int) -> FloatArray:
    """Log-spaced from the ψ that removes every column to a tenth of the one that removes any.

    Parameters
    ----------
    problem : the problem whose columns are to be penalised. Its y may have no missing cell.
    omega : (p,) positive weights ω. The penalty on column l is ψ ω_l times its norm.
    size : the number of values. Where y is all zeros, the grid is the single value 0 instead.
    """
    removes = np.linalg.norm(problem.weights[:, np.newaxis] * problem.y, axis=0) / omega
    if not removes.any():
        return np.zeros(1)
    return np.geomspace(removes.max(), max(removes.min(), 1e-6 * removes.max()) / 10, size)
