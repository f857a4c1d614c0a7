"""One series under the likelihood for counts, in the same tables as under the normal one."""

import math
from dataclasses import dataclass

import numpy as np

from service.methods.trendiness.prepare import Inputs
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.prepare.limits import COUNTS_WINDOW
from service.methods.trendiness.run.finding import make_finding
from service.methods.trendiness.run.fit_tables import averaged_tables
from service.methods.trendiness.run.indices import Indices, Wanted, tdi_levels
from service.methods.trendiness.run.stacking import Analysis
from service.methods.trendiness.run.tables import Tables
from service.methods.trendiness.run.warnings import time_warnings
from service.methods.trendiness.schema import TOO_RARE, Estimates, Finding
from service.methods.words import list_text, time_text
from service.results import Notice
from solvers.arrays import FloatArray, IntArray
from solvers.counts import CountTrend, fit_counts
from solvers.trendiness import CURVATURE, LEVEL, SLOPE, crosspoint, has_weekly_cycle
from solvers.trendiness.turns import interpolated_crossings

_DISCOUNTED = 0.25  # a value of less weight is listed as an outlier
_RECENT = {True: 14, False: 4}  # steps, in daily and in other data
_FEWEST_IN_REAL_TIME = 10  # rows
_LEAST_LEVEL = 0.01


@dataclass(frozen=True, slots=True, eq=False)
class _Rows:
    """The observations, among blank rows for the other times at which the trend is wanted."""

    x: FloatArray
    counts: FloatArray
    weekdays: IntArray | None
    step: float  # in x
    is_daily: bool

    def fit(self, rows: slice = slice(None)) -> CountTrend:
        weekdays = None if self.weekdays is None else self.weekdays[rows]
        t = self.x[rows] / self.step
        return fit_counts(t, self.counts[rows], daily=self.is_daily, weekdays=weekdays)


def analyse_counts(column: Column, inputs: Inputs) -> Analysis:
    params, rows = inputs.options, _rows(column, inputs)
    trend = rows.fit()
    indices = _indices(trend, rows, column, inputs)
    make, outliers = Tables(column, inputs, params, indices), _outliers(trend, rows)
    recent = rows.x > column.t[-1] - _RECENT[rows.is_daily] * rows.step
    is_rare = np.nansum(rows.counts[recent]) < params.min_count
    finding = make_finding(column, inputs, indices, _model(trend, rows, is_rare=bool(is_rare)))
    tables = make.curves() | {"crossings": make.crossings(), "eti": make.eti()}
    tables |= {"outliers": make.outliers(outliers), **averaged_tables(finding)}
    if params.weekday:
        tables["weekdays"] = make.weekdays(trend.weekday_effects)
    if params.realtime:
        tables["realtime"] = make.realtime(_in_real_time(rows, column, inputs))
    warnings = list(time_warnings(column, inputs))
    if odd := [each[0] for each in outliers if each[2] != "no report"]:
        times = list_text([time_text(time) for time in inputs.axis.labels(odd[::-1])], 3)
        message = f"Values far from the trend, at {times}, had little say; see the table outliers."
        warnings.append(Notice("outliers", message))
    return Analysis(finding, tables, warnings)


def _rows(column: Column, inputs: Inputs) -> _Rows:
    blank = np.delete(inputs.output_x, inputs.output_x.searchsorted(column.t))
    x = np.append(column.t, blank)
    order = np.argsort(x, kind="stable")
    x, counts = x[order], np.append(column.y * column.pooled, np.nan * blank)[order]
    if inputs.axis.is_calendar:
        days = None if column.weekdays is None else inputs.output_weekdays
        days = None if days is None else days[inputs.output_x.searchsorted(x)]
        return _Rows(x, counts, days, 1.0, inputs.axis.unit == "day")
    if has_weekly_cycle(column.t, np.log1p(column.y)):  # plain numbers that count days
        return _Rows(x, counts, (x % 7).astype(np.int64), 1.0, is_daily=True)
    return _Rows(x, counts, None, float(np.median(np.diff(np.unique(inputs.axis.x)))), False)


