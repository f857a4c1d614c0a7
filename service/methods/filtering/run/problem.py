"""From checked rows to the problem that the solver sees."""

import numpy as np

from service.methods.filtering.prepare.costs import fit_seconds
from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.schema import FilterParams
from solvers.arrays import FloatArray
from solvers.selection import huber_threshold
from solvers.trend import Loss, TrendProblem, make_problem, merge_ties


def seconds_per_fit(problem: TrendProblem) -> float:
    return fit_seconds(*problem.y.shape, is_plain=problem.is_plain_chain, loss=problem.loss)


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
