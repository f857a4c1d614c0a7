"""The checked rows of a forward search. Collinearity takes algebra, and is left to the solver."""

from dataclasses import dataclass

import numpy as np

from service.errors import InputError
from service.methods.doubts import with_shared_doubts
from service.methods.forward_search.schema import Label, SearchParams
from service.tables import DataSpec, Selection, Table, select_series
from service.tables.names import listing, quote, spellings, unknown
from service.tables.table import BoolArray, FloatArray, IntArray
from solvers.constants import MIN_SEARCH_ROWS


@dataclass(frozen=True, slots=True, eq=False)
class Cases:
    series: Selection
    numbers: IntArray  # (n,) from 1, in the order of the file even if sorted by time
    labels: list[Label]  # (n,) the ids, else the numbers
    limits: FloatArray | None  # (parts,) detection limits; NaN where a part has none
    start: list[int] | None  # places of the initial subset

    @property
    def values(self) -> FloatArray:
        return self.series.values


def prepare(table: Table, spec: DataSpec, params: SearchParams) -> Cases:
    if spec.weights is not None:
        detail = "The forward search gives all rows the same weight. Leave out data.weights."
        raise InputError(detail, field="data.weights")
    series = with_shared_doubts(
        select_series(table, spec, need_time=False), spec, besides=("stray_times", "running_total")
    )
    _check_shape(series, params)
    limits = _limits(series, table, params)
    _check_cells(series, params, limits)
    numbers = np.argsort(np.argsort(series.rows)) + 1
    labels = series.ids or numbers.tolist()
    return Cases(series, numbers, labels, limits, _start(labels, params.initial_subset))


def _check_shape(series: Selection, params: SearchParams) -> None:
    n, parts = series.values.shape
    if n < MIN_SEARCH_ROWS:
        detail = (
            f"The forward search needs at least {MIN_SEARCH_ROWS} rows, and there are {n}. "
            "Add rows."
        )
        raise InputError(detail, field="data")
    if params.compositional and parts < 2:
        detail = "A composition needs at least two parts. Name them in data.columns."
        raise InputError(detail, field="data.columns")


def _limits(series: Selection, table: Table, params: SearchParams) -> FloatArray | None:
    if not params.detection_limits:
        return None
    limits = np.full(len(series.names), np.nan)
    for name, limit in params.detection_limits.items():
        if found := spellings(name, series.names):
            limits[series.names.index(found[0])] = limit
        elif not spellings(name, table.data):  # one list may serve any choice of columns
            raise unknown("part", name, series.names, "params.detection_limits")
    return limits


def _check_cells(series: Selection, params: SearchParams, limits: FloatArray | None) -> None:
    values = series.values
    _refuse(series, np.isnan(values), "is missing", "Fill it in, or leave out the row or column")
    if params.transform == "log":
        _refuse(series, values < 0, "is negative", "Set transform to auto", "params.transform")
    if params.compositional:
        _refuse(series, values < 0, "is negative, which no part can be", "Correct it")
        _refuse(
            series,
            (values == 0) & (True if limits is None else np.isnan(limits)),
            "is zero, which has no logarithm",
            "Give the part's detection limit in params.detection_limits, or leave the part out",
            "params.detection_limits",
        )
    elif params.metric == "mahalanobis" and (constant := (values == values[0]).all(axis=0)).any():
        names = [name for name, flat in zip(series.names, constant, strict=True) if flat]
        raise InputError(
            f"Constant columns make the covariance singular. Put {listing(names)} in data.exclude.",
            field="data.columns",
            column=names[0],
        )


def _refuse(
    series: Selection, cells: BoolArray, problem: str, remedy: str, field: str = "data.columns"
) -> None:
    if not cells.any():
        return
    row, part = np.argwhere(cells)[0]
    line, name = int(series.rows[row]), series.names[part]
    names = [series.names[column] for column in np.flatnonzero(cells.any(axis=0)).tolist()]
    others = f" So are {cells.sum() - 1:,} more, in {listing(names)}." if cells.sum() > 1 else ""
    detail = f"The value in row {line} of {quote(name)} {problem}.{others} {remedy}."
    raise InputError(detail, field=field, row=line, column=name)


def _start(labels: list[Label], wanted: list[Label] | None) -> list[int] | None:
    if wanted is None:
        return None
    places: dict[str, list[int]] = {}
    for place, label in enumerate(labels):
        places.setdefault(_spelling(label), []).append(place)
    field, most = "params.initial_subset", 3 * len(labels) // 5
    for name in map(_spelling, wanted):
        if (count := len(places.get(name, []))) != 1:
            raise InputError(
                f"{quote(name)} names {count} rows. Give values of data.id that name one row each, "
                f"or without it numbers from 1 to {len(labels)}.",
                field=field,
            )
    start = [places[_spelling(label)][0] for label in wanted]
    if len(set(start)) < len(start) or len(start) > most:
        raise InputError(f"Give from 2 to {most} different rows to start from.", field=field)
    return start


def _spelling(label: Label) -> str:
    """7, 7.0 and "7" name the same row."""
    return str(label).removesuffix(".0")
