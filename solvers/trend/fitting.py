"""The trend filter in one call, for rows in any order."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import InvalidInputError
from solvers.trend.engines import solve_path
from solvers.trend.positions import evaluate, merge_ties
from solvers.trend.problem import as_lambdas, as_nonnegative, as_table, as_vector, make_problem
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
    x : (n,) positions in any order, ties allowed; 0 … n − 1 by default.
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
    """`fit_trend` for each λ, in the order given, and much faster than one call for each."""
    lambdas = as_lambdas(lambdas)
    descending = sorted(set(lambdas), reverse=True)
    if options.get("edges") is None:
        fits = _chain_path(y, descending, order, x, weights, tolerance, options)
    else:
        problem = make_problem(y, order=order, x=x, weights=weights, **options)
        fits = solve_path(problem, descending, tolerance)
    shape = np.shape(y)
    by_lambda = {fit.lam: replace(fit, fitted=fit.fitted.reshape(shape)) for fit in fits}
    return [by_lambda[lam] for lam in lambdas]


def _chain_path(
    y: ArrayLike,
    lambdas: list[float],
    order: int,
    x: ArrayLike | None,
    weights: ArrayLike | None,
    tolerance: float,
    options: dict[str, Any],
) -> Iterable[TrendFit]:
    """Fit the sorted, distinct, informative rows, and carry each fit back to all the rows."""
    table = as_table(y)
    n = len(table)
    at = np.arange(n, dtype=np.float64) if x is None else as_vector("x", x, n)
    w = np.ones(n) if weights is None else as_nonnegative("weights", weights, n)
    missing = np.isnan(table)
    kept = (w > 0) & ~missing.all(axis=1) if missing.any() else w > 0
    if kept.all() and np.all(at[1:] > at[:-1]):
        problem = make_problem(table, order=order, x=at, weights=w, **options)
        return solve_path(problem, lambdas, tolerance)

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
    return (
        replace(
            fit,
            fitted=evaluate(merged_x, fit.fitted, problem.order, at),
            objective=fit.objective + within_ties,
        )
        for fit in solve_path(problem, lambdas, tolerance)
    )
