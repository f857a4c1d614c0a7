"""From checked rows to the problem that the solver sees."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from service.methods.filtering.params import FilterParams
from service.methods.filtering.rows import Rows
from solvers.arrays import FloatArray, IntArray
from solvers.selection import Split, hold_out, huber_threshold
from solvers.trend import Loss, TrendProblem, make_problem, merge_ties


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    """A problem, and how to hold some of its rows out. Cross-validation compares models and λ."""

    problem: TrendProblem
    hold_out: Callable[[IntArray], Split]
    psi: float = 0.0


def seconds_per_fit(problem: TrendProblem) -> float:
    """A rough guess at one warm-started fit, which serves only to size shards."""
    is_plain = problem.edges is None and problem.column_penalties is None
    is_fast = is_plain and problem.loss == "squared" and not np.isnan(problem.y).any()
    return (1 if is_fast else 20) * (2e-4 + 2e-7 * problem.y.size)


def plain_models(problem: TrendProblem) -> list[Model]:
    """The one candidate of a problem whose coordinates do not depend on which rows are held out."""
    return [Model(problem, partial(hold_out, problem))]


def usable_rows(rows: Rows, y: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """(x, y, weights) with tied times merged and empty rows dropped, or on a graph weighted 0."""
    missing = np.isnan(y)
    used = rows.weights > 0
    if missing.any():
        used &= ~missing.all(axis=1)
    if rows.edges is not None:
        return rows.x, np.where(used[:, np.newaxis], y, 0.0), rows.weights * used
    kept = slice(None) if used.all() else used
    return merge_ties(rows.x[kept], y[kept], rows.weights[kept])


def state_problem(
    rows: Rows,
    y: FloatArray,
    params: FilterParams,
    loss: Loss = "squared",
    exposure: FloatArray | None = None,
) -> TrendProblem:
    """The problem for (n, p) coordinates y of these rows, with NaN in missing cells."""
    x, merged, weights = usable_rows(rows, y)
    if exposure is not None:
        empty = np.isnan(y).all(axis=1)
        exposure = usable_rows(rows, np.where(empty, np.nan, exposure)[:, np.newaxis])[1][:, 0]
        exposure = np.where(weights > 0, exposure, 1.0)
    delta = None
    if loss == "huber":
        seen = np.where(weights[:, np.newaxis] > 0, merged, np.nan)
        delta = params.huber_delta or huber_threshold(seen, x, rows.edges)
    return make_problem(
        merged,
        order=params.order,
        x=x if rows.edges is None else None,
        weights=weights,
        edges=rows.edges,
        penalty=params.penalty,
        loss=loss,
        huber_delta=delta,
        exposure=exposure,
    )
