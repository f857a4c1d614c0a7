"""ZB-splines: the splines that integrate to zero, as every clr-transformed density does."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline
from scipy.linalg import solve_triangular

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError


@dataclass(init=False, eq=False)
class ZBasis:
    """Z_i = d_i B_i - d_{i+1} B_{i+1}, where d_i scales the B-spline B_i to integrate to one.

    `knots` run from a to b. With g of them inside, there are m = g + degree functions.

    Parameters
    ----------
    knots : (g + 2,) strictly increasing positions, including both ends of the support.
    degree : the degree of the polynomial pieces, at least 1; 3 is cubic.
    """

    knots: FloatArray
    degree: int

    def __init__(self, knots: ArrayLike, degree: int = 3) -> None:
        self.knots = increasing(knots, "knots")
        if degree < 1:
            raise InvalidInputError(f"degree is {degree}; choose 1 or more.")
        self.degree = degree
        self.length = float(self.knots[-1] - self.knots[0])
        self.size = len(self.knots) - 2 + degree

        # On [0, 1], neither the origin nor the unit of x costs any digits.
        self._breaks = (self.knots - self.knots[0]) / self.length
        padded = np.concatenate([np.zeros(degree), self._breaks, np.ones(degree)])
        spans = (padded[degree + 1 :] - padded[: -degree - 1]) * self.length
        differences = np.eye(self.size + 1, self.size) - np.eye(self.size + 1, self.size, k=-1)
        self.to_bsplines = (degree + 1) / spans[:, np.newaxis] * differences  # U, (m + 1, m)
        self._spline = BSpline.construct_fast(padded, self.to_bsplines, degree)

    def evaluate(self, x: ArrayLike) -> FloatArray:
        """The (..., m) values at x, which must lie in [a, b]."""
        points, (a, b) = np.asarray(x, dtype=np.float64), self.knots[[0, -1]]
        if not ((a <= points) & (points <= b)).all():
            raise InvalidInputError(f"The density is defined from {a:g} to {b:g}; keep x inside.")
        return self._spline((points - a) / self.length)

    def penalty(self, derivative: int) -> FloatArray:
        """P = ∫ Z⁽ˡ⁾(x)' Z⁽ˡ⁾(x) dx, which for l = 0 is the Gram matrix Γ."""
        root = self.penalty_root(derivative)
        return root.T @ root / self.length ** (2 * derivative - 1)

    def penalty_root(self, derivative: int) -> FloatArray:
        """E with E'E = (b - a)^(2l - 1) P, the roughness that does not depend on the unit of x."""
        nodes, weights = gauss_rule(self._breaks, self.degree + 1)  # exact on each interval
        return np.sqrt(weights).reshape(-1, 1) * self._spline(nodes.ravel(), nu=derivative)

    @cached_property
    def gram_root(self) -> FloatArray:
        """R, upper triangular with a positive diagonal, such that Γ = R'R."""
        root = np.linalg.qr(self.penalty_root(0), mode="r") * np.sqrt(self.length)
        return root * np.sign(np.diag(root))[:, np.newaxis]

    def to_orthonormal(self, coefficients: FloatArray) -> FloatArray:
        """u = Rz, row by row. Euclidean distances between u are Bayes distances of densities."""
        return coefficients @ self.gram_root.T

    def from_orthonormal(self, coordinates: FloatArray) -> FloatArray:
        """z = R⁻¹u, row by row."""
        return solve_triangular(self.gram_root, coordinates.T, check_finite=False).T


def gauss_rule(breaks: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """Gauss-Legendre nodes and weights, (..., intervals, count), between successive breaks."""
    nodes, weights = _legendre(count)
    half = np.diff(breaks)[..., np.newaxis] / 2
    return breaks[..., :-1, np.newaxis] + half * (1 + nodes), half * weights


def increasing(values: ArrayLike, name: str) -> FloatArray:
    """Two or more finite, strictly increasing numbers."""
    points = np.asarray(values, dtype=np.float64)
    if points.ndim != 1 or len(points) < 2 or not (np.abs(points) < 1e100).all():
        raise InvalidInputError(f"Give the {name} as a list of at least two finite numbers.")
    crowded = np.diff(points) <= max(1e-12 * (points[-1] - points[0]), 1e-100)
    if crowded.any():
        first, second = points[crowded.argmax() :][:2]
        raise InvalidInputError(
            f"The {name} must be strictly increasing, but {second:g} follows {first:g}."
        )
    return points


@cache
def _legendre(count: int) -> tuple[FloatArray, FloatArray]:
    return np.polynomial.legendre.leggauss(count)
