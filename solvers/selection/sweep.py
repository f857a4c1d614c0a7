"""Cross-validation along a grid of λ: a piece of work for each candidate, fold and run of λ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.parallel import Map
from solvers.selection.folds import Split, hold_out, make_folds
from solvers.selection.grid import continue_grid
from solvers.selection.rules import CvCurve, best_curve, cv_curve
from solvers.trend import TrendProblem, solve_path

# Each run starts cold and goes on warm. Runs do not depend on the number of workers, and so
# neither does any digit of the result.
RUN_LENGTH = 25
MAX_EXTENSIONS = 2


@dataclass(frozen=True, slots=True, eq=False)
class Candidate:
    """A problem, and how to hold some of its rows out. A sweep compares candidates and λ."""

    problem: TrendProblem
    hold_out: Callable[[IntArray], Split]
    psi: float = 0.0

    @classmethod
    def of(cls, problem: TrendProblem) -> "Candidate":
        """For a problem whose coordinates do not depend on which rows are held out."""
        return cls(problem, partial(hold_out, problem))


@dataclass(frozen=True, slots=True, eq=False)
class Sweep:
    """Every fit of a cross-validation. Along the second axis: the K folds, then all rows."""

    lambdas: FloatArray  # (L,) descending
    psis: list[float]  # one for each candidate
    records: FloatArray  # (candidates, K + 1, L, 3): held-out error or objective, knots, gap

    @property
    def curves(self) -> list[CvCurve]:
        return [cv_curve(self.lambdas, each[:-1, :, 0]) for each in self.records]

    @property
    def objectives(self) -> FloatArray:
        return self.records[:, -1, :, 0]

    @property
    def knots(self) -> IntArray:
        return self.records[:, -1, :, 1].astype(np.int64)

    @property
    def gaps(self) -> FloatArray:
        return self.records[..., 2]


def sweep_grid(
    candidates: Sequence[Candidate],
    grid: FloatArray,
    *,
    folds: int,
    tolerance: float,
    extend: bool,
    map: Map,
) -> Sweep:
    """Score each candidate along the grid; with `extend`, go on below it while that still pays."""
    held_out = make_folds(candidates[0].problem, folds)
    record = partial(_record, candidates, held_out, tolerance=tolerance, map=map)
    psis = [candidate.psi for candidate in candidates]
    sweep = Sweep(grid, psis, record(grid))
    for _ in range(MAX_EXTENSIONS if extend else 0):
        curves = sweep.curves
        if not curves[best_curve(curves)].is_still_falling:
            break
        more = continue_grid(sweep.lambdas, len(grid) // 2)
        records = np.concatenate([sweep.records, record(more)], axis=2)
        sweep = Sweep(np.append(sweep.lambdas, more), psis, records)
    return sweep


def _record(
    candidates: Sequence[Candidate],
    folds: Sequence[IntArray],
    grid: FloatArray,
    *,
    tolerance: float,
    map: Map,
) -> FloatArray:
    def run(item: tuple[Candidate, IntArray | None, FloatArray]) -> list[tuple[float, int, float]]:
        candidate, held, lambdas = item
        split = None if held is None else candidate.hold_out(held)
        return [
            (split.error(fit) if split else fit.objective, len(fit.knots), fit.gap)
            for fit in solve_path(split.train if split else candidate.problem, lambdas, tolerance)
        ]

    runs = np.array_split(grid, -(-len(grid) // RUN_LENGTH))
    outputs = list(map(run, product(candidates, [*folds, None], runs)))
    return np.concatenate(outputs).reshape(len(candidates), len(folds) + 1, len(grid), 3)
