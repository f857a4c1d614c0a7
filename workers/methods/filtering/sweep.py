"""Cross-validation, spread over workers as one item for each model, fold and run of λ."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from service.methods.filtering.params import FilterParams
from solvers.arrays import FloatArray, IntArray
from solvers.selection import CvCurve, best_curve, continue_grid, cv_curve, make_folds
from solvers.trend import solve_path
from workers.methods.filtering.model import Model, seconds_per_fit
from workers.steps import Steps

# Each run starts cold and goes on warm. Runs do not depend on the number of workers, and so
# neither does any digit of the result.
RUN_LENGTH = 25
MAX_EXTENSIONS = 2


@dataclass(frozen=True, slots=True, eq=False)
class Sweep:
    """Every fit of a cross-validation. Along the second axis: the K folds, then all rows."""

    lambdas: FloatArray  # (L,) descending
    psis: list[float]  # one for each model
    records: FloatArray  # (models, K + 1, L, 3): held-out error or else objective, knots, gap

    @property
    def curves(self) -> list[CvCurve]:
        return [cv_curve(self.lambdas, model[:-1, :, 0]) for model in self.records]

    @property
    def objectives(self) -> FloatArray:
        return self.records[:, -1, :, 0]

    @property
    def knots(self) -> IntArray:
        return self.records[:, -1, :, 1].astype(np.int64)

    @property
    def gaps(self) -> FloatArray:
        return self.records[..., 2]


def cross_validate(
    models: Sequence[Model], grid: FloatArray, params: FilterParams, steps: Steps, *, extend: bool
) -> Sweep:
    """Score every model along the grid; with `extend`, go on below it while that still pays."""
    folds = make_folds(models[0].problem, params.folds)
    psis = [model.psi for model in models]
    sweep = Sweep(grid, psis, _record(models, folds, grid, params.tolerance, steps))
    for _ in range(MAX_EXTENSIONS if extend else 0):
        curves = sweep.curves
        if not curves[best_curve(curves)].is_still_falling:
            break
        more = continue_grid(sweep.lambdas, len(grid) // 2)
        records = [sweep.records, _record(models, folds, more, params.tolerance, steps)]
        sweep = Sweep(np.append(sweep.lambdas, more), psis, np.concatenate(records, axis=2))
    return sweep


def _record(
    models: Sequence[Model],
    folds: Sequence[IntArray],
    grid: FloatArray,
    tolerance: float,
    steps: Steps,
) -> FloatArray:
    def run(item: tuple[Model, IntArray | None, FloatArray]) -> list[tuple[float, int, float]]:
        model, held, lambdas = item
        split = None if held is None else model.hold_out(held)
        return [
            (split.error(fit) if split else fit.objective, len(fit.knots), fit.gap)
            for fit in solve_path(split.train if split else model.problem, lambdas, tolerance)
        ]

    runs = np.array_split(grid, -(-len(grid) // RUN_LENGTH))
    items = list(product(models, [*folds, None], runs))
    shape = (len(models), len(folds) + 1, len(grid))
    outputs = steps.map(
        run, items, seconds=float(np.prod(shape)) * seconds_per_fit(models[0].problem)
    )
    return np.concatenate(outputs).reshape(*shape, 3)
