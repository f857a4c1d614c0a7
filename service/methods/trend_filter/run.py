"""Run `trend_filter`: the series, or the logs of their rates, are the coordinates."""

import numpy as np

from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.run import (
    Trend,
    bootstrap,
    changed_cells,
    describe_trend,
    fit_rows,
    gap_warnings,
    treat_gaps,
    trend_table,
)
from service.methods.filtering.schema import FilterSummary
from service.methods.steps import Steps
from service.methods.trend_filter import METHOD
from service.methods.trend_filter.schema import TrendFilterParams
from service.results import Result
from solvers.arrays import FloatArray


@METHOD.runs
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
    common, fitted = describe_trend(trend, params), rates(trend.fitted)
    tables = {
        "trend": trend_table(trend, rows.values / rows.exposure, fitted, **limits),
        **common.tables,
    }
    if warnings := gap_warnings(np.isnan(rows.values), params.missing):
        tables["changed_cells"] = changed_cells(rows, values)
    now = _direction(trend, fitted) if rows.edges is None and params.order else ""
    summary = FilterSummary(text=common.text + now, **common.figures)
    return Result(summary, tables, common.warnings + warnings)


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
