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
_SMALL_CELLS = 2_000  # a smaller plain chain gains nothing from more runs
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
    def run(item: tuple[Candidate, IntArray | None, FloatArray]) -> FloatArray:
        candidate, held, lambdas = item
        split = None if held is None else candidate.hold_out(held)
        first = _compiled_run(candidate.problem, split, lambdas, tolerance)
        rest = plain_run(candidate.problem, split, lambdas[len(first) :], tolerance)
        return np.concatenate([first, rest])

    problem = candidates[0].problem
    is_broken_line = problem.y.shape[1] == problem.order == 1
    is_quick = problem.is_plain_chain and (is_broken_line or problem.y.size <= _SMALL_CELLS)
    runs = np.array_split(grid, 1 if is_quick else -(-len(grid) // RUN_LENGTH))
    outputs = list(map(run, product(candidates, [*folds, None], runs)))
    return np.concatenate(outputs).reshape(len(candidates), len(folds) + 1, len(grid), 3)


def plain_run(
    problem: TrendProblem, split: Split | None, lambdas: FloatArray, tolerance: float
) -> FloatArray:
    """(L, 3) The held-out error, or without a split the objective; the knots; and the gap."""
    fits = solve_path(split.train if split else problem, lambdas, tolerance) if len(lambdas) else ()
    rows = [(split.error(fit) if split else fit.objective, len(fit.knots), fit.gap) for fit in fits]
    return np.reshape(rows, (-1, 3))


def _compiled_run(
    problem: TrendProblem, split: Split | None, lambdas: FloatArray, tolerance: float
) -> FloatArray:
    """The same, for as many of the first λ as the chain engine can do in one kernel."""
    if not problem.is_plain_chain:
        return np.empty((0, 3))
    from solvers.trend.chain.walk import path_figures  # other problems need not load that engine

    if split is None:
        return path_figures(problem, None, lambdas, tolerance)
    figures, weights = path_figures(split.train, split.test, lambdas, tolerance), split.test.weights
    figures[:, 0] += (weights * split.unexplained).sum() / weights.sum()
    return figures
