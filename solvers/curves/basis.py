"""Functional principal components by the SVD of the centred, quadrature-weighted curves."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError


@dataclass(frozen=True, slots=True, eq=False)
class CurveBasis:
    """curve = mean + scores @ functions, where Σ_h q_h f_l(h) f_m(h) is 1 for l = m, else 0."""

    mean: FloatArray  # (H,)
    functions: FloatArray  # (L, H)
    quadrature: FloatArray  # (H,) q
    variance_shares: FloatArray  # (L,) of the total over all components, kept or not

    def scores(self, curves: FloatArray) -> FloatArray:
        """The (n, L) coordinates of (n, H) curves. They are not whitened."""
        return (curves - self.mean) @ (self.functions * self.quadrature).T

    def curves(self, scores: FloatArray) -> FloatArray:
        """The (n, H) curves with these (n, L) coordinates."""
        return self.mean + scores @ self.functions

    def unexplained(self, curves: FloatArray) -> FloatArray:
        """The (n,) integrated squared distance of each curve from its projection."""
        return (curves - self.curves(self.scores(curves))) ** 2 @ self.quadrature


def quadrature_weights(grid: FloatArray) -> FloatArray:
    """The step on an even grid, and trapezoid weights on any other.

    Parameters
    ----------
    grid : (H,) strictly increasing positions at which the curves are observed, at least 2.
    """
    steps = np.diff(grid)
    if len(grid) < 2 or not (steps > 0).all():
        raise InvalidInputError("The grid of the curves needs 2 or more increasing positions.")
    if np.allclose(steps, steps.mean(), rtol=1e-6, atol=0):
        return np.full(len(grid), steps.mean())
    return (np.append(steps, 0) + np.append(0, steps)) / 2


def principal_components(curves: FloatArray, grid: FloatArray, components: int) -> CurveBasis:
    """The leading components of (n, H) curves, leaving out those with no variance.

    Identical curves have none at all; they get one constant function, with zero scores.

    Parameters
    ----------
    curves : (n, H) one curve in each row, with no missing or infinite value.
    grid : (H,) strictly increasing positions at which the curves are observed.
    components : the most components to keep, at least 1.
    """
    if components < 1:
        raise InvalidInputError(f"components is {components}; ask for at least 1.")
    if not np.isfinite(curves).all():
        raise InvalidInputError("The curves hold missing or infinite values; fill or drop them.")
    quadrature = quadrature_weights(grid)
    root = np.sqrt(quadrature)
    mean = curves.mean(axis=0)
    _, singular, directions = np.linalg.svd((curves - mean) * root, full_matrices=False)
    # Centring leaves rounding errors in proportion to the curves, not to their spread.
    rounding = np.finfo(float).eps * max(curves.shape) * np.linalg.norm(curves * root)
    kept = min(components, int((singular > rounding).sum()))
    if kept == 0:
        flat = np.full((1, len(grid)), quadrature.sum() ** -0.5)
        return CurveBasis(mean, flat, quadrature, np.ones(1))
    directions = directions[:kept]
    signs = np.sign(directions[np.arange(kept), np.abs(directions).argmax(axis=1)])
    shares = singular[:kept] ** 2 / (singular**2).sum()
    return CurveBasis(mean, directions * signs[:, np.newaxis] / root, quadrature, shares)
