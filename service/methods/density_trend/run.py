"""Run `density_trend`: the orthonormal coordinates of the splines go through the trend filter."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from service.methods.densities.prepare.distributions import class_name
from service.methods.densities.run.findings import sample_doubts, spline_figures, spline_warnings
from service.methods.densities.run.smoothing import Smoothed, smooth
from service.methods.densities.run.sparse import (
    coordinates_without_sparse_noise,
    is_sparse,
    sparse_warnings,
)
from service.methods.densities.run.tables import crossed, density_table, indices, selection_tables
from service.methods.density_trend import METHOD
from service.methods.density_trend.prepare import DensitySeries
from service.methods.density_trend.schema import DensityTrendParams, DensityTrendSummary
from service.methods.filtering.run import Trend, bootstrap, describe_trend, fit_rows
from service.methods.filtering.run.tables import Effects
from service.methods.filtering.run.turns import (
    Course,
    Scale,
    TestedTurns,
    effects_of_fit,
    find_turns,
    plain_series,
)
from service.methods.steps import Steps
from service.methods.words import time_text
from service.results import Result
from solvers.arrays import FloatArray, IntArray
from solvers.density import Densities, Histograms, ZBasis, variation_removed
from solvers.selection import Bands

NUDGE = 1e-4  # the root mean square change of a log density in a central difference


@METHOD.runs
def run(
    series: DensitySeries, params: DensityTrendParams, steps: Steps
) -> Result[DensityTrendSummary]:
    smoothed = smooth(series.distributions, params, steps)
    basis, edges = smoothed.densities.basis, smoothed.batches[0].edges
    y = _scattered(smoothed.densities.coordinates, smoothed.places, len(series.rows.x))
    rows = replace(series.rows, names=[class_name(*ends) for ends in pairwise(edges)])
    trend = fit_rows(rows, y, params, steps, loss=params.loss)
    bands = bootstrap(trend, params, steps)

    tested, effects = None, partial(_share_changes, basis, edges)
    if params.turns == "tested":
        tested = steps.once(lambda: _tested_turns(trend, y, smoothed, effects, params))
    common = describe_trend(trend, params, effects=effects, tested=tested)
    fitted = Densities.from_coordinates(basis, trend.fitted)
    sparse_share = _sparse_share(trend, smoothed, params, steps)
    tables = {
        **_by_time(trend, fitted, smoothed, bands, params),
        "classes": _classes(rows.names, smoothed.batches[0]),
        **common.tables,
        **selection_tables(smoothed.fit),
    }
    summary = DensityTrendSummary(
        text=f"{common.text} {_drift(trend, basis)}",
        spline_objective=smoothed.fit.objective.sum(),
        sparse_share=sparse_share,
        **common.figures,
        **spline_figures(smoothed),
    )
    warnings = [
        *common.warnings,
        *spline_warnings(smoothed, params),
        *sample_doubts(series.distributions, smoothed),
        *sparse_warnings(smoothed, sparse_share),
    ]
    return Result(summary, tables, warnings)


def _tested_turns(
    trend: Trend, y: FloatArray, smoothed: Smoothed, effects: Effects, params: DensityTrendParams
) -> TestedTurns:
    """Turns of the splines' coordinates, told for the quantiles."""
    rows, levels = trend.rows, np.unique(params.quantiles)
    x, coordinates = plain_series(rows, y, params)
    values = _scattered(smoothed.densities.quantiles(levels), smoothed.places, len(rows.x))
    names = [
        "the median" if level == 0.5 else f"the {100 * level:.10g}% quantile" for level in levels
    ]
    quantiles = plain_series(rows, values, params)[1]
    scales: list[Scale] = ["linear"] * len(names)
    moves = effects_of_fit(trend, x, effects)
    return find_turns(rows, Course(x, coordinates, quantiles, names, scales, moves))


