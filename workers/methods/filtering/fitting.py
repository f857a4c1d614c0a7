"""Choose λ and fit: one filter for all columns, or one for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from service.methods.filtering.params import FilterParams
from service.methods.filtering.rows import Rows
from solvers.arrays import BoolArray, FloatArray
from solvers.selection import CvCurve, best_curve, hp_grid, lambda_grid
from solvers.trend import (
    Loss,
    TrendFit,
    TrendProblem,
    degrees_of_freedom,
    evaluate,
    lambda_max,
    solve_path,
)
from workers.methods.filtering.model import Model, plain_models, seconds_per_fit, state_problem
from workers.methods.filtering.sweep import Sweep, cross_validate
from workers.steps import Steps

Candidates = Callable[[TrendProblem, slice], Sequence[Model]]
"""The models to compare for a problem, given which columns of y it holds."""


@dataclass(frozen=True, slots=True, eq=False)
class Filter:
    """A fit, and how its λ was chosen."""

    problem: TrendProblem
    fit: TrendFit
    psi: float
    lambda_max: float | None
    df: float | None
    sweep: Sweep | None
    curve: CvCurve | None  # that of the chosen ψ

    def at(self, x: FloatArray, fitted: FloatArray | None = None) -> FloatArray:
        """The fit at these x, or other `fitted` values on the same rows."""
        fitted = self.fit.fitted if fitted is None else fitted
        if np.array_equal(x, self.problem.x):
            return fitted
        return evaluate(self.problem.x, fitted, self.problem.order, x)


@dataclass(frozen=True, slots=True, eq=False)
class Trend:
    """The fitted coordinates of some rows: one joint filter, or one for each column."""

    rows: Rows
    filters: list[Filter]

    @property
    def fitted(self) -> FloatArray:
        """The fit at `rows.output_x`, (m, p)."""
        blocks = [one.at(self.rows.output_x) for one in self.filters]
        return blocks[0] if len(blocks) == 1 else np.hstack(blocks)

    @property
    def last(self) -> int:
        """The place in `rows.output_x` of the last time that was fitted."""
        return int(np.searchsorted(self.rows.output_x, max(f.problem.x[-1] for f in self.filters)))

    @property
    def extrapolated(self) -> BoolArray:
        """Which of `rows.output_x` lie outside the times of each filter, (m, filters)."""
        x = self.rows.output_x
        ends = [one.problem.x[[0, -1]] for one in self.filters]
        return np.column_stack([(x < first) | (x > last) for first, last in ends])


def fit_rows(
    rows: Rows,
    y: FloatArray,
    params: FilterParams,
    steps: Steps,
    *,
    loss: Loss = "squared",
    exposure: FloatArray | None = None,
    candidates: Candidates = lambda problem, _: plain_models(problem),
) -> Trend:
    """Filter the (n, p) coordinates y of these rows; NaN marks a missing cell."""

    def models_of(columns: slice) -> Sequence[Model]:
        return candidates(state_problem(rows, y[:, columns], params, loss, exposure), columns)

    if params.joint or y.shape[1] == 1:
        return Trend(rows, [fit_filter(models_of(slice(None)), params, steps)])
    columns = [models_of(slice(j, j + 1)) for j in range(y.shape[1])]
    fits = params.lambda_count * (1 if params.lam is not None else params.folds)
    seconds = fits * sum(seconds_per_fit(model.problem) for models in columns for model in models)
    filters = steps.map(lambda models: fit_filter(models, params, steps), columns, seconds=seconds)
    return Trend(rows, filters)


def fit_filter(models: Sequence[Model], params: FilterParams, steps: Steps) -> Filter:
    """Fit at the λ of the request, or at the one that cross-validation chooses."""
    problem = models[-1].problem
    top = steps.once(lambda: lambda_max(problem)) if problem.penalty == "l1" else None
    model, lam, sweep, curve = models[0], params.lam, None, None
    if lam is None or len(models) > 1:
        is_automatic = lam is None and params.lambda_grid is None
        grid = _grid(problem, top, params)
        sweep = cross_validate(models, grid, params, steps, extend=is_automatic and top is not None)
        curves = sweep.curves
        best = best_curve(curves)
        model, curve = models[best], curves[best]
        lam = float(
            curve.lambdas[curve.at_minimum if params.rule == "min" else curve.within_one_se]
        )

    def refit() -> tuple[TrendFit, float | None]:
        [fit] = solve_path(model.problem, [lam], params.tolerance)
        return fit, degrees_of_freedom(model.problem, fit)

    fit, df = steps.once(refit)
    return Filter(model.problem, fit, model.psi, top, df, sweep, curve)


def _grid(problem: TrendProblem, top: float | None, params: FilterParams) -> FloatArray:
    if params.lam is not None:
        return np.array([params.lam])
    if params.lambda_grid is not None:
        return np.unique(params.lambda_grid)[::-1]
    return hp_grid(problem, params.grid_size) if top is None else lambda_grid(top, params.grid_size)
