"""The series of a wide table: one column each."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.errors import InputError
from service.results import Notice
from service.tables.names import fold, listing, spellings
from service.tables.selection.parts import choose
from service.tables.selection.time_columns import repeats_time
from service.tables.spec import DataSpec
from service.tables.table import Column, Table

_COUNTER = re.compile(r"id|index|idx|row|no\.?|nr\.?|#|column_1|unnamed: 0")
_CODE = re.compile(
    r"[ _.](?:id|code)$|^(?:id|code)[ _.]|^(?:code|geocode|fips|uid|zip|version|time)$"
)
_OF_A_PLACE = re.compile(r"lat|latitude|long?_?|longitude|pop|population")


def choose_columns(
    table: Table,
    spec: DataSpec,
    times: NDArray[Any] | None,
    taken: Collection[str],
    warnings: list[Notice],
) -> tuple[list[str], set[str]]:
    """The columns that hold series, and those of them that the request names one by one."""
    if spec.value is not None and spec.columns is None:
        name = table.column(spec.value, "data.value").name
        return [name], {name}
    roles = {name for role in (*spec.role_columns, *taken) for name in spellings(role, table.data)}
    free = [column for name, column in table.data.items() if name not in roles]
    default = [column.name for column in free if is_series(column, table, times)]
    default = default or [column.name for column in free if is_series(column, table, None)]
    names, named = choose(spec, default, list(table.data), "column")
    if spec.columns is None:
        usual = set(default)
        doubtful = [c.name for c in free if c.name not in usual and _might_be_series(c)]
        if left_out := choose(spec, doubtful, list(table.data), "column")[0]:
            message = (
                "Left out as empty, as text, or as numbers that count, name or date the rows: "
                f"{listing(left_out)}. Set data.columns to choose the series."
            )
            warnings.append(Notice("columns_left_out", message))
    if not names:
        raise InputError(
            f"No numeric column is left to use as a series among {listing(list(table.data))}. "
            "Name some in data.columns, or check the upload's report of how the file was read. If "
            "each row is one case, set data.tally.",
            field="data.columns",
        )
    return names, named


def is_series(column: Column, table: Table, times: NDArray[Any] | None) -> bool:
    """Numbers that measure something, unlike those that count the rows, date them or name them."""
    if column.info.kind != "number" or column.values is None:
        return False
    name, values = fold(column.name), column.values
    if _COUNTER.fullmatch(name):
        if column.name == "column_1" and table.reading.header_row is None:
            return True
        return not ((values % 1 == 0).all() and len(np.unique(values)) == len(values))
    if times is None:
        return True
    if _CODE.search(name) and not (np.nan_to_num(values) % 1).any():
        return False
    return not (_OF_A_PLACE.fullmatch(name) and (values == values[0]).all()) and not repeats_time(
        column, times
    )


def _might_be_series(column: Column) -> bool:
    kind = column.info.kind
    return kind in ("number", "empty") or (kind == "text" and column.info.note is not None)
