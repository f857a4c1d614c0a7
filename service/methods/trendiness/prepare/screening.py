"""Values that would mislead the fit: each is a doubt, and with `screen` it is left out."""

from dataclasses import replace

import numpy as np

from service.methods.doubts import reporting
from service.methods.doubts.tails import odd_tail
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.schema import Options
from service.methods.words import list_text, number_text, time_text
from service.results import Notice, doubt
from service.tables import DataSpec, TimeAxis
from service.tables.table import FloatArray

_RECENT = 14  # rows, within which a correction could change the answer
_FEWEST_THINNED = 5
_LARGE = 20  # among counts this large, a zero is no report


def looks_counted(y: FloatArray, *, is_daily: bool) -> bool:
    """Counts or their 7-day means, and not measurements that were rounded."""
    y = y[~np.isnan(y)]
    y = y[~reporting.missing_codes(y)]
    if not reporting.are_counts(y):
        return is_daily and reporting.are_sevenths(y)
    return is_daily or y.max(initial=0) < _LARGE or not reporting.is_steadier_than_counts(y.clip(0))


def screened(column: Column, axis: TimeAxis, spec: DataSpec, options: Options) -> Column:
    column = _without_codes(column, axis, options)
    if options.likelihood == "counts":
        column = _without_corrections(column, axis)
    if len(column.t) < _FEWEST_THINNED or not np.diff(column.t).all() or not np.ptp(column.y):
        return column
    if spec.cumulative is None and reporting.is_running_total(column.y):
        return column.warn(reporting.running_total_doubt(), is_unsure=True)
    return (
        _at_one_interval(column, axis, options)
        or _without_overlap(column, axis, options)
        or _without_tail(column, axis, options)
    )


def _without_codes(column: Column, axis: TimeAxis, options: Options) -> Column:
    codes = reporting.missing_codes(column.y)
    if not codes.any():
        return column
    times = _times(axis, column.t[codes])
    notice = reporting.code_doubt(column.y[codes][0], times, is_left_out=options.screen)
    column = column.warn(notice, is_unsure=not options.screen)
    return column.take(~codes, "code") if options.screen else column


def _without_corrections(column: Column, axis: TimeAxis) -> Column:
    negative = column.y < 0
    if not negative.any():
        return column
    message = (
        f"Negative counts, at {_times(axis, column.t[negative][::-1])}, were taken as corrections "
        "and left out. If you can, subtract them from the times that they correct."
    )
    notice = Notice("corrections", message, "doubt" if negative[-_RECENT:].any() else "note")
    return column.warn(notice).take(~negative, "correction")


def _at_one_interval(column: Column, axis: TimeAxis, options: Options) -> Column | None:
    """Counts that jump when their rows grow sparse are totals over the gaps."""
    are_counts = options.likelihood == "counts"
    reports = (column.y > 0) | (not are_counts or column.y.mean() < _LARGE)
    t, y = column.t[reports], column.y[reports]
    if (start := reporting.slower_since(t)) is None:
        return None
    gaps = np.diff(t[start - 1 :]) / np.median(np.diff(t[:start]))
    are_totals = y[start] > np.sqrt(gaps[0]) * y[:start][-7:].mean() > 0
    if not are_totals:
        return None
    remedy = "Each was spread over its interval" if are_counts else "That passes for a rise"
    message = (
        f"From {_times(axis, t[[start]])} the reports are about {np.median(gaps):.0f} times as far "
        f"apart, and look like totals. {remedy}. Give the whole series at the longer interval."
    )
    if are_counts and reports.all():  # where zeros stand between reports, the fit spreads them
        column = replace(column, y=np.append(y[:start], y[start:] / gaps))
    return column.warn(doubt("interval_changed", message), is_unsure=not are_counts)


def _without_overlap(column: Column, axis: TimeAxis, options: Options) -> Column | None:
    is_even = np.ptp(np.diff(column.t)) < 1e-9
    width = reporting.averaged_over(column.y, daily=axis.unit == "day") if is_even else None
    if not width:
        return None
    kept = np.arange(len(column.t))[::-1] % width == 0
    thins = options.screen and kept.sum() >= _FEWEST_THINNED
    remedy = (
        f"Only one value in {width} was used" if thins else "Their shared noise passes for trend"
    )
    message = (
        f"The values look like moving averages over {width} steps. {remedy}, and the answer lags. "
        "Give the values that were averaged."
    )
    column = column.warn(doubt("moving_average", message), is_unsure=not thins)
    pooled = 1 if reporting.are_counts(column.y) else width  # whole numbers may be moving sums
    return replace(column.take(kept), weekdays=None, pooled=pooled) if thins else column


def _without_tail(column: Column, axis: TimeAxis, options: Options) -> Column:
    are_counts = reporting.are_counts(column.y) and column.y.min() >= 0
    tail = odd_tail(column.t, column.y, daily=axis.unit == "day", are_counts=are_counts)
    if tail is None:
        return column
    when = _times(axis, column.t[[-tail.rows]])
    what = f"The last {tail.rows} values, from {when}, are"
    if tail.rows == 1:
        what = f"The last value, {number_text(column.y[-1])} at {when}, is"
    side, cause = ("below", "late reports") if tail.is_low else ("above", "a backlog")
    remedy = f"If so, set drop_last to {options.drop_last + tail.rows}."
    if options.screen:
        remedy = "The answer is without that. If it is real, set screen to false."
    message = f"{what} far {side} a forecast from those before, as with {cause}. {remedy}"
    column = column.warn(doubt("odd_last_values", message), is_unsure=not options.screen)
    kept = np.arange(len(column.t)) < len(column.t) - tail.rows
    return column.take(kept, "incomplete" if tail.is_low else "dump") if options.screen else column


def _times(axis: TimeAxis, x: FloatArray) -> str:
    return list_text([time_text(time) for time in axis.labels(x)], 3)