def _indices(trend: CountTrend, rows: _Rows, column: Column, inputs: Inputs) -> Indices:
    """On the request's scale: that of the logs, or with no transform that of the counts."""
    params, x = inputs.options, inputs.output_x
    wanted, at = Wanted.of(column, inputs, x), rows.x.searchsorted(x)
    effects = 0 if rows.weekdays is None else trend.weekday_effects[rows.weekdays]
    level, prediction = (
        (np.exp(logs.clip(max=600)) - 0.5).clip(_LEAST_LEVEL) / column.pooled
        for logs in (trend.band(LEVEL, params.level), trend.prediction(params.level) + effects)
    )
    slope = trend.band(SLOPE, params.level) / rows.step
    curvature, rate = trend.band(CURVATURE, params.level) / rows.step**2, slope[0]
    threshold = params.threshold * rows.step / (1 if params.transform == "log" else level[0])
    if params.transform == "log":
        level, prediction = np.log(level), np.log(prediction)
    else:
        slope, curvature = level[0] * slope, level[0] * (curvature + rate**2)
    tdi = trend.tdi(threshold)[at]
    local, turns = trend.turns(rows.x / rows.step, threshold)
    seen = (column.t[0] <= x) & (x <= column.t[-1])
    starts_above = bool(np.interp(wanted.window[0], x, tdi) >= 0.5)
    return Indices(
        wanted=wanted,
        level=level[:, at],
        prediction=prediction[:, at],
        slope=slope[:, at],
        curvature=curvature[:, at],
        tdi=tdi[np.newaxis],
        local_eti=local[np.newaxis, at] / rows.step,
        eti=np.diff(np.interp(wanted.intervals, rows.x, turns)).T,
        crossings={p: interpolated_crossings(x[seen], tdi[seen] - p) for p in tdi_levels(params)},
        crosspoint=[
            crosspoint(
                interpolated_crossings(x, tdi - 0.5), wanted.window, starts_above=starts_above
            )
        ],
        growth_rate=rate[at],
    )


def _outliers(trend: CountTrend, rows: _Rows) -> list[tuple[float, float, str]]:
    odd = np.flatnonzero(trend.silent | (trend.weights < _DISCOUNTED))
    is_high = np.log(rows.counts[odd] + 0.5) > trend.moments.level[odd]
    reasons = np.select([trend.silent[odd], is_high], ["no report", "dump"], "low")
    return list(zip(rows.x[odd].tolist(), rows.counts[odd].tolist(), reasons.tolist(), strict=True))


def _model(trend: CountTrend, rows: _Rows, *, is_rare: bool) -> Finding:
    """The likeliest of the models that were averaged."""
    length, slope_sd, sigma, _ = trend.model.tolist()
    estimates = Estimates(
        beta=[trend.moments.level[~np.isnan(rows.counts)].mean()],
        alpha=slope_sd * length * math.sqrt(3 / 5),
        rho=length * rows.step,
        nu=None,
        sigma=sigma,
    )
    return Finding(
        text="",
        label=TOO_RARE if is_rare else None,
        kernel="matern52",
        mean="constant",
        parameters=estimates,
        log_likelihood=trend.log_likelihood,
    )


def _in_real_time(rows: _Rows, column: Column, inputs: Inputs) -> FloatArray:
    params, seen = inputs.options, np.flatnonzero(~np.isnan(rows.counts))
    window, found = params.realtime_window or COUNTS_WINDOW, []
    for count in column.t.searchsorted(np.unique(column.t), side="right").tolist():
        if count < _FEWEST_IN_REAL_TIME:
            found.append(math.nan)
            continue
        trend = rows.fit(slice(seen[max(count - window, 0)], seen[count - 1] + 1))
        level = 1 if params.transform == "log" else np.exp(trend.moments.level) / column.pooled
        found.append(trend.tdi(params.threshold * rows.step / level)[-1])
    return np.array(found)
