"""Arranging the rows of a long table by time and series."""

from dataclasses import dataclass

import numpy as np

from service.errors import InputError, LimitError
from service.tables.names import quote
from service.tables.options import TableLimits
from service.tables.spec import DataSpec
from service.tables.table import BoolArray, FloatArray, IntArray, Table


@dataclass(frozen=True, slots=True, eq=False)
class Pivot:
    values: FloatArray  # (times, series); NaN where the table has no row
    absent: BoolArray  # (times, series) where it has none


def pivot(
    table: Table,
    spec: DataSpec,
    slots: IntArray,
    keys: IntArray,
    names: list[str],
    cells: FloatArray,
    times: int,
) -> Pivot:
    """Put each row's number `cells[r]` at time `slots[r]` and series `keys[r]`."""
    shape = (times, len(names))
    if shape[0] * shape[1] > TableLimits().max_cells:
        raise LimitError(
            f"{shape[0]:,} times by {shape[1]:,} series is too large a table. Check that data.key "
            "names the column of series, or keep fewer rows with data.where.",
            field="data.key",
        )
    places = slots.astype(np.int64) * shape[1] + keys
    lines = np.zeros(shape[0] * shape[1], dtype=np.int32)
    lines[places] = table.lines
    if spec.duplicates is not None:
        values = combine(cells, places, len(lines), spec.duplicates)
    elif np.count_nonzero(lines) < table.rows:
        row = int((lines[places] != table.lines).argmax())
        first, second = sorted((int(table.lines[row]), int(lines[places[row]])))
        raise InputError(
            f"Rows {first} and {second} both give {quote(names[keys[row]])} for the same time. "
            "Tell such rows apart with data.where or data.by. If their numbers are amounts, set "
            "data.duplicates to sum or mean; if each row is one case, set data.tally.",
            field="data.duplicates",
            row=second,
        )
    else:
        values = np.empty(len(lines))
        values[places] = cells
    values[lines == 0] = np.nan
    return Pivot(values.reshape(shape), lines.reshape(shape) == 0)


def combine(cells: FloatArray, places: IntArray, size: int, how: str) -> FloatArray:
    """A sum is missing if any term is; a mean is that of the terms present."""
    if how == "sum":
        return np.bincount(places, cells, size).astype(np.float64, copy=False)
    present = ~np.isnan(cells)
    counts = np.bincount(places[present], minlength=size)
    return np.bincount(places[present], cells[present], size) / np.where(counts, counts, np.nan)


def per_time(table: Table, name: str, cells: FloatArray, slots: IntArray, field: str) -> FloatArray:
    """The value that a column repeats on every row of a time, such as a sample size."""
    rows = np.flatnonzero(~np.isnan(cells))
    source = np.full(int(slots.max()) + 1, -1)
    source[slots[rows]] = rows
    if (differs := cells[rows] != cells[source[slots[rows]]]).any():
        row = rows[differs.argmax()]
        first, second = sorted(table.lines[[row, source[slots[row]]]].tolist())
        raise InputError(
            f"Rows {first} and {second} have the same time but differ in column {quote(name)}. "
            "Give each time one value, or tell such rows apart with data.where or data.by.",
            field=field,
            row=second,
            column=name,
        )
    return np.append(cells, np.nan)[source]
