"""From a table to distributions: one row per class, one series per class, or raw observations."""

import numpy as np
import polars as pl

from service.errors import InputError
from service.methods.densities.prepare.checks import checked
from service.methods.densities.prepare.classes import Classes, to_batches, up_to_next
from service.methods.densities.prepare.distributions import Distributions, Samples
from service.methods.densities.prepare.names import edges_in_names
from service.methods.densities.schema import SplineParams
from service.methods.doubts import with_shared_doubts
from service.results import Notice
from service.tables import DataSpec, Selection, Table, select_series
from service.tables.table import FloatArray, IntArray
from solvers.constants import LARGEST_VALUE


def read_distributions(table: Table, spec: DataSpec, params: SplineParams) -> Distributions:
    """One for each value of `data.time` or `data.id`. Some may be blank or empty."""
    _check_roles(spec, params)
    series = with_shared_doubts(select_series(table, numbers_spec(spec), need_time=False), spec)
    if (huge := np.abs(series.values) >= LARGEST_VALUE).any():
        row = int(series.rows[huge.any(axis=1).argmax()])
        raise InputError(f"Row {row} holds a number beyond {LARGEST_VALUE:g}. Rescale it.", row=row)

    def column(name: str) -> FloatArray:
        return series.values[:, series.names.index(table.column(name).name)]

    is_wide = spec.sample is None and spec.count is None
    places, labels = _identify(series, is_wide)
    weights = np.ones(len(places)) if series.weights is None else series.weights
    warnings = [
        warning for warning in series.warnings if is_wide or warning.code != "total_suspected"
    ]
    if spec.sample is not None:
        samples = _samples(column(spec.sample), weights, places, series.rows, params, warnings)
        return checked(Distributions(samples, labels, warnings), params)
    if spec.lower is not None and spec.count is not None:
        lower = column(spec.lower)
        upper = up_to_next(places, lower) if spec.upper is None else column(spec.upper)
        classes = Classes(places, lower, upper, column(spec.count), weights, series.rows)
    else:
        rows, names = np.divmod(np.arange(series.values.size), len(series.names))
        lower, upper = (edges[names] for edges in edges_in_names(series.names, warnings))
        counts = series.values.ravel()
        classes = Classes(places[rows], lower, upper, counts, weights[rows], series.rows[rows])
    return checked(
        Distributions(to_batches(classes, labels, spec, params), labels, warnings), params
    )


def numbers_spec(spec: DataSpec) -> DataSpec:
    """The request whose series are the columns of edges and counts, or of observations."""
    columns = [name for name in (spec.lower, spec.upper, spec.count, spec.sample) if name]
    return spec.replacing(columns=columns, duplicates=None) if columns else spec


def _check_roles(spec: DataSpec, params: SplineParams) -> None:
    by_class = any((spec.lower, spec.upper, spec.count))
    by_series = any((spec.columns, spec.exclude, spec.rename, spec.key, spec.value))
    conflicts = {
        "Describe the data in one way: data.lower, data.upper and data.count; or data.sample; or "
        "series named after their classes": by_class + by_series + bool(spec.sample) > 1,
        "One row per class needs both data.lower and data.count": by_class
        and not (spec.lower and spec.count),
        "Tell histograms apart by data.time or by data.id, not both; data.by separates whole "
        "groups": spec.time and spec.id,
        "data.last counts times. Set data.time": spec.last and not (spec.time or spec.period),
        "The classes are the whole. Leave out data.total": spec.total,
        "data.weights and params.weighting both weigh the classes. Leave one out": spec.weights
        and not spec.sample
        and params.weighting == "counts",
        "params.classes is for data.sample. To join classes, use params.merge": params.classes
        and not spec.sample,
        "A sample has its own size. Leave out params.sample_size": params.sample_size
        and spec.sample,
    }
    for detail, arises in conflicts.items():
        if arises:
            raise InputError(f"{detail}.", field="data")


def _identify(series: Selection, is_wide: bool) -> tuple[IntArray, pl.Series | None]:
    """Which distribution each row belongs to, and what they are called."""
    n = len(series.rows)
    if series.time is not None:
        times, places = np.unique(series.time.x, return_inverse=True)
        return places, series.time.labels(times)
    if series.ids is not None:
        numbers = {label: number for number, label in enumerate(dict.fromkeys(series.ids))}
        return np.array([numbers[label] for label in series.ids]), pl.Series("id", list(numbers))
    if is_wide and n > 1:
        return np.arange(n), pl.Series("id", np.arange(1, n + 1))
    return np.zeros(n, dtype=np.int64), None


def _samples(
    values: FloatArray,
    weights: FloatArray,
    places: IntArray,
    lines: IntArray,
    params: SplineParams,
    warnings: list[Notice],
) -> Samples:
    if (blank := np.isnan(values)).any():
        warnings.append(Notice("blank_observations", f"Blank cells left out: {blank.sum():,}."))
    used = np.flatnonzero(~blank & (weights > 0))
    used = used[np.argsort(places[used], kind="stable")]
    cuts = np.searchsorted(places[used], np.arange(1, places.max() + 1))
    support = _support(values[used], lines[used], params)
    return Samples(np.split(values[used], cuts), np.split(weights[used], cuts), support)


def _support(values: FloatArray, lines: IntArray, params: SplineParams) -> tuple[float, float]:
    if not len(values) or not np.ptp(values):
        detail = "A density needs observations that vary. Check the column in data.sample."
        raise InputError(detail, field="data.sample")
    reach = np.append(values, params.knots or [])
    if not ((values % 1).any() or params.classes or params.knots or params.merge):
        reach = np.append(reach - 0.5, reach + 0.5)  # a whole number stands for those around it
    lower = reach.min() if params.lower_edge is None else params.lower_edge
    upper = reach.max() if params.upper_edge is None else params.upper_edge
    for field, outside in (("lower_edge", values < lower), ("upper_edge", values > upper)):
        if outside.any():
            row = int(lines[outside.argmax()])
            raise InputError(
                f"Row {row} holds {values[outside.argmax()]:g}, beyond {field}. Widen the support.",
                field=f"params.{field}",
                row=row,
            )
    return lower, upper
