"""From a table to one distribution for each time."""

from dataclasses import dataclass, replace

import numpy as np

from service.errors import InputError
from service.methods.base import Cost
from service.methods.densities.prepare import numbers_spec, read_distributions
from service.methods.densities.prepare.checks import spline_cost
from service.methods.densities.prepare.distributions import Distributions, Samples, histogram_name
from service.methods.density_trend.schema import DensityTrendParams
from service.methods.filtering.prepare import read_rows
from service.methods.filtering.prepare.checks import check_rows
from service.methods.filtering.prepare.costs import filter_cost
from service.methods.filtering.prepare.rows import Rows
from service.tables import DataSpec, Table
from service.tables.selection.dated_rows import dated_rows
from service.tables.table import FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class DensitySeries:
    distributions: Distributions
    rows: Rows  # one for each distribution, holding its total


def prepare(table: Table, spec: DataSpec, params: DensityTrendParams) -> DensitySeries:
    if params.graph or not params.joint:
        detail = "A density changes as a whole, along time. Leave out graph and joint."
        raise InputError(detail, field="params.graph" if params.graph else "params.joint")
    _, times = dated_rows(table, spec)
    if not times.columns:
        raise InputError("A trend needs a time column. Set data.time.", field="data.time")
    spec = spec.replacing(time=times.columns)
    found = read_distributions(table, spec, params)
    by_time = numbers_spec(spec).replacing(duplicates="mean", weights=None)
    totals = np.where(found.observed, found.totals, np.nan)
    found, levels = _split_weights(found)
    if params.time_weighting == "counts":
        levels *= totals / np.nanmean(totals)
    rows = replace(
        read_rows(table, by_time, params),
        names=["total"],
        values=totals[:, np.newaxis],
        weights=np.where(found.observed, levels, 0.0),
        warnings=tuple(dict.fromkeys([*times.warnings, *found.warnings])),
    )
    check_rows(rows, params, found.observed[:, np.newaxis], "exact")
    if len(gaps := np.flatnonzero(~found.observed)):
        rows = rows.warn(
            "unobserved_times",
            f"Times left out as empty or as having a blank count: {len(gaps):,}, first "
            f"{histogram_name(found.labels, int(gaps[0]))}. They still get a fitted density.",
        )
    return DensitySeries(found, rows)


def _split_weights(found: Distributions) -> tuple[Distributions, FloatArray]:
    """A time's mean weight counts in the trend. Left in its spline, it would vary the smoothing."""
    levels = np.ones(len(found))
    if isinstance(found.source, Samples):
        return found, levels
    for batch in found.source:
        levels[batch.members] = batch.weights.mean(axis=1)
    levels /= levels.mean()
    batches = [
        replace(batch, weights=batch.weights / levels[batch.members, np.newaxis])
        for batch in found.source
    ]
    return replace(found, source=batches), levels


def cost(series: DensitySeries, params: DensityTrendParams) -> Cost:
    size = len(params.knots or range(12)) + params.degree
    shown = size + len(params.quantiles)
    trend = filter_cost(series.rows, params, params.loss, solved=size, shown=shown)
    return spline_cost(series.distributions, params, len(series.rows.output_x)) + trend
