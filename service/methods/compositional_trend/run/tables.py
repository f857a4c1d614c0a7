"""The views of a fitted composition, as tables."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import expit

from service.methods.compositional_trend.prepare import View
from service.methods.compositional_trend.run.shares import ShareTrend
from service.methods.filtering.run import at_output, tidy, trend_table
from solvers.arrays import FloatArray
from solvers.composition import (
    balance,
    close,
    clr_to_log_odds,
    clr_to_shares,
    first_pivot,
    logratio,
    slopes,
    symmetric_pivot,
)
from solvers.selection import Bands


def share_band(fit: ShareTrend, bands: Bands) -> tuple[FloatArray, FloatArray]:
    """Symmetric in log odds, so that it stays between 0 and 1.

    A refit that misses a rare part's few samples puts its log odds far down, and a symmetric band
    would then reach as far up. So it is held within twice the band of arcsin √share.
    """
    lower, upper = map(expit, bands.around(lambda B: clr_to_log_odds(fit.to_clr(B))))
    low, high = bands.around(lambda B: np.arcsin(np.sqrt(clr_to_shares(fit.to_clr(B)))))
    least, most = (
        np.sin(np.clip([low - (high - low) / 2, high + (high - low) / 2], 0, np.pi / 2)) ** 2
    )
    return np.fmax(lower, least), np.fmin(upper, most)


def shares_table(fit: ShareTrend, bands: Bands | None, **more: FloatArray) -> pl.DataFrame:
    """The table `trend`."""
    rows = fit.trend.rows
    columns: dict[str, NDArray[Any]] = {}
    if bands:
        columns = dict(zip(("lower", "upper"), share_band(fit, bands), strict=True))
    # Beside a gap, a share is taken of the row as it was filled, or else of its fitted remainder.
    gaps = np.isnan(fit.observed)
    filled = np.where(gaps, fit.used, fit.observed) / rows.exposure
    fitted = fit.shares[np.searchsorted(rows.output_x, rows.x)]
    covered = np.where(np.isnan(filled), 0, fitted).sum(axis=1, keepdims=True)
    covered[~np.isnan(filled).any(axis=1)] = 1
    observed = np.where(gaps, np.nan, close(np.nan_to_num(filled)) * covered)
    return trend_table(fit.trend, observed, fit.shares, **columns, **more, absent=fit.absent)


def growth_table(fit: ShareTrend, bands: Bands | None) -> pl.DataFrame:
    """The slope of each part's log odds against all the others, per unit of time."""
    rows, columns = fit.trend.rows, {"growth": fit.growth}
    if bands:
        for title, limit in zip(("lower", "upper"), bands.around(fit.to_growth), strict=True):
            columns[title] = np.where(np.isnan(fit.growth), np.nan, limit)
    return tidy(rows, rows.names, "series", **columns)


def coordinates_table(fit: ShareTrend, views: list[View]) -> pl.DataFrame:
    """Each part's first pivot coordinate, then the contrasts that the request asks for."""
    rows, d = fit.trend.rows, fit.used.shape[1]
    contrasts = np.column_stack(
        [*(first_pivot(d, part) for part in range(d)), *(_contrast(view, d) for view in views)]
    )
    usable = fit.used > 0
    logs = np.log(np.where(usable, fit.used / rows.exposure, 1))
    observed = np.where(~usable @ (contrasts != 0), np.nan, logs @ contrasts)
    columns: dict[str, NDArray[Any]] = {
        "observed": at_output(rows, observed),
        "fitted": fit.clr @ contrasts,
    }
    if rows.edges is None:
        columns["slope"] = slopes(rows.output_x, columns["fitted"])
    table = tidy(rows, [*rows.names, *(view.name for view in views)], "name", **columns)
    kinds = pl.Series("kind", ["pivot"] * d + [view.kind for view in views])
    return table.insert_column(1, kinds.gather(np.arange(len(table)) % len(kinds)))


def _contrast(view: View, d: int) -> FloatArray:
    if view.kind == "balance":
        return balance(d, view.numerator, view.denominator)
    of_pair = logratio if view.kind == "logratio" else symmetric_pivot
    return of_pair(d, view.numerator[0], view.denominator[0])
