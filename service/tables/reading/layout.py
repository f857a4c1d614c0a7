"""Cutting the table proper out of a grid."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from service.errors import InputError
from service.results import Notice
from service.tables.names import quote
from service.tables.options import ReadOptions
from service.tables.reading.footer import is_data, is_note, is_totals
from service.tables.reading.grid import HEAD_ROWS, Body, Grid, noted, stripped
from service.tables.reading.header import Cell, Header, Row, find_header, header_at, value_columns
from service.tables.table import IntArray

_FOOT_ROWS, _MOST_NOTES = 250, 20


@dataclass(frozen=True, slots=True, eq=False)
class Layout:
    body: Body  # all that is under the header
    places: list[int]  # the columns of the grid that it has
    values: dict[int, Cell]  # those of its own that hold numbers or times
    named: int  # how many of them the header's row reaches


def find_layout(grid: Grid, options: ReadOptions) -> Layout:
    columns = [stripped(grid.columns.pop(0)) for _ in range(len(grid.columns))]
    # Margins go, but not a named column without values, nor an unnamed one with some.
    places = [index for index, column in enumerate(columns) if column.null_count() < len(column)]
    if not places:
        raise InputError("The table is empty. Send a header and at least one row.")
    columns = [columns[index] for index in places]
    head = _rows(columns, 0, HEAD_ROWS)
    header = _header(head, grid.lines, options.header_row)
    body = Body(
        [name or "" for name in header.names],
        [column.slice(header.body) for column in columns],
        grid.lines[header.body :],
        noted(
            grid.report,
            *_header_notes(head, header, grid.lines),
            header_row=None if header.row is None else int(grid.lines[header.row]),
        ),
        _no_header_warning(header, options),
    )
    named = len(places)
    if header.row is not None and header.row < len(grid.field_counts):
        named = sum(place < grid.field_counts[header.row] for place in places)
    return Layout(body, places, value_columns(head[header.body :]), named)


def trimmed(layout: Layout) -> Body:
    """The body without blank rows, notes and totals."""
    body = _without_summaries(_without_blank_rows(layout.body), layout.values)
    _refuse_long_rows(body, layout.named)
    return _with_gaps(body) if len(body.columns) == 1 and 0 in layout.values else body


def _rows(columns: list[pl.Series], start: int, count: int) -> list[Row]:
    texts = (column.slice(start, count).cast(pl.String).to_list() for column in columns)
    return list(zip(*texts, strict=True))


def _header(head: list[Row], lines: IntArray, header_row: int | None) -> Header:
    if header_row is None:
        header = find_header(head)
        if header.names:
            return header
        raise InputError(f"The first {HEAD_ROWS} rows hold no header. Remove the empty rows.")
    if header_row == 0:
        return Header(None, (None,) * len(head[0]), 0)
    index = int(np.searchsorted(lines, header_row))
    if index >= len(head) or not any(head[index]):
        detail = f"Row {header_row} is empty. Set header_row to the row with the column names."
        raise InputError(detail, field="header_row", row=header_row)
    return header_at(head, index)


def _header_notes(head: list[Row], header: Header, lines: IntArray) -> list[str]:
    if header.row is None:
        return []
    notes = []
    if any(map(any, head[: header.row])):
        notes.append(
            f"The column names are in row {lines[header.row]}, and the rows above are not data. "
            "Set header_row to choose another."
        )
    if header.body > header.row + 1:
        notes.append(f"Row {lines[header.row + 1]} holds units or a rule, and was skipped.")
    return notes


def _no_header_warning(header: Header, options: ReadOptions) -> tuple[Notice, ...]:
    if header.row is not None or options.header_row == 0:
        return ()
    message = (
        "The first row looks like data, so the columns are named column_1, column_2 and so on. "
        "If it holds the names, upload the file with header_row set to that row."
    )
    return (Notice("no_header", message),)


def _without_blank_rows(body: Body) -> Body:
    """Also drops repeats of the header, which joined files and printed pages have."""
    first, name = body.columns[0], body.names[0]
    dropped = _rows_equal_to(body, [None] * len(body.names), first.is_null())
    if name and len(body.names) > 1 and first.dtype == pl.String:
        names = [name or None for name in body.names]
        dropped = np.append(dropped, _rows_equal_to(body, names, first == name))
    if not len(dropped):
        return body
    keep = np.ones(len(body.lines), dtype=bool)
    keep[dropped] = False
    mask = pl.Series(keep)
    for index, column in enumerate(body.columns):  # in place, or the table would be held twice
        body.columns[index] = column.filter(mask)
    return replace(body, lines=body.lines[keep])


def _rows_equal_to(body: Body, row: list[str | None], suspects: pl.Series) -> IntArray:
    rows = suspects.arg_true()
    for cell, column in zip(row, body.columns, strict=True):
        if rows.is_empty():
            break
        rows = rows.filter(column.gather(rows).cast(pl.String).eq_missing(cell))
    return rows.to_numpy()


def _with_gaps(body: Body) -> Body:
    """In a table of one column a blank row is a missing value, unless the file is double-spaced."""
    steps = np.diff(body.lines)
    if not (steps == 1).any() or (steps == 1).all():
        return body
    lines = np.arange(body.lines[0], body.lines[-1] + 1, dtype=np.int32)
    cells = body.columns[0].clear(len(lines)).scatter(body.lines - lines[0], body.columns[0])
    return replace(body, columns=[cells], lines=lines)


def _without_summaries(body: Body, values: dict[int, Cell]) -> Body:
    """Notes and totals stand at the foot, and totals sometimes in the first row."""
    end = len(body.lines)
    notes, totals = [], []
    foot = _rows(body.columns, max(1, end - _FOOT_ROWS), _FOOT_ROWS)
    appendix = _appendix(foot, body.lines[end - len(foot) :], values)
    for row in reversed(foot):
        line, earlier = body.lines[end - 1], max(0, end - 6)
        after_gap = bool(line - body.lines[earlier] > end - 1 - earlier)
        if is_totals(body.columns, row, end, values):
            totals.append(_totals_warning(row, line))
        elif line >= appendix or is_note(row, values, after_gap=after_gap):
            notes.append(f"Row {line} ({_label(row)}) is a note and was skipped.")
        else:
            break
        end -= 1
    start = 0
    for row in _rows(body.columns, 0, 1 if end > 2 else 0):
        if is_totals(body.columns, row, end, values, is_first=True):
            totals.append(_totals_warning(row, body.lines[0]))
            start = 1
    for index, column in enumerate(body.columns):
        body.columns[index] = column.slice(start, end - start)
    report = noted(body.report, *reversed(notes[-_MOST_NOTES:]))
    warnings = (*body.warnings, *reversed(totals))
    return Body(body.names, body.columns, body.lines[start:end], report, warnings)


def _appendix(foot: list[Row], lines: IntArray, values: dict[int, Cell]) -> float:
    """The line after the first blank row that no data follow. Notes of any form stand there."""
    start = np.inf
    for index in reversed(range(len(foot))):
        if is_data(foot[index], values):
            return start if len(foot[index]) > 1 else np.inf
        if lines[index] > lines[index - 1] + 1:
            start = lines[index]
    return np.inf


def _totals_warning(row: Row, line: int) -> Notice:
    return Notice("totals_row", f"Row {line} ({_label(row)}) holds totals and was left out.")


def _label(row: Row) -> str:
    return quote(next(cell for cell in row if cell))


def _refuse_long_rows(body: Body, named: int) -> None:
    """A separator inside a cell shifts the rest of its row, which must not pass unnoticed."""
    for column in body.columns[named:]:
        if column.null_count() < len(column):
            line = int(body.lines[column.is_not_null().arg_true()[0]])
            raise InputError(
                f"Row {line} has more cells than the header, which has {named}. Put quotes around "
                "cells that contain the separator, or set separator or header_row.",
                row=line,
            )
