"""Run `trend_filter`: the series, or the logs of their rates, are the coordinates."""

from collections.abc import Iterator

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
    usable_rows,
)
from service.methods.filtering.run.turns import (
    Course,
    Scale,
    TestedTurns,
    find_turns,
    in_own_units,
    periods,
    stacked,
)
from service.methods.filtering.schema import FilterSummary
from service.methods.steps import Steps
from service.methods.trend_filter import METHOD
from service.methods.trend_filter.schema import TrendFilterParams
from service.results import Notice, Result, doubt
from service.tables.names import listing, quote
from solvers.arrays import FloatArray
from solvers.turns import straightest

_UNLIKE_SCALES = 100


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

    more = {}
    if bands := bootstrap(trend, params, steps):
        more = dict(zip(("lower", "upper"), map(rates, bands.around()), strict=True))
    tested = None
    if params.turns == "tested":
        tested = steps.once(lambda: _tested_turns(rows, values, params))
        scales = list(
            dict(zip(tested.pieces["series"], tested.pieces["scale"], strict=True)).values()
        )
        more["piecewise"] = np.full((len(rows.output_x), len(rows.names)), np.nan)
        more["piecewise"][rows.output_x.searchsorted(tested.x)] = in_own_units(tested.line, scales)
    common, fitted = describe_trend(trend, params, tested=tested), rates(trend.fitted)
    tables = {
        "trend": trend_table(trend, rows.values / rows.exposure, fitted, **more),
        **common.tables,
    }
    if gaps := gap_warnings(np.isnan(rows.values), params.missing):
        tables["changed_cells"] = changed_cells(rows, values)
    now = _direction(trend, fitted) if rows.edges is None and params.order and not tested else ""
    summary = FilterSummary(text=common.text + now, **common.figures)
    return Result(summary, tables, [*common.warnings, *gaps, *_doubts(rows, fitted, params)])


def _tested_turns(rows: Rows, treated: FloatArray, params: TrendFilterParams) -> TestedTurns:
    """Interpolated cells stay blank here, since they would pass for correlated noise."""
    values = rows.values if params.missing == "interpolate" else treated
    x, merged, weights = usable_rows(rows, values)
    exposure = usable_rows(rows, np.where(np.isnan(values), np.nan, rows.exposure))[1]

    def among(columns: slice) -> TestedTurns:
        series, are_logs = straightest(
            x,
            merged[:, columns],
            weights[:, np.newaxis],
            exposure=np.nan_to_num(exposure[:, columns], nan=1),
            logs=params.loss == "poisson" or None,
            flat=params.order == 0,
            periods=periods(rows),
        )
        scales: list[Scale] = ["log" if is_log else "linear" for is_log in are_logs]
        return find_turns(rows, Course(x, series, series, rows.names[columns], scales))

    if params.joint or len(rows.names) == 1:
        return among(slice(None))
    return stacked([among(slice(j, j + 1)) for j in range(len(rows.names))])


def _doubts(rows: Rows, fitted: FloatArray, params: TrendFilterParams) -> Iterator[Notice]:
    if params.loss == "poisson":
        return
    observed = np.nan_to_num(rows.values / rows.exposure)
    below = (fitted < -1e-3 * observed.max(axis=0)) & (observed.min(axis=0) >= 0)
    if below.any():
        place, series = np.argwhere(below)[0]
        yield doubt(
            "negative_fit",
            f"No value of {quote(rows.names[series])} is negative, but its fit is, from "
            f"{rows.place_name(rows.output_x[place])}. For counts, set loss to 'poisson'.",
        )
    spreads = observed.std(axis=0, where=~np.isnan(rows.values) | np.isnan(rows.values).all(axis=0))
    dwarfed = np.flatnonzero((spreads > 0) & (spreads < spreads.max() / _UNLIKE_SCALES))
    if params.joint and len(dwarfed) and rows.column_axis is None:
        yield doubt(
            "unlike_scales",
            f"{quote(rows.names[spreads.argmax()])} varies over {_UNLIKE_SCALES} times as much as "
            f"{listing([rows.names[j] for j in dwarfed], 4)}, and so decides the knots of the "
            "fitted values for all. Set joint to false to fit each on its own.",
        )


def _direction(trend: Trend, fitted: FloatArray) -> str:
    """A sentence on the series that move fastest over the last step."""
    rows, last = trend.rows, trend.last
    x, ends = rows.output_x[last - 1 : last + 1], fitted[last - 1 : last + 1]
    change = ends[1] - ends[0]
    change[np.abs(change) <= 1e-9 * np.abs(ends[1])] = 0
    has_ended = np.isnan(rows.values[(rows.x >= x[0]) & (rows.x <= x[1])]).all(axis=0)
    slopes = np.where(has_ended, 0, change) / (x[1] - x[0])
    moves = [
        f"{rows.names[j]} is {'rising' if slopes[j] > 0 else 'falling'} by {abs(slopes[j]):.3g}"
        for j in np.argsort(-np.abs(slopes), kind="stable")[:3]
        if slopes[j]
    ]
    state = f"{', '.join(moves)} per {rows.step_name}" if moves else "the trend is flat"
    return f" At {rows.place_name(x[1])} {state}."
