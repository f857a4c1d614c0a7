"""Cross-validating the scores of curves, with their basis found afresh in each fold.

A basis from all curves has seen the held-out ones, noise included, and makes a rough fit look
better than it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.curves.basis import CurveBasis, principal_components
from solvers.selection import Candidate, Split, hold_out
from solvers.trend import TrendProblem


@dataclass(frozen=True, slots=True, eq=False)
class CurveSample:
    """The curves behind the rows of a problem."""

    curves: FloatArray  # (n, H)
    weights: FloatArray  # (n,)
    grid: FloatArray
    components: int
    _bases: dict[bytes, CurveBasis] = field(default_factory=dict)

    def basis(self) -> CurveBasis:
        """That of all the curves."""
        return self._basis_without(np.empty(0, dtype=np.int64))

    def candidates(
        self, problem: TrendProblem, columns: slice, psis: Sequence[float], omega: FloatArray
    ) -> list[Candidate]:
        """One for each ψ, of the problem on these `columns` of scores, with sparse weights ω."""
        split = partial(self._hold_out, problem, columns)
        return [Candidate(_with_psi(problem, psi, omega), partial(split, psi), psi) for psi in psis]

    def _basis_without(self, held: IntArray) -> CurveBasis:
        """Remembered, since every ψ and every run of λ asks for the same folds."""
        if (key := held.tobytes()) not in self._bases:
            kept = self.weights > 0
            kept[held] = False
            self._bases[key] = principal_components(self.curves[kept], self.grid, self.components)
        return self._bases[key]

    def _hold_out(self, problem: TrendProblem, columns: slice, psi: float, held: IntArray) -> Split:
        basis = self._basis_without(held)
        scores, omega = basis.scores(self.curves), 1 / basis.variance_shares
        if columns == slice(None):
            unexplained: FloatArray | float = basis.unexplained(self.curves[held])
        else:  # one component on its own, which a fold of few curves may lack
            scores = np.pad(scores, ((0, 0), (0, self.components - len(omega))))
            omega, unexplained = np.pad(omega, (0, self.components - len(omega)), "edge"), 0.0
        fold = replace(problem, y=np.ascontiguousarray(scores[:, columns]))
        split = hold_out(_with_psi(fold, psi, omega[columns]), held)
        return replace(split, unexplained=unexplained)


def _with_psi(problem: TrendProblem, psi: float, omega: FloatArray) -> TrendProblem:
    return replace(problem, column_penalties=psi * omega) if psi else problem
