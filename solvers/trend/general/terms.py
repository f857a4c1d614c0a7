"""A term g(z) of the objective as Newton's method sees it, z being B, D B or the columns of B."""

from typing import NamedTuple, Protocol

import numpy as np

from solvers.arrays import FloatArray
from solvers.trend.general.linear.system import Curvature


class Aim(NamedTuple):
    """The point of the central path that a corrector heads for."""

    gap: float  # in each cone
    trust: float  # 0 to 1: how much of the predictor's second-order error to make up for


class Term(Protocol):
    """Predicts that after a step dz its gradient, the dual variable, is  force + curvature · dz.

    One iteration calls `linearise`, then `force` and `respond` for the predictor, those two again
    for the corrector, and `advance`.
    """

    @property
    def cones(self) -> float:
        """How many cones' worth of the gap it holds on the central path."""

    def complementarity(self) -> float:
        """Its share of the duality gap, were the iterate feasible."""

    def linearise(self, z: FloatArray, softness: float = 0.0) -> Curvature:
        """`softness` is added to the inverse curvature: a proximal step on the dual."""

    def force(self, aim: Aim | None) -> FloatArray:
        """Aim at the optimum (None), or at a point of the central path."""

    def respond(self, dz: FloatArray) -> float:
        """Work out its own part of the step, and return the largest safe fraction of it."""

    def advance(self, fraction: float) -> None: ...


class Squares:
    """The HP penalty λ‖z‖², whose gradient is V = 2λz. λ = 0 stands for no penalty at all."""

    cones = 0

    def __init__(self, lam: float, z: FloatArray) -> None:
        self._lam = lam
        self.dual = np.zeros_like(z)

    def dual_after(self, fraction: float) -> FloatArray:
        return self.dual + fraction * self._dV

    def complementarity(self) -> float:
        return 0.0

    def linearise(self, z: FloatArray, softness: float = 0.0) -> Curvature:
        slope = 2 * self._lam
        self._stiffness = slope / (1 + slope * softness)
        self._force = self._stiffness * (z + softness * self.dual)
        return Curvature.of_diagonal(np.full_like(z, self._stiffness))

    def force(self, aim: Aim | None) -> FloatArray:
        return self._force

    def respond(self, dz: FloatArray) -> float:
        self._dV = self._force + self._stiffness * dz - self.dual
        return np.inf

    def advance(self, fraction: float) -> None:
        self.dual = self.dual_after(fraction)
