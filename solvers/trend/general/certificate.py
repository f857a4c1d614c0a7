"""The duality gap of a candidate, from a dual point that is first made feasible.

Take V with ‖V_j‖ ≤ λ, U with ‖U_·l‖ ≤ c_l, and G = DᵀV + U. Then −f*(−G) is a lower bound on the
optimum. The objective less that bound is a sum of Fenchel-Young gaps, one for each term and none
negative, so it is computed without subtracting large numbers.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.trend.general.cones import row_norms
from solvers.trend.general.formulation import Formulation


@dataclass(frozen=True, slots=True, eq=False)
class Point:
    """A primal and a dual point, neither of which need be optimal, nor the dual feasible."""

    B: FloatArray  # (n, p)
    Z: FloatArray  # (m, p) D B
    V: FloatArray  # (m, p) the dual of the penalty on D B
    U: FloatArray  # (n, p) the dual of the column penalties
    is_knot: BoolArray  # (m,)


@dataclass(frozen=True, slots=True, eq=False)
class Certified:
    point: Point
    lam: float
    objective: float
    gap: float  # relative; 1 stands for the trivial bound of 0

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better. Between gaps too wide to mean anything, the objective decides."""
        return min(self.gap, 0.5), self.objective


def certify(form: Formulation, point: Point, lam: float) -> Certified:
    B, Z = point.B, form.structure.jumps(point.B, point.Z)
    V, U, G = feasible_dual(form, point.V, point.U, lam)
    gap = form.loss.gap(B, G)
    if not form.is_hp:
        gap += form.penalty(Z, lam) - float(np.vdot(V, Z))
    elif lam:
        gap += form.penalty(Z - V / (2 * lam), lam)
    if form.column_penalties is not None:
        gap += float(form.column_penalties @ row_norms(B.T) - np.vdot(U, B))
    objective = form.objective(B, Z, lam)
    if not np.isfinite(objective):
        return Certified(point, lam, np.inf, np.inf)
    excess = np.fmin(gap, objective) - form.resolution
    return Certified(point, lam, objective, float(excess / objective) if excess > 0 else 0.0)


def feasible_dual(
    form: Formulation, V: FloatArray, U: FloatArray, lam: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """(V, U, G) near the given pair: projected onto the equalities, then shrunk to the bounds."""
    structure, visible = form.structure, form.visible
    if not lam:
        V = np.zeros_like(V)
    elif form.loss.is_relative:
        V = V - np.einsum("ij->i", V)[:, np.newaxis] / V.shape[1]
    if lam and not form.is_hp:
        V = V * (lam / np.maximum(row_norms(V), lam))[:, np.newaxis]
    G = structure.Dt @ V + U
    rounding = structure.rounding * np.abs(V).max(initial=0.0)
    # G must vanish in every direction that the loss cannot see, such as a missing cell.
    stray = G - visible.times(G)
    if lam and np.any(np.abs(stray) > rounding):
        # Only a change orthogonal to the null space can come from V; seen cells take up the rest.
        stray += visible.times(form.projection.solve(stray)[0])
        V = V - structure.lift(stray)
        G = structure.Dt @ V + U
    G = visible.times(G)

    overreach = max(1.0, form.loss.overreach(G, rounding))
    if lam and not form.is_hp:
        overreach = max(overreach, row_norms(V).max(initial=0.0) / lam)
    if form.column_penalties is not None:
        limits = np.where(form.column_penalties > 0, form.column_penalties, np.inf)
        overreach = max(overreach, np.max(row_norms(U.T) / limits))
    return V / overreach, U / overreach, G / overreach
