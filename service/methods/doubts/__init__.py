"""Checks of the data that the methods share. Each names a place and a remedy."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from service.methods.doubts import reporting
from service.methods.doubts.strays import stray_times
from service.methods.words import list_text, time_text
from service.results import Notice, doubt
from service.tables import DataSpec, Selection
from service.tables.names import listing, quote

_ENDED_AFTER = 3  # blank times


def with_shared_doubts(
    series: Selection, spec: DataSpec, *, besides: Collection[str] = ()
) -> Selection:
    """`besides` holds the codes of those that the method deals with, and words, on its own."""
    checks = {"missing_code": _codes}
    if series.time is not None:
        checks["stray_times"] = _strays
        if spec.sample is None and spec.count is None:  # or else its rows are no series
            checks |= {"running_total": _running_totals, "series_ended": _ended}
    found = [each for code in checks if code not in besides for each in checks[code](series, spec)]
    return replace(series, warnings=[*series.warnings, *found])


def _codes(series: Selection, spec: DataSpec) -> Iterator[Notice]:
    for j in np.flatnonzero(reporting.are_nines(series.values).any(axis=0)):
        rows = np.flatnonzero(~np.isnan(series.values[:, j]))
        rows = rows[reporting.missing_codes(series.values[rows, j])]
        if len(rows) and series.names[j] not in (spec.lower, spec.upper):
            lines = list_text([f"row {line}" for line in series.rows[rows[:100]]], 3)
            place = f"{lines} of {quote(series.names[j])}"
            yield reporting.code_doubt(series.values[rows[0], j], place, is_left_out=False)
            return


def _strays(series: Selection, spec: DataSpec) -> Iterator[Notice]:
    assert series.time is not None
    x = np.unique(series.time.x)
    if len(x) > 1 and (stray := x[stray_times(x, float(np.median(np.diff(x))))]).size:
        times = list_text([time_text(time) for time in series.time.labels(stray)])
        line = series.rows[series.time.x.searchsorted(stray[-1])]
        yield doubt(
            "stray_times",
            f"{times} (row {line}) lies far from all other times. Correct it, or leave it out with "
            "data.as_of or data.last.",
        )


def _running_totals(series: Selection, spec: DataSpec) -> Iterator[Notice]:
    assert series.time is not None
    if spec.cumulative is not None or not np.diff(series.time.x).all():
        return
    steps = np.diff(series.values, axis=0)
    rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    found = [
        series.names[j]
        for j in np.flatnonzero(rises > 5 * falls)
        if reporting.accumulates(series.values[:, j], series.names[j])
    ]
    # One part among many can rise without a break, as in a takeover.
    if found and (2 * len(found) > (rises > 0).sum() or any(map(reporting.names_total, found))):
        yield reporting.running_total_doubt(f"The values of {listing(found, 3)}")


def ended_series(series: Selection) -> dict[str, float]:
    """Those whose last blanks are a longer run than any before, with the x of their last value."""
    assert series.time is not None
    if not np.isnan(series.values[-1]).any():
        return {}
    starts = np.flatnonzero(np.diff(series.time.x, prepend=-np.inf))
    seen = np.logical_or.reduceat(~np.isnan(series.values), starts)
    end, lasts = int(np.nonzero(seen)[0].max(initial=0)), {}
    for j in np.flatnonzero(seen.any(axis=0) & ~seen[end]):
        rows = np.flatnonzero(seen[:, j])
        if end - rows[-1] >= max(_ENDED_AFTER, np.diff(rows).max(initial=0)):
            lasts[series.names[j]] = float(series.time.x[starts[rows[-1]]])
    return lasts


def _ended(series: Selection, spec: DataSpec) -> Iterator[Notice]:
    if series.time is not None and (lasts := ended_series(series)):
        last = time_text(series.time.labels(max(lasts.values()))[0])
        zeros = " If no row means none, set data.absent to zero." * (spec.key is not None)
        yield doubt(
            "series_ended",
            f"There is no value of {listing(list(lasts), 4)} after {last}, so the data say nothing "
            f"of it since. Put it in data.exclude, or set data.as_of.{zeros}",
        )