def _by_time(
    trend: Trend,
    fitted: Densities,
    smoothed: Smoothed,
    bands: Bands | None,
    params: DensityTrendParams,
) -> dict[str, pl.DataFrame]:
    """The fit beside what each time's own histogram says."""
    rows, basis, first = trend.rows, fitted.basis, smoothed.batches[0]
    times, levels = rows.labels(rows.output_x), np.unique(params.quantiles)
    places = np.searchsorted(rows.output_x, rows.x)
    seen = places[smoothed.places]

    def quantiles(coordinates: FloatArray) -> FloatArray:
        return Densities.from_coordinates(basis, coordinates).quantiles(levels)

    limits = dict(zip(("lower", "upper"), bands.around(quantiles), strict=True)) if bands else {}
    own = partial(_scattered, size=len(times))
    by_time = partial(crossed, times, extrapolated=trend.extrapolated)
    return {
        "density": density_table(times, fitted, params),
        "quantiles": by_time(
            pl.Series("level", levels),
            observed=own(smoothed.densities.quantiles(levels), seen),
            value=fitted.quantiles(levels),
            **limits,
        ),
        "trend": by_time(
            pl.Series("series", rows.names),
            observed=own(first.shares, places[smoothed.members[0]]),
            fitted=fitted.probabilities(first.edges),
        ),
        "coordinates": by_time(
            indices(basis.size),
            observed=own(smoothed.densities.coordinates, seen),
            fitted=trend.fitted,
        ),
    }


def _scattered(values: FloatArray, places: IntArray, size: int) -> FloatArray:
    """`size` rows, with `values` at `places` and NaN elsewhere."""
    spread = np.full((size, values.shape[1]), np.nan)
    spread[places] = values
    return spread


def _share_changes(
    basis: ZBasis, edges: FloatArray, jumps: FloatArray, coordinates: FloatArray
) -> FloatArray:
    """What each jump does to the share of each class, so that turns rank by the mass they move."""
    sizes = np.linalg.norm(jumps, axis=1, keepdims=True)
    step = NUDGE * np.sqrt(basis.length) / np.where(sizes > 0, sizes, 1)
    ahead, behind = (
        Densities.from_coordinates(basis, coordinates + sign * step * jumps).probabilities(edges)
        for sign in (1, -1)
    )
    return (ahead - behind) / (2 * step)


def _sparse_share(
    trend: Trend, smoothed: Smoothed, params: DensityTrendParams, steps: Steps
) -> float:
    """Sparse classes can add noise, which decides lambda, or can carry the trend themselves."""
    if not any(is_sparse(batch).any() for batch in smoothed.batches):
        return 0.0
    rows, steady = trend.rows, coordinates_without_sparse_noise(smoothed, params)
    same_lambda = params.model_copy(update={"lam": trend.filters[0].fit.lam})
    y = _scattered(steady, smoothed.places, len(rows.x))
    without = fit_rows(rows, y, same_lambda, steps, loss=params.loss)
    inside = ~trend.extrapolated[:, 0]
    return max(
        variation_removed(smoothed.densities.coordinates, steady),
        variation_removed(trend.fitted[inside], without.fitted[inside]),
    )


def _classes(names: list[str], batch: Histograms) -> pl.DataFrame:
    edges = {"series": names, "lower": batch.edges[:-1], "upper": batch.edges[1:]}
    return pl.DataFrame(edges).with_columns(
        median_count=np.median(batch.counts, axis=0), sparse=is_sparse(batch)
    )


def _drift(trend: Trend, basis: ZBasis) -> str:
    [one] = trend.filters
    times = trend.rows.labels(one.problem.x[[0, -1]])
    first, last = Densities.from_coordinates(basis, one.fit.fitted[[0, -1]]).quantiles([0.5])[:, 0]
    return (
        f"The median goes from {first:.5g} at {time_text(times[0])} to {last:.5g} at "
        f"{time_text(times[-1])}."
    )
