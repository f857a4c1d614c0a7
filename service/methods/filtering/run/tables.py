"""The tidy tables of a trend filter."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.run.fitting import Trend
from solvers.arrays import BoolArray, FloatArray
from solvers.selection import TunedFit, merge_knots
from solvers.trend import knot_positions, merge_ties

Effects = Callable[[FloatArray, FloatArray], FloatArray]
"""From (s, p) jumps and the (s, p) fit at them, what each does to each of the user's series."""


def tidy(
    rows: Rows, names: Sequence[Any], key: str = "series", **columns: NDArray[Any]
) -> pl.DataFrame:
    """One line for each place of `rows.output_x` and each name, from arrays of that shape."""
    m, p = len(rows.output_x), len(names)
    place, name = np.divmod(np.arange(m * p, dtype=np.uint32), np.uint32(p))
    return pl.DataFrame(
        [
            rows.labels(rows.output_x).gather(place),
            pl.Series(key, names).gather(name),
            *(
                pl.Series(title, np.broadcast_to(values, (m, p)).reshape(-1), nan_to_null=True)
                for title, values in columns.items()
            ),
        ]
    )


def trend_table(
    trend: Trend, observed: FloatArray, fitted: FloatArray, **more: NDArray[Any]
) -> pl.DataFrame:
    """The table `trend`, from the (n, p) values of the rows and the (m, p) fit."""
    rows = trend.rows
    columns: dict[str, NDArray[Any]] = {"observed": at_output(rows, observed), "fitted": fitted}
    columns |= more
    if rows.edges is None:
        beyond = trend.extrapolated
        by_series = beyond.shape[1] == len(rows.names)
        beyond = beyond if by_series else np.any(beyond, axis=1, keepdims=True)
        columns["extrapolated"] = beyond | ~between_ends(~np.isnan(columns["observed"]))
    return tidy(rows, rows.names, "series", **columns)


def between_ends(seen: BoolArray) -> BoolArray:
    """(n, d) From the first value of each series to its last."""
    return np.maximum.accumulate(seen) & np.maximum.accumulate(seen[::-1])[::-1]


def at_output(rows: Rows, values: FloatArray) -> FloatArray:
    """(n, p) values of the rows at `rows.output_x`: averaged over ties, and NaN at new times."""
    if rows.output_x is rows.x:
        return values
    x, merged, _ = merge_ties(rows.x, values, rows.weights)
    spread = np.full((len(rows.output_x), values.shape[1]), np.nan)
    spread[np.searchsorted(rows.output_x, x)] = merged
    return spread


def knots_table(rows: Rows, one: TunedFit) -> pl.DataFrame:
    """Each non-zero row of D B: at a time, on an edge (orders 0 and 2) or at a node (order 1)."""
    problem, knots = one.problem, one.fit.knots
    if problem.edges is None:
        places = [rows.labels(knot_positions(problem.x, knots, problem.order))]
    elif problem.order % 2:
        places = [rows.labels(rows.x[knots])]
    else:
        source, target = rows.x[problem.edges[knots].T]
        places = [rows.labels(source).alias("source"), rows.labels(target).alias("target")]
    return pl.DataFrame([*places, pl.Series("size", np.linalg.norm(one.fit.jumps, axis=1))])


def turning_points_table(
    rows: Rows, one: TunedFit, names: Sequence[str], effects: Effects
) -> pl.DataFrame:
    """Clusters of adjacent knots, each with the series that it bends most up and most down."""
    knots, jumps = merge_knots(one.fit.knots, one.fit.jumps)
    x = knot_positions(one.problem.x, knots, one.problem.order)
    effect = effects(jumps, one.at(x))
    most = {"up": leaders(names, effect), "down": leaders(names, -effect)}
    return pl.DataFrame({"time": rows.labels(x), "size": np.linalg.norm(effect, axis=1), **most})


def leaders(names: Sequence[str], values: FloatArray) -> pl.Series:
    """For each row of (k, d) values, the name of the largest if it is positive."""
    found = np.array(names, dtype=object)[values.argmax(axis=1)]
    found[values.max(axis=1) <= 0] = None
    return pl.Series(found.tolist(), dtype=pl.String)


def path_table(one: TunedFit, with_psi: bool) -> pl.DataFrame:
    """The fit to all rows at each λ (and ψ) that was tried, and its held-out error."""
    fit, sweep = one.fit, one.sweep
    columns: dict[str, Any]
    if sweep is None:
        unknown = pl.Series([None], dtype=pl.Float64)
        columns = {"lambda": [fit.lam], "objective": [fit.objective], "cv": unknown, "se": unknown}
        columns |= {"knots": [len(fit.knots)], "gap": [fit.gap], "psi": [one.psi]}
    else:
        curves = sweep.curves
        columns = {
            "lambda": np.tile(sweep.lambdas, len(curves)),
            "objective": sweep.objectives.ravel(),
            "cv": np.concatenate([curve.cv for curve in curves]),
            "se": np.concatenate([curve.se for curve in curves]),
            "knots": sweep.knots.ravel(),
            "gap": sweep.gaps.max(axis=1).ravel(),
            "psi": np.repeat(sweep.psis, len(sweep.lambdas)),
        }
    if not with_psi:
        del columns["psi"]
    return pl.DataFrame(columns)
