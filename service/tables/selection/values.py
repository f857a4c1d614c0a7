"""One column as numbers or as text."""

from dataclasses import replace

import numpy as np
import polars as pl

from service.errors import InputError
from service.results import Notice
from service.tables.cells.numbers import MISSING_MARKS, parse_numbers, split_bound
from service.tables.names import fold, quote
from service.tables.spec import DataSpec
from service.tables.table import NO_TEXT, Column, FloatArray, IntArray, Table

_SHARE_OF_LIMIT = {"missing": np.nan, "zero": 0.0, "half": 0.5, "limit": 1.0}


def numbers(table: Table, column: str, field: str | None = None) -> FloatArray:
    """(rows,) with NaN for a missing cell. A cell that is no number is refused with its row."""
    found = table.column(column, field)
    if found.info.is_time:
        raise InputError(
            f"Column {quote(found.name)} holds times, not numbers. Choose another column.",
            field=field,
            column=found.name,
        )
    values = np.full(table.rows, np.nan) if found.values is None else found.values.copy()
    if found.codes is None:
        return values
    rows = np.flatnonzero(found.codes != NO_TEXT)
    used, index = np.unique(found.codes[rows], return_inverse=True)
    meanings = _meanings([found.labels[code] for code in used], found, table.censored)[index]
    if (unread := np.isinf(meanings)).any():
        raise cell_error(table, found, int(rows[unread.argmax()]), field)
    values[rows] = meanings
    return values


def texts(table: Table, column: str, field: str | None = None) -> list[str | None]:
    cells = table.column(column, field).to_list()
    return [None if cell is None else str(cell) for cell in cells]


def categories(table: Table, column: Column) -> tuple[IntArray, list[str]]:
    """The distinct values in order, numbers first, and each row's index among them or NO_TEXT."""
    codes = np.full(table.rows, NO_TEXT)
    labels: list[str] = []
    if column.values is not None:
        rows = np.flatnonzero(~np.isnan(column.values))
        distinct, codes[rows] = np.unique(column.values[rows], return_inverse=True)
        labels = [str(value) for value in Column(column.info, distinct).to_list()]
    if column.codes is not None:
        used = np.flatnonzero(np.bincount(column.codes + 1)[1:]).tolist()
        used.sort(key=lambda code: (column.labels[code].casefold(), column.labels[code]))
        rank = np.full(len(column.labels) + 1, NO_TEXT)
        rank[used] = len(labels) + np.arange(len(used))
        codes = np.maximum(codes, rank[column.codes])
        labels += [column.labels[code] for code in used]
    return codes, labels


def merge_spellings(codes: IntArray, labels: list[str]) -> tuple[IntArray, list[str], list[Notice]]:
    """Labels that differ only in letter case, or by a full stop, become the commonest of them."""
    groups: dict[str, list[int]] = {}
    for code, label in enumerate(labels):
        groups.setdefault(fold(label).removesuffix("."), []).append(code)
    if len(groups) == len(labels):
        return codes, labels, []
    counts = np.bincount(codes + 1)[1:]
    merged, kept, pairs = np.full(len(labels) + 1, NO_TEXT), list[str](), list[str]()
    for group in groups.values():
        merged[group] = len(kept)
        commonest = max(group, key=counts.__getitem__)
        kept.append(labels[commonest])
        pairs += [f"{quote(labels[c])} as {quote(kept[-1])}" for c in group if c != commonest]
    message = f"Names that differ only in spelling were taken as one: {', '.join(pairs[:5])}."
    return merged[codes], kept, [Notice("names_merged", message)]


def under(table: Table, spec: DataSpec) -> Table:
    """The table with the job's rule for censored cells in force."""
    return table if table.censored == spec.censored else replace(table, censored=spec.censored)


def column_warnings(table: Table, column: Column) -> list[Notice]:
    """What a job that uses the column's values should be told."""
    name, warnings = quote(column.name), []
    if column.info.note and column.values is not None:
        warnings.append(Notice("column_reading", f"Column {name}: {column.info.note}"))
    is_censored = table.censored and column.info.kind == "number" and column.codes is not None
    if is_censored and (count := np.count_nonzero(column.codes != NO_TEXT)):
        rule = {"half": "half the limit", "limit": "the limit"}.get(table.censored or "")
        message = f"Censored cells of {name} were taken as {rule or table.censored}: {count}."
        warnings.append(Notice("censored_cells", message))
    return warnings


def cell_error(table: Table, column: Column, row: int, field: str | None) -> InputError:
    line = int(table.lines[row])
    reason = unread_cell(column, row, line)
    is_censored = "data.censored" in reason
    return InputError(
        f"Column {quote(column.name)}: {reason}",
        field="data.censored" if is_censored else field,
        row=line,
        column=column.name,
    )


def row_error(table: Table, column: Column, row: int, reason: str, field: str) -> InputError:
    line = int(table.lines[row])
    detail = f"Column {quote(column.name)}: Row {line} {reason}."
    return InputError(detail, field=field, row=line, column=column.name)


def unread_cell(column: Column, row: int, line: int) -> str:
    """Why a cell has no value, and the remedy."""
    if column.codes is None or column.codes[row] == NO_TEXT:
        return f"Row {line} is blank. Fill it in, or remove the row."
    text = column.labels[column.codes[row]]
    problem = column.info.problem
    if problem and not problem.startswith("Row "):
        return problem  # a doubt about the whole column
    if not column.info.is_time and (bound := split_bound(text)):
        choices = "missing, zero, half or limit" if bound[0] else "missing or limit"
        remedy = f"Set data.censored to {choices}."
        return f"Row {line} holds {quote(text)}, a limit and not a value. {remedy}"
    if column.info.is_time:
        return (
            f"Row {line} holds {quote(text)}, which is not a {column.info.kind}. Correct or remove "
            "the row, or upload the file with date_format."
        )
    return (
        f"Row {line} holds {quote(text)}, which is not a number. Correct it, leave the column out, "
        "or upload the file with missing set to that text."
    )


def _meanings(labels: list[str], column: Column, censored: str | None) -> FloatArray:
    """The number that each text stands for: NaN for missing, and infinity for none."""
    meanings = np.full(len(labels), np.inf)
    if column.values is None and labels:
        meanings = parse_numbers(pl.Series(labels), ".").fill_null(np.inf).to_numpy(writable=True)
        meanings[[label.lower() in MISSING_MARKS for label in labels]] = np.nan
    for index, label in enumerate(labels if censored else []):
        bound = split_bound(label)
        if censored and bound and (bound[0] or censored in ("missing", "limit")):
            meanings[index] = _limit(bound[1]) * _SHARE_OF_LIMIT[censored]
    return meanings


def _limit(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return parse_numbers(pl.Series([text]), ".").fill_null(np.inf)[0]
