"""Run `trend_filter`: the series, or the logs of their rates, are the coordinates."""

import numpy as np

from service.methods.filtering.rows import Rows
from service.methods.filtering.summary import FilterSummary
from service.methods.trend_filter import TrendFilterParams
from service.results import Result
from solvers.arrays import FloatArray
from workers.methods.filtering import (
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
    common = report(trend, params)
    tables = {
        "trend": trend_table(trend, rows.values / rows.exposure, rates(trend.fitted), **limits),
        **common.tables,
    }
    if notices := gap_notices(np.isnan(rows.values), params.missing):
        tables["changed_cells"] = changed_cells(rows, values)
    summary = FilterSummary(text=common.text, **common.figures)
    return Result(summary, tables, common.warnings + notices)
