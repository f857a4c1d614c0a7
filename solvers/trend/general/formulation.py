"""A problem taken apart into its loss, its penalties and its structure."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError
from solvers.trend.general.cones import row_norms
from solvers.trend.general.counts import Counts, lift_zeros
from solvers.trend.general.linear.null_space import NullSpace
from solvers.trend.general.linear.system import Curvature
from solvers.trend.general.losses import Huber, Loss, Squared
from solvers.trend.general.structure import Structure, structure_of
from solvers.trend.problem import TrendProblem


@dataclass(frozen=True, slots=True, eq=False)
class Formulation:
    """Everything that stays the same along a path. The user's fit is B + `offset`."""

    loss: Loss
    structure: Structure
    is_hp: bool
    column_penalties: FloatArray | None  # (p,)
    offset: FloatArray  # (p,)
    visible: Curvature  # projects a row onto the directions that the loss can see
    projection: NullSpace  # factored for `visible`
    resolution: float  # the loss that rounding the data would cause

    def penalty(self, Z: FloatArray, lam: float) -> float:
        return lam * float(np.vdot(Z, Z) if self.is_hp else row_norms(Z).sum())

    def objective(self, B: FloatArray, Z: FloatArray, lam: float) -> float:
        value = self.loss.value(B) + self.penalty(Z, lam)
        if self.column_penalties is None:
            return value
        return value + float(self.column_penalties @ row_norms(B.T))

    def gauge(self, H: Curvature) -> float:
        """A weight for the row sums of B, in scale with H, where the loss leaves them free."""
        return float(H.diagonal.mean()) / H.diagonal.shape[1] if self.loss.is_relative else 0.0


def formulate(problem: TrendProblem) -> Formulation:
    offset = _offset(problem)
    loss, structure = make_loss(problem, problem.y - offset), structure_of(problem)
    if loss.is_relative and problem.column_penalties is not None:
        raise InvalidInputError(
            f"column_penalties do not apply to the {problem.loss} loss, whose columns have no "
            "meaning on their own; leave them out."
        )
    visible, projection = loss.curvature(loss.seen.astype(np.float64)), structure.null_space()
    gauge = float(loss.is_relative) / len(offset)
    _check_determined(problem, projection.loose_cell(visible, gauge))
    projection.factor(visible, gauge)
    rounding = 16 * np.finfo(np.float64).eps * (np.abs(loss.target + offset) + loss.least_unit)
    return Formulation(
        loss=loss,
        structure=structure,
        is_hp=problem.penalty == "hp",
        column_penalties=problem.column_penalties,
        offset=offset,
        visible=visible,
        projection=projection,
        resolution=float(np.vdot(loss.precision, rounding**2)),
    )


def make_loss(problem: TrendProblem, y: FloatArray) -> Loss:
    """The loss of the problem, on the values y."""
    w = problem.weights
    if problem.huber_delta is not None:
        return Huber(y, w, problem.huber_delta)
    if problem.loss == "multinomial":
        return Counts(lift_zeros(y, w, np.nansum(y, axis=1)), w, None)
    if problem.loss == "poisson":
        exposure = np.ones(len(y)) if problem.exposure is None else problem.exposure
        return Counts(lift_zeros(y, w, exposure), w, exposure)
    return Squared(y, w, is_relative=problem.loss == "log_shares")


def _offset(problem: TrendProblem) -> FloatArray:
    """A typical value of each column, where removing it only saves digits."""
    y = problem.y[problem.weights > 0]
    if problem.loss not in ("squared", "huber") or problem.column_penalties is not None:
        return np.zeros(y.shape[1])
    middle = np.maximum(np.sum(~np.isnan(y), axis=0) - 1, 0) // 2
    return np.nan_to_num(np.sort(y, axis=0)[middle, np.arange(y.shape[1])])


def _check_determined(problem: TrendProblem, loose: tuple[int, int] | None) -> None:
    if loose is None:
        return
    row, column = loose
    if problem.edges is None:
        raise InvalidInputError(
            f"Column {column} has too few usable values to fix a trend of order {problem.order}; "
            "leave it out or lower the order."
        )
    raise InvalidInputError(
        f"Column {column} has no usable value at node {row} or any node connected to it; give one "
        "of them a value and a positive weight, or join them to the rest of the graph."
    )
