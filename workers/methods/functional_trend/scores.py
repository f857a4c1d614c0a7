"""Filter the scores of curves, with their basis found afresh in each fold.

A basis from all curves has seen the held-out ones, noise included, and makes a rough fit look
better than it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from service.methods.filtering.rows import Rows
from service.methods.functional_trend import FunctionalParams
from solvers.arrays import FloatArray, IntArray
from solvers.curves import CurveBasis, principal_components
from solvers.selection import Split, hold_out, psi_grid
from solvers.trend import TrendProblem
from workers.methods.filtering import Model, Trend, fit_rows, usable_rows
from workers.steps import Steps


@dataclass(frozen=True, slots=True, eq=False)
class _Sample:
    """The curves behind the rows of a problem."""

    curves: FloatArray  # (n, H)
    weights: FloatArray  # (n,)
    grid: FloatArray
    components: int
    _bases: dict[bytes, CurveBasis] = field(default_factory=dict)

    def basis_without(self, held: IntArray) -> CurveBasis:
        """Remembered, since every ψ and every run of λ asks for the same folds."""
        if (key := held.tobytes()) not in self._bases:
            kept = self.weights > 0
            kept[held] = False
            self._bases[key] = principal_components(self.curves[kept], self.grid, self.components)
        return self._bases[key]

    def hold_out(self, problem: TrendProblem, columns: slice, psi: float, held: IntArray) -> Split:
        basis = self.basis_without(held)
        scores, omega = basis.scores(self.curves), 1 / basis.variance_shares
        if columns == slice(None):
            unexplained: FloatArray | float = basis.unexplained(self.curves[held])
        else:  # one component on its own, which a fold of few curves may lack
            scores = np.pad(scores, ((0, 0), (0, self.components - len(omega))))
            omega, unexplained = np.pad(omega, (0, self.components - len(omega)), "edge"), 0.0
        fold = replace(problem, y=np.ascontiguousarray(scores[:, columns]))
        split = hold_out(_with_psi(fold, psi, omega[columns]), held)
        return replace(split, unexplained=unexplained)


def fit_curves(
    rows: Rows, curves: FloatArray, grid: FloatArray, params: FunctionalParams, steps: Steps
) -> tuple[CurveBasis, Trend]:
    """The basis of the (n, H) curves of these rows, and the trend of their scores in it."""
    _, merged, weights = usable_rows(rows, curves)
    sample = _Sample(merged, weights, grid, params.component_count)
    basis = steps.once(lambda: sample.basis_without(np.empty(0, dtype=np.int64)))

    def candidates(problem: TrendProblem, columns: slice) -> list[Model]:
        omega = 1 / basis.variance_shares[columns]
        splitter: Callable[..., Split] = partial(sample.hold_out, problem, columns)
        return [
            Model(_with_psi(problem, psi, omega), partial(splitter, psi), psi)
            for psi in _psis(problem, omega, params)
        ]

    scores = basis.scores(curves)
    return basis, fit_rows(rows, scores, params, steps, loss=params.loss, candidates=candidates)


def _psis(problem: TrendProblem, omega: FloatArray, params: FunctionalParams) -> list[float]:
    """Descending, so that a tie goes to the sparser fit."""
    if params.psi_grid is not None:
        return sorted(set(params.psi_grid), reverse=True)
    if params.psi_count > 1:
        return psi_grid(problem, omega, params.psi_count).tolist()
    return [params.psi or 0.0]


def _with_psi(problem: TrendProblem, psi: float, omega: FloatArray) -> TrendProblem:
    return replace(problem, column_penalties=psi * omega) if psi else problem
