"""Fit rows with the options of a request: one filter for all columns, or one for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.run.problem import seconds_per_fit, state_problem
from service.methods.filtering.schema import BandParams, FilterParams
from service.methods.steps import Steps
from solvers.arrays import BoolArray, FloatArray
from solvers.selection import Bands, Candidate, TunedFit, bootstrap_bands, tune
from solvers.selection.sweep import RUN_LENGTH
from solvers.trend import Loss, TrendProblem

Candidates = Callable[[TrendProblem, slice], Sequence[Candidate]]
"""What to compare for a problem, given which columns of y it holds."""


@dataclass(frozen=True, slots=True, eq=False)
class Trend:
    """The fitted coordinates of some rows: one joint filter, or one for each column."""

    rows: Rows
    filters: list[TunedFit]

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
    candidates: Candidates = lambda problem, _: [Candidate.of(problem)],
) -> Trend:
    """Fit the (n, p) coordinates y of these rows; NaN marks a missing cell."""

    def candidates_of(columns: slice) -> Sequence[Candidate]:
        return candidates(state_problem(rows, y[:, columns], params, loss, exposure), columns)

    if params.joint or y.shape[1] == 1:
        return Trend(rows, [_tune(candidates_of(slice(None)), params, steps)])
    columns = [candidates_of(slice(j, j + 1)) for j in range(y.shape[1])]
    fits = params.lambda_count * (1 if params.lam is not None else params.folds)
    seconds = fits * sum(seconds_per_fit(each.problem) for column in columns for each in column)
    filters = steps.map(lambda column: _tune(column, params, steps), columns, seconds=seconds)
    return Trend(rows, filters)


def bootstrap(trend: Trend, params: BandParams, steps: Steps) -> Bands | None:
    """The bands that the request asks for, if any, at `rows.output_x`."""
    if not params.bootstrap:
        return None
    cold_fits = 3 * sum(seconds_per_fit(one.problem) for one in trend.filters)
    return bootstrap_bands(
        trend.filters,
        trend.rows.output_x,
        refits=params.bootstrap,
        level=params.level,
        seed=params.seed,
        tolerance=params.tolerance,
        map=steps.as_map(cold_fits),
    )


def _tune(candidates: Sequence[Candidate], params: FilterParams, steps: Steps) -> TunedFit:
    one_run = min(params.lambda_count, RUN_LENGTH) * seconds_per_fit(candidates[0].problem)
    return tune(
        candidates,
        lam=params.lam,
        lambdas=params.lambda_grid,
        grid_size=params.grid_size,
        folds=params.folds,
        rule=params.rule,
        tolerance=params.tolerance,
        map=steps.as_map(one_run),
    )
