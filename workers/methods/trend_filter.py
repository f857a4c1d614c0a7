"""Run `trend_filter`: the series, or the logs of their rates, are the coordinates."""

import numpy as np

from service.methods.filtering.rows import Rows
from service.methods.filtering.summary import FilterSummary
from service.methods.trend_filter import TrendFilterParams
from service.results import Result
from solvers.arrays import FloatArray
from workers.methods.filtering import (
    Trend,
    bootstrap,
    changed_cells,
    fit_rows,
    gap_notices,
    report,
    treat_gaps,
    trend_table,
)
from workers.steps import Steps


def run(rows: Rows, params: TrendFilterParams, steps: Steps) -> Result[FilterSummary]:
    values = treat_gaps(rows.x, rows.values, params.missing)
    is_counts, by_row = params.loss == "poisson", len(rows.exposure) > 1
    if is_counts:
        exposure = rows.exposure[:, 0] if by_row else None
        trend = fit_rows(rows, values, params, steps, loss="poisson", exposure=exposure)
    else:
        trend = fit_rows(rows, values / rows.exposure, params, steps, loss=params.loss)

    def rates(B: FloatArray) -> FloatArray:
        if not is_counts:
            return B
        # A series' own divisor only shifts its log rate, which the penalty does not see.
        with np.errstate(over="ignore"):  # far enough ahead, steady growth exceeds any float
            return np.exp(B) / (1 if by_row else rows.exposure)

    limits = {}
    if bands := bootstrap(trend, params, steps):
        limits = dict(zip(("lower", "upper"), map(rates, bands.around()), strict=True))
    common, fitted = report(trend, params), rates(trend.fitted)
    tables = {
        "trend": trend_table(trend, rows.values / rows.exposure, fitted, **limits),
        **common.tables,
    }
    if notices := gap_notices(np.isnan(rows.values), params.missing):
        tables["changed_cells"] = changed_cells(rows, values)
    now = _direction(trend, fitted) if rows.edges is None and params.order else ""
    summary = FilterSummary(text=common.text + now, **common.figures)
    return Result(summary, tables, common.warnings + notices)


def _direction(trend: Trend, fitted: FloatArray) -> str:
    """A sentence on the series that move fastest over the last step."""
    rows, last = trend.rows, trend.last
    x, ends = rows.output_x[last - 1 : last + 1], fitted[last - 1 : last + 1]
    change = ends[1] - ends[0]
    change[np.abs(change) <= 1e-9 * np.abs(ends[1])] = 0
    slopes = change / (x[1] - x[0])
    moves = [
        f"{rows.names[j]} is {'rising' if slopes[j] > 0 else 'falling'} by {abs(slopes[j]):.3g}"
        for j in np.argsort(-np.abs(slopes), kind="stable")[:3]
        if slopes[j]
    ]
    state = f"{', '.join(moves)} per {rows.step_name}" if moves else "the trend is flat"
    return f" At {rows.place_name(x[1])} {state}."
