"""Choosing rows with `where`, and splitting them with `by`."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from service.errors import InputError
from service.tables.cells.months import parse_month
from service.tables.names import check_lengths, fold, listing, quote
from service.tables.selection.values import categories, cell_error, merge_spellings, under
from service.tables.spec import DataSpec, Value
from service.tables.table import NO_TEXT, BoolArray, Column, Table


def kept_rows(table: Table, spec: DataSpec) -> Table:
    """The rows that `where` keeps."""
    table = under(table, spec)
    for name, wanted in (spec.where or {}).items():
        column = table.column(name, "data.where")
        keep = _equals(table, column, wanted if isinstance(wanted, list) else [wanted])
        table = table.take(np.flatnonzero(keep))
    return table


def split_groups(table: Table, spec: DataSpec) -> list[tuple[str | None, Table]]:
    """The rows that `where` keeps, by the sorted values of `by`, each group in file order."""
    table = kept_rows(table, spec)
    if spec.by is None:
        return [(None, table)]
    column = table.column(spec.by, "data.by")
    codes, labels, warnings = merge_spellings(*categories(table, column))
    if (blank := codes == NO_TEXT).any():
        raise cell_error(table, column, int(blank.argmax()), "data.by")
    check_lengths(labels, "data.by", "Choose a column of shorter names")
    table = replace(table, warnings=(*table.warnings, *warnings))
    table = table.take(np.argsort(codes, kind="stable"))
    ends = np.cumsum(np.bincount(codes)).tolist()
    return [
        (label, table.take(slice(start, end)))
        for label, start, end in zip(labels, [0, *ends], ends, strict=False)
    ]


def _equals(table: Table, column: Column, wanted: list[Value]) -> BoolArray:
    codes, labels = categories(table, column)
    spelt = {spelling for value in wanted for spelling in _spellings(value, column)}
    # The last entry answers for NO_TEXT.
    keep = np.array([fold(label) in spelt for label in [*labels, ""]])[codes]
    if not keep.any():
        raise InputError(
            f"No row is left with {listing([str(value) for value in wanted]) or 'no value'} in "
            f"column {quote(column.name)}. Choose from {listing(labels)}.",
            field="data.where",
            column=column.name,
        )
    return keep


def _spellings(value: Value, column: Column) -> list[str]:
    """The folded labels that a value matches: 2021, 2021.0 and "2021" are all the same year."""
    text = "" if value is None else fold(str(value))
    found = [text]
    if column.info.kind == "number" or isinstance(value, float):
        with suppress(ValueError):
            found.append(repr(float(text)).removesuffix(".0"))
    if column.info.kind == "month" and (month := parse_month(text)):
        found.append(month.isoformat())
    if column.info.kind == "datetime":
        found.append(text.replace(" ", "t"))
    return found
