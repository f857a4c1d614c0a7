"""From a table to the series that are fitted and the times at which they are read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from service.errors import InputError
from service.methods.beside import values_beside
from service.methods.doubts import ended_series, with_shared_doubts
from service.methods.trendiness.prepare.columns import Column, find_problem
from service.methods.trendiness.prepare.screening import looks_counted, screened
from service.methods.trendiness.schema import Options, TrendinessParams
from service.methods.words import Time
from service.results import Notice
from service.tables import DataSpec, Selection, Table, TimeAxis, select_series
from service.tables.table import FloatArray

Interval = tuple[float, float]

_FARTHEST = 10_000  # spans of the data; a time beyond that is in some other unit


@dataclass(frozen=True, eq=False)
class Inputs:
    options: Options
    axis: TimeAxis
    columns: list[Column]
    problems: dict[str, InputError]  # by name, for the series that cannot be fitted
    ended: set[str]  # the series that stop well before the others
    last_x: float  # the last time of the table that is not dropped
    output_x: FloatArray  # the sorted, distinct times of the table `trend`
    output_weekdays: NDArray[np.int64] | None
    eti_intervals: list[Interval]
    crosspoint_window: Interval | None
    warnings: list[Notice]


def prepare(table: Table, spec: DataSpec, params: TrendinessParams) -> Inputs:
    if spec.weights is not None:
        detail = "trendiness takes no weights. Name a column of variances in params.variances."
        raise InputError(detail, field="data.weights")
    named = [params.variances] if isinstance(params.variances, str) else params.variances or []
    series = select_series(table, spec, exclude=named)
    series = with_shared_doubts(series, spec, besides=("missing_code", "running_total"))
    axis = series.time
    assert axis is not None
    variances = values_beside(table, spec, series, named, "variances") if named else None
    complete = _complete_rows(series, axis, params.drop_last)
    is_daily, warnings = axis.unit == "day", list(series.warnings)
    counted = all(looks_counted(each, is_daily=is_daily) for each in series.values.T)
    asked_for, params = params, params.settle(are_counts=counted, is_daily=is_daily)
    if params.likelihood == "counts" and not (asked_for.likelihood or params.preset):
        message = "The values were taken as counts. For measurements, set likelihood to normal."
        warnings.append(Notice("likelihood_chosen", message))
    columns = _columns(series, axis, variances, complete, params)
    columns = [screened(column, axis, spec, params) for column in columns]
    problems = {c.name: found for c in columns if (found := find_problem(c, params))}
    if len(problems) == len(columns):
        raise problems[columns[0].name]

    times = np.unique(axis.x)
    ahead = times[-1] + np.median(np.diff(times)) * np.arange(1, params.horizon + 1)
    asked = _positions(axis, params.predict_at, "predict_at")
    output_x = np.union1d(times, np.append(ahead, asked))
    window = params.crosspoint_window
    return Inputs(
        options=params,
        axis=axis,
        columns=columns,
        problems=problems,
        ended=set(ended_series(series)),
        last_x=float(axis.x[complete][-1]),
        output_x=output_x,
        output_weekdays=_weekdays(axis, output_x) if params.weekday else None,
        eti_intervals=[_interval(axis, pair, "eti_intervals") for pair in params.eti_intervals],
        crosspoint_window=_interval(axis, window, "crosspoint_window") if window else None,
        warnings=warnings,
    )


def _complete_rows(series: Selection, axis: TimeAxis, drop_last: int) -> NDArray[np.bool_]:
    """Blank rows for days still to come do not count as the last times."""
    reported = np.unique(axis.x[~np.isnan(series.values).all(axis=1)])
    return axis.x < (reported[-drop_last:][0] if drop_last and len(reported) else np.inf)


def _columns(
    series: Selection,
    axis: TimeAxis,
    variances: FloatArray | None,
    complete: NDArray[np.bool_],
    params: Options,
) -> list[Column]:
    weekdays = _weekdays(axis, axis.x) if params.weekday else None
    columns = []
    for j, name in enumerate(series.names):
        rows = ~np.isnan(series.values[:, j]) & complete
        columns.append(
            Column(
                name=name,
                t=axis.x[rows],
                y=series.values[rows, j],
                variances=None if variances is None else variances[rows, j],
                weekdays=None if weekdays is None else weekdays[rows],
                lines=series.rows[rows],
                shown=series.values[:, j],
            )
        )
    return columns


def _weekdays(axis: TimeAxis, x: FloatArray) -> NDArray[np.int64]:
    if not axis.days_per_unit or axis.days_per_unit >= 7:
        found = "a week or more apart" if axis.is_calendar else "plain numbers"
        raise InputError(
            f"Weekday effects need daily dates, and the times are {found}. "
            "Set weekday to false, or data.time to a column of daily dates.",
            field="params.weekday",
        )
    return replace(axis, x=x).weekdays().astype(np.int64)


def _positions(axis: TimeAxis, times: Sequence[Time], option: str) -> FloatArray:
    try:
        x = axis.positions(times)
    except InputError as error:
        raise InputError(error.detail, field=f"params.{option}") from error
    if (far := np.abs(x - axis.x[0]) > _FARTHEST * (axis.x[-1] - axis.x[0])).any():
        detail = f"{times[far.argmax()]} is far from the data. Give times as the time column does."
        raise InputError(detail, field=f"params.{option}")
    return x


def _interval(axis: TimeAxis, pair: tuple[Time, Time], option: str) -> Interval:
    start, end = _positions(axis, pair, option).tolist()
    if start >= end:
        detail = f"The interval from {pair[0]} to {pair[1]} is empty. Give its start first."
        raise InputError(detail, field=f"params.{option}")
    return start, end
