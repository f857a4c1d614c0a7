"""The trend filter in one call, for rows in any order."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import InvalidInputError
from solvers.trend.engines import solve_path
from solvers.trend.positions import evaluate, merge_ties
from solvers.trend.problem import (
    TrendProblem,
    as_lambdas,
    as_nonnegative,
    as_table,
    as_vector,
    make_problem,
)
from solvers.trend.result import DEFAULT_TOLERANCE, TrendFit


def fit_trend(
    y: ArrayLike,
    lam: float,
    *,
    order: int = 1,
    x: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    **options: Any,
) -> TrendFit:
    """Minimise  ½ Σ_i w_i ‖y_i − B_i‖² + λ Σ_j ‖(D B)_j‖  over B.

    Parameters
    ----------
    y : (n,) or (n, p) values; `fitted` has the same shape and row order. NaN is a missing cell.
    lam : λ, the weight of the penalty.
    order : 0 to 3, for a piecewise constant, linear, quadratic or cubic trend.
    x : (n,) positions in any order, ties allowed; 0 … n − 1 by default. Dates count in days.
    weights : (n,) w. A row of weight 0, or with no value, is dropped and then interpolated.
        `knots` count along the sorted, distinct x of the rows that are kept.
    tolerance : the relative duality gap at which to stop.
    options : the other keywords of `make_problem`, such as `edges`, `penalty` and `loss`.
    """
    fits = trend_path(y, [lam], order=order, x=x, weights=weights, tolerance=tolerance, **options)
    return fits[0]


def trend_path(
    y: ArrayLike,
    lambdas: Iterable[float],
    *,
    order: int = 1,
    x: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    **options: Any,
) -> list[TrendFit]:
    """`fit_trend` for each λ, and much faster than one call for each.

    Parameters
    ----------
    lambdas : the values of λ, in any order. The fits come back in that order.
    y, order, x, weights, tolerance, options : as for `fit_trend`.
    """
    lambdas = as_lambdas(lambdas)
    problem, to_rows = arrange(y, order=order, x=x, weights=weights, **options)
    fits = solve_path(problem, sorted(set(lambdas), reverse=True), tolerance)
    by_lambda = {fit.lam: to_rows(fit) for fit in fits}
    return [by_lambda[lam] for lam in lambdas]


def arrange(
    y: ArrayLike, *, order: int, x: ArrayLike | None, weights: ArrayLike | None, **options: Any
) -> tuple[TrendProblem, Callable[[TrendFit], TrendFit]]:
    """The problem of the sorted, distinct, informative rows, and the way back to all the rows."""

    def in_shape(fit: TrendFit) -> TrendFit:
        return replace(fit, fitted=fit.fitted.reshape(np.shape(y)))

    if options.get("edges") is not None:
        return make_problem(y, order=order, x=x, weights=weights, **options), in_shape
    table = as_table(y)
    n, missing = len(table), np.isnan(table)
    if x is None and weights is None and not missing.any():
        return make_problem(table, order=order, **options), in_shape
    at = np.arange(n, dtype=np.float64) if x is None else as_vector("x", x, n)
    w = np.ones(n) if weights is None else as_nonnegative("weights", weights, n)
    kept = (w > 0) & ~missing.all(axis=1) if missing.any() else w > 0
    if kept.all() and np.all(at[1:] > at[:-1]):
        return make_problem(table, order=order, x=at, weights=w, **options), in_shape

    rows = np.flatnonzero(kept)
    rows = rows[np.argsort(at[rows], kind="stable")]
    has_ties = bool(np.any(np.diff(at[rows]) == 0))
    if has_ties and (options.get("loss", "squared") != "squared" or missing[rows].any()):
        raise InvalidInputError(
            "x has ties, which merge exactly only under the squared loss with no missing cells; "
            "combine the tied rows first."
        )
    if options.get("exposure") is not None:
        options = options | {"exposure": as_vector("exposure", options["exposure"], n)[rows]}
    if not rows.size:
        raise InvalidInputError("No row has both a value and a positive weight; add some.")
    merged_x, merged_y, merged_w = merge_ties(at[rows], table[rows], w[rows])
    problem = make_problem(merged_y, order=order, x=merged_x, weights=merged_w, **options)
    spread = table[rows] - merged_y[np.searchsorted(merged_x, at[rows])]
    within_ties = 0.5 * float(w[rows] @ np.nansum(spread**2, axis=1))

    def to_rows(fit: TrendFit) -> TrendFit:
        fitted = evaluate(merged_x, fit.fitted, problem.order, at)
        return in_shape(replace(fit, fitted=fitted, objective=fit.objective + within_ties))

    return problem, to_rows
