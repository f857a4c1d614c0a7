"""The series of a wide or a long table, as one matrix in time order."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.errors import InputError
from service.results import Notice
from service.tables.names import listing, quote, spellings
from service.tables.selection.dated_rows import dated_rows
from service.tables.selection.parts import choose, merged, renamed, with_remainder, without_totals
from service.tables.selection.periods import differences, in_periods
from service.tables.selection.pivot import combine, per_time, pivot
from service.tables.selection.time_axis import TimeAxis
from service.tables.selection.values import (
    categories,
    cell_error,
    column_warnings,
    merge_spellings,
    numbers,
    under,
)
from service.tables.selection.wide import choose_columns
from service.tables.spec import Absent, DataSpec
from service.tables.table import NO_TEXT, FloatArray, IntArray, Table

_OTHER_READING = {
    "missing": "If no row means none, set data.absent to zero",
    "zero": "If no row means not reported, set data.absent to missing",
}


@dataclass(frozen=True, slots=True, eq=False)
class Selection:
    names: list[str]
    values: FloatArray  # (n, p) C-contiguous; NaN where missing
    time: TimeAxis | None
    weights: FloatArray | None  # (n,) not negative
    ids: list[str | int | float] | None  # as the column holds them
    rows: IntArray  # (n,) lines of the user's file; in a long table, the first of each time
    warnings: list[Notice]


@dataclass(frozen=True, slots=True, eq=False)
class _Matrix:
    names: list[str]
    named: set[str]  # those that the request lists one by one
    values: FloatArray  # (n, p)
    slots: IntArray  # (rows of the table,) the row of `values` that each went into
    total: FloatArray | None = None  # (n,) a long table's series of totals


def select_series(
    table: Table,
    spec: DataSpec,
    *,
    need_time: bool = True,
    exclude: Collection[str] = (),
    absent: Absent = "missing",
) -> Selection:
    """The series of one group from `split_groups`, sorted by time with ties kept.

    Without `need_time` and `data.time` the rows stay in order and have no time. `exclude` keeps
    columns that a method's parameters name from being series by default. `absent` is the
    method's default for `data.absent`.
    """
    table, warnings, times, system = under(table, spec), list(table.warnings), None, "iso"
    if need_time or any(each is not None for each in (spec.time, spec.as_of, spec.period)):
        table, found = dated_rows(table, spec)
        if spec.key is not None and not found.columns:
            raise InputError("A long table needs a time column. Set data.time.", field="data.time")
        warnings += found.warnings
        exclude, system = [*exclude, *found.columns], found.week_system
        order = _time_order(found.values, None if spec.period else spec.last)
        table, times = table.take(order), found.values[order]
        slots = np.cumsum(np.append(0, times[1:] != times[:-1]))
    else:
        table, slots = _without_time(table, spec)

    if spec.key is not None:
        matrix = _from_long(table, spec, slots, times, exclude, absent, warnings)
    else:
        matrix = _from_wide(table, spec, slots, times, exclude, warnings)
    firsts = np.flatnonzero(np.diff(matrix.slots, prepend=-1))
    values, weights = matrix.values, _weights(table, spec, matrix, firsts)
    if spec.total is not None:  # it rides along as a last column
        total = matrix.total
        if total is None:
            total = _per_row(table, spec, spec.total, matrix.slots, "data.total")
        values = np.column_stack([values, total])
    times = None if times is None else times[firsts]
    if spec.period is not None and times is not None:
        kept, times, values, weights = in_periods(times, values, weights, spec, system, warnings)
        firsts = firsts[kept]
    elif spec.cumulative:
        values = differences(values)
    rows, p = table.lines[firsts], len(matrix.names)
    names, parts = without_totals(matrix.names, values[:, :p], matrix.named, warnings)
    names, parts = merged(names, parts, spec, warnings)
    if spec.total is not None or spec.adds_up_to is not None:
        names, parts = with_remainder(
            names, parts, spec.adds_up_to or values[:, p], rows, spec.total
        )
    return Selection(
        names=renamed(names, spec),
        values=np.ascontiguousarray(parts),
        time=None if times is None else TimeAxis.of(times, system),
        weights=weights,
        ids=_ids(table, spec, firsts),
        rows=rows,
        warnings=warnings,
    )


def _time_order(times: FloatArray, last: int | None) -> IntArray | slice:
    is_sorted = (times[1:] >= times[:-1]).all()
    order = None if is_sorted else np.argsort(times, kind="stable")
    start = 0
    if last is not None:
        ordered = times if order is None else times[order]
        starts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
        start = int(starts[-last:][0])
    return slice(start, None) if order is None else order[start:]


def _without_time(table: Table, spec: DataSpec) -> tuple[Table, IntArray]:
    """Each row stands alone, except that `id` gathers the rows of a long table."""
    if spec.key is None:
        table = table.take(slice(-(spec.last or table.rows), None))
        return table, np.arange(table.rows)
    if spec.id is None:
        detail = "Set data.id or data.time to the column that says which rows belong together."
        raise InputError(detail, field="data.id")
    slots, _ = categories(table, table.column(spec.id, "data.id"))
    order = _time_order(slots.astype(np.float64), spec.last)
    return table.take(order), slots[order] - slots[order][0]


def _from_wide(
    table: Table,
    spec: DataSpec,
    slots: IntArray,
    times: NDArray[Any] | None,
    taken: Collection[str],
    warnings: list[Notice],
) -> _Matrix:
    names, named = choose_columns(table, spec, times, taken, warnings)
    columns = [numbers(table, name, "data.columns") for name in names]
    for name in names:
        warnings += column_warnings(table, table.data[name])
    if spec.duplicates is None:
        slots = np.arange(table.rows)
    else:
        columns = [combine(cells, slots, slots[-1] + 1, spec.duplicates) for cells in columns]
    return _Matrix(names, named, np.column_stack(columns), slots)


def _from_long(
    table: Table,
    spec: DataSpec,
    slots: IntArray,
    times: NDArray[Any] | None,
    taken: Collection[str],
    default: Absent,
    warnings: list[Notice],
) -> _Matrix:
    key = table.column(spec.key or "", "data.key")
    keys, labels, respelt = merge_spellings(*categories(table, key))
    if (blank := keys == NO_TEXT).any():
        raise cell_error(table, key, int(blank.argmax()), "data.key")
    is_column = spec.total is None or spellings(spec.total, table.data)
    totals = [] if is_column else spellings(spec.total or "", labels)
    names, named = choose(spec, [name for name in labels if name not in totals], labels, "series")
    if not names:
        raise InputError("No series is left. Shorten data.exclude.", field="data.exclude")

    position = {name: index for index, name in enumerate(dict.fromkeys(names + totals))}
    keys = np.array([position.get(label, NO_TEXT) for label in labels])[keys]
    used = slice(None) if len(position) == len(labels) else np.flatnonzero(keys != NO_TEXT)
    rows, value = table.take(used), _value_column(table, spec, times, taken)
    cells = numbers(rows, value, "data.value")
    found = pivot(rows, spec, slots[used], keys[used], list(position), cells, int(slots[-1]) + 1)
    warnings += respelt + column_warnings(rows, rows.data[value])
    values, absent = found.values[:, : len(names)], found.absent[:, : len(names)]
    if (spec.absent or default) == "zero":
        values[absent] = 0
    if spec.absent is None and absent.any():
        message = (
            f"{absent.sum():,} of {absent.size:,} combinations of time and series have no row and "
            f"count as {default}. {_OTHER_READING[default]}."
        )
        warnings.append(Notice("absent_rows", message))
    total = found.values[:, position[totals[0]]] if totals else None
    return _Matrix(names, named, values, slots, total)


def _value_column(
    table: Table, spec: DataSpec, times: NDArray[Any] | None, taken: Collection[str]
) -> str:
    if spec.value is not None:
        return table.column(spec.value, "data.value").name
    anything = spec.replacing(columns=None, exclude=None)
    names, _ = choose_columns(table, anything, times, taken, [])
    if len(names) > 1:
        detail = f"Set data.value to the column that holds the numbers: one of {listing(names)}."
        raise InputError(detail, field="data.value")
    return names[0]


def _per_row(table: Table, spec: DataSpec, name: str, slots: IntArray, field: str) -> FloatArray:
    """A column that describes whole rows of the matrix, such as their weights or totals."""
    cells, name = numbers(table, name, field), table.column(name).name
    if spec.key is not None:
        return per_time(table, name, cells, slots, field)
    return combine(cells, slots, slots[-1] + 1, spec.duplicates) if spec.duplicates else cells


def _weights(table: Table, spec: DataSpec, matrix: _Matrix, firsts: IntArray) -> FloatArray | None:
    if spec.weights is None:
        return None
    weights = _per_row(
        replace(table, censored=None), spec, spec.weights, matrix.slots, "data.weights"
    )
    weights[np.isnan(weights) & np.isnan(matrix.values).all(axis=1)] = 1  # nothing to weigh
    if (wrong := ~(weights >= 0)).any():
        line, name = int(table.lines[firsts[wrong.argmax()]]), table.column(spec.weights).name
        raise InputError(
            f"Column {quote(name)}: Row {line} has a blank or negative weight. Correct it.",
            field="data.weights",
            row=line,
            column=name,
        )
    return weights


def _ids(table: Table, spec: DataSpec, firsts: IntArray) -> list[str | int | float] | None:
    if spec.id is None:
        return None
    column = table.column(spec.id, "data.id")
    ids = column.take(firsts).to_list()
    if None in ids:
        raise cell_error(table, column, int(firsts[ids.index(None)]), "data.id")
    return ids if len(set(map(type, ids))) == 1 else [str(label) for label in ids]
