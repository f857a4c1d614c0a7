"""The losses, each 0 at a perfect fit, with what Newton's method and the certificate need."""

from abc import ABC, abstractmethod

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.trend.general.cones import Norms, row_norms
from solvers.trend.general.linear.system import Curvature
from solvers.trend.general.terms import Aim, Term


class Loss(ABC):
    """A convex f(B) that sums over rows. G below is a dual point: at the optimum, G = −∇f(B)."""

    target: FloatArray  # (n, p) a B that fits perfectly; any finite value where nothing is seen
    precision: FloatArray  # (n, p) the curvature there, cell by cell; 0 where nothing is seen
    is_relative = False  # whether f ignores a constant added to a row
    has_free_dual = False  # whether f* is finite at every G, up to the row sums of a relative loss
    least_unit = 0.0  # B is rounded as if it were at least this large

    @property
    def seen(self) -> BoolArray:
        return self.precision > 0

    def curvature(self, diagonal: FloatArray) -> Curvature:
        """The Hessian that has these cell precisions."""
        return (Curvature.of_shares if self.is_relative else Curvature.of_diagonal)(diagonal)

    @abstractmethod
    def value(self, B: FloatArray) -> float: ...

    @abstractmethod
    def hessian(self, B: FloatArray) -> Curvature: ...

    @abstractmethod
    def gap(self, B: FloatArray, G: FloatArray) -> float:
        """f(B) + f*(−G) + ⟨G, B⟩ ≥ 0, for a G at which the conjugate f* is finite."""

    def overreach(self, G: FloatArray, rounding: FloatArray) -> float:
        """What to divide G by, if above 1, to satisfy the inequalities that keep f* finite."""
        return 0.0

    @abstractmethod
    def term(self, B: FloatArray, gap: float) -> Term:
        """f for Newton's method, started at B with about `gap` in each cone that it has."""


class Squared(Loss):
    """½ Σ w_i (y_il − B_il − a_i)² over the cells seen; a_i is free if `is_relative`, else 0."""

    def __init__(self, y: FloatArray, weights: FloatArray, is_relative: bool = False) -> None:
        self.is_relative = is_relative
        self.precision = np.where(np.isnan(y), 0.0, weights[:, np.newaxis])
        self.target = np.where(self.seen, y, 0.0)
        self.has_free_dual = bool(self.seen.all())
        self._hessian = self.curvature(self.precision)
        self._variance = np.divide(1, self.precision, out=np.zeros_like(y), where=self.seen)

    def value(self, B: FloatArray) -> float:
        return self.gap(B, np.zeros_like(B))

    def gap(self, B: FloatArray, G: FloatArray) -> float:
        imbalance = self.gradient(B) + G
        return 0.5 * float(np.vdot(imbalance, self._variance * imbalance))

    def gradient(self, B: FloatArray) -> FloatArray:
        return self._hessian.times(B - self.target)

    def hessian(self, B: FloatArray) -> Curvature:
        return self._hessian

    def term(self, B: FloatArray, gap: float) -> Term:
        return _Quadratic(self)


class _Quadratic:
    """The squared loss is its own expansion, so it keeps no state and never blocks a step."""

    cones = 0

    def __init__(self, loss: Squared) -> None:
        self._loss = loss

    def complementarity(self) -> float:
        return 0.0

    def linearise(self, z: FloatArray, softness: float = 0.0) -> Curvature:
        self._gradient = self._loss.gradient(z)
        return self._loss.hessian(z)

    def force(self, aim: Aim | None) -> FloatArray:
        return self._gradient

    def respond(self, dz: FloatArray) -> float:
        return np.inf

    def advance(self, fraction: float) -> None:
        pass


class Huber(Loss):
    """Σ w_i h(‖y_i − B_i‖) over the cells seen, with h(r) = r²/2 up to δ and linear beyond."""

    def __init__(self, y: FloatArray, weights: FloatArray, delta: float) -> None:
        squared = Squared(y, weights)
        self.target, self.precision = squared.target, squared.precision
        # A row that is held out has no residual, so any weight will do for it.
        self.weights = np.where(weights > 0, weights, weights.max())
        self.delta = delta

    def residual(self, B: FloatArray) -> FloatArray:
        return (B - self.target) * self.seen

    def value(self, B: FloatArray) -> float:
        r = row_norms(self.residual(B))
        inner = np.minimum(r, self.delta)
        return float(self.weights @ (inner * (r - inner / 2)))

    def gap(self, B: FloatArray, G: FloatArray) -> float:
        conjugate = 0.5 * np.sum(row_norms(G) ** 2 / self.weights)
        return self.value(B) + float(conjugate + np.vdot(G, self.residual(B)))

    def overreach(self, G: FloatArray, rounding: FloatArray) -> float:
        return float(np.max(row_norms(G) / self.weights) / self.delta)

    def hessian(self, B: FloatArray) -> Curvature:
        """w I for a row within δ, and w δ (I − uuᵀ) / r for one at distance r in direction u."""
        residual = self.residual(B)
        r = np.maximum(row_norms(residual), self.delta)[:, np.newaxis]
        across = self.precision * self.delta / r
        return Curvature(across, np.sqrt(across) * residual / r * (r > self.delta))

    def term(self, B: FloatArray, gap: float) -> Term:
        return _HuberCones(self, B, gap)


class _HuberCones(Norms):
    """Huber's function has no second derivative at δ, so it enters as one cone a row."""

    def __init__(self, loss: Huber, B: FloatArray, gap: float) -> None:
        self._loss, self._seen = loss, loss.seen
        residual, w = loss.residual(B), loss.weights
        pull = w * loss.delta / np.maximum(row_norms(residual), loss.delta)
        super().__init__(w * loss.delta, 1 / w, residual, residual * pull[:, np.newaxis], gap)

    def linearise(self, z: FloatArray, softness: float = 0.0) -> Curvature:
        curvature = super().linearise(self._loss.residual(z))
        return Curvature(curvature.diagonal * self._seen, curvature.rank_one)

    def respond(self, dz: FloatArray) -> float:
        return super().respond(dz * self._seen)
