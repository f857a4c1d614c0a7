"""Penalised least squares in Demmler-Reinsch form: one factorisation for every y and every ρ.

In coordinates where the penalty is |θ|² and the unpenalised polynomials are split off, an SVD of
the design turns  min ρ|θ|² + |√W (y - Xθ)|²  into the shrinkage σ²/(σ² + ρ) along each singular
vector. Unlike the normal equations, this stays accurate however small or large ρ is.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray
from solvers.density.basis import ZBasis
from solvers.density.histograms import Histograms

NO_ROOM = 1e-10  # a fit this close to interpolation leaves nothing to cross-validate with


@dataclass(frozen=True, slots=True, eq=False)
class Scores:
    """One value per histogram. `cv` and `gcv` are infinite where the fit interpolates."""

    squares: FloatArray  # the weighted residual sum of squares
    edf: FloatArray  # effective degrees of freedom: the trace of the hat matrix
    cv: FloatArray
    gcv: FloatArray


def penalty_axes(basis: ZBasis, derivative: int) -> tuple[FloatArray, FloatArray]:
    """ZB coefficients, in columns, of the splines with no roughness and of those with one unit."""
    orthonormal = basis.from_orthonormal(np.eye(basis.size)).T * np.sqrt(basis.length)
    _, roughness, axes = np.linalg.svd(basis.penalty_root(derivative) @ orthonormal, False)
    rough = basis.size - max(derivative - 1, 0)  # the constant is not a clr function
    return orthonormal @ axes[rough:].T, orthonormal @ axes[:rough].T / roughness[:rough]


class Smoother:
    """Arrays lead with an axis over the rows of weights: one if shared, else one per histogram."""

    def __init__(
        self, data: Histograms, basis: ZBasis, axes: tuple[FloatArray, FloatArray]
    ) -> None:
        self._free_axes, self._rough_axes = axes
        self._total_weight = data.weights.sum(axis=1, keepdims=True)
        self.classes = len(data.midpoints)
        root = np.sqrt(data.weights)[:, :, np.newaxis]
        design = root * basis.evaluate(data.midpoints)
        self._rough = design @ self._rough_axes
        self._free, self._triangle = np.linalg.qr(design @ self._free_axes)
        beyond_free = self._rough - self._free @ (self._free.mT @ self._rough)
        self._left, singular, self._right = np.linalg.svd(beyond_free, full_matrices=False)
        self._singular = np.where(singular > 1e-13 * singular[:, :1], singular, 0)[:, np.newaxis]
        self._singular[..., self.classes - self._free.shape[2] :] = 0

        self._y = data.clr.reshape(len(root), -1, self.classes) * root.mT
        self._rest = self._y - (self._y @ self._free) @ self._free.mT
        self._along = self._rest @ self._left

    @property
    def determined(self) -> bool:
        """Whether the classes alone fix every coefficient."""
        return bool(self._singular.all() and self._singular.shape[2] == self._rough.shape[2])

    def scores(self, rho: float) -> Scores:
        """CV = Σ w (r / (1 - H_jj))² / Σ w  and  GCV = (Σ w r² / Σ w) / (1 - edf/n)²."""
        kept = self._singular**2 / (self._singular**2 + rho)
        squared = (self._rest - self._along @ (kept.mT * self._left.mT)) ** 2
        leverage = (self._free**2).sum(axis=2, keepdims=True) + self._left**2 @ kept.mT
        squares = (squared @ np.ones((self.classes, 1)))[..., 0]
        edf = leverage.sum(axis=1)
        room, mean_room = 1 - leverage, 1 - edf / self.classes
        cv = (squared @ np.maximum(room, NO_ROOM) ** -2)[..., 0] / self._total_weight
        gcv = squares / self._total_weight / np.maximum(mean_room, NO_ROOM) ** 2
        return Scores(
            squares=squares.ravel(),
            edf=np.repeat(edf, squares.shape[1]),
            cv=np.where(room.min(axis=1) > NO_ROOM, cv, np.inf).ravel(),
            gcv=np.where(mean_room > NO_ROOM, gcv, np.inf).ravel(),
        )

    def solve(self, rho: float) -> tuple[FloatArray, FloatArray]:
        """The (histograms, m) ZB coefficients, and the roughness |θ|² of each."""
        theta = self._along @ ((self._singular / (self._singular**2 + rho)).mT * self._right)
        to_free = self._free @ np.linalg.solve(self._triangle.mT, self._free_axes.T[np.newaxis])
        coefficients = self._y @ to_free + theta @ (self._rough_axes.T - self._rough.mT @ to_free)
        roughness = np.einsum("btk,btk->bt", theta, theta)
        return coefficients.reshape(-1, len(self._rough_axes)), roughness.ravel()
