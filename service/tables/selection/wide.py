"""The series of a wide table: one column each."""

import re
from collections.abc import Collection

import numpy as np

from service.errors import InputError
from service.results import Notice
from service.tables.names import fold, listing, spellings
from service.tables.selection.parts import choose
from service.tables.spec import DataSpec
from service.tables.table import Column, IntArray, Table

_COUNTER = re.compile(r"id|index|idx|row|no\.?|nr\.?|#|column_1|unnamed: 0")


def choose_columns(
    table: Table, spec: DataSpec, taken: Collection[str], warnings: list[Notice]
) -> tuple[list[str], set[str]]:
    """The columns that hold series, and those of them that the request names one by one."""
    if spec.value is not None and spec.columns is None:
        name = table.column(spec.value, "data.value").name
        return [name], {name}
    roles = {name for role in (*spec.role_columns, *taken) for name in spellings(role, table.data)}
    free = [column for name, column in table.data.items() if name not in roles]
    default = [column.name for column in free if _is_series(column, table)]
    names, named = choose(spec, default, list(table.data), "column")
    if spec.columns is None:
        doubtful = [c.name for c in free if c.name not in default and _might_be_series(c)]
        if left_out := choose(spec, doubtful, list(table.data), "column")[0]:
            message = (
                f"Left out as empty, as text or as a row counter: {listing(left_out)}. "
                "Set data.columns to choose the series."
            )
            warnings.append(Notice("columns_left_out", message))
    if not names:
        raise InputError(
            f"No numeric column is left to use as a series among {listing(list(table.data))}. "
            "Name some in data.columns, or check the upload's report of how the file was read.",
            field="data.columns",
        )
    return names, named


def long_table_warnings(
    table: Table, spec: DataSpec, slots: IntArray, series: list[str]
) -> list[Notice]:
    """Rows that share a time and differ in a label are several series, not repeats of one."""
    tied = np.flatnonzero(slots[1:] == slots[:-1])
    labels = [
        name
        for name, column in table.data.items()
        if column.info.kind == "text"
        and name not in (*series, spec.id)
        and column.codes is not None
        and (column.codes[tied] != column.codes[tied + 1]).any()
    ]
    if not labels:
        return []
    message = (
        f"Rows with the same time differ in {listing(labels)} and were taken as one series. "
        "To keep them apart, set data.key, data.by or data.where."
    )
    return [Notice("long_table_suspected", message)]


def _is_series(column: Column, table: Table) -> bool:
    if column.info.kind != "number" or column.values is None:
        return False
    if not _COUNTER.fullmatch(fold(column.name)):
        return True
    if column.name == "column_1" and table.reading.header_row is None:
        return True
    values = column.values
    return not ((values % 1 == 0).all() and len(np.unique(values)) == len(values))


def _might_be_series(column: Column) -> bool:
    kind = column.info.kind
    return kind in ("number", "empty") or (kind == "text" and column.info.note is not None)
