"""Cutting the table proper out of a grid."""

from dataclasses import replace

import numpy as np
import polars as pl

from service.errors import InputError
from service.results import Notice
from service.tables.names import quote
from service.tables.options import ReadOptions, TableLimits
from service.tables.reading.footer import is_note, is_totals
from service.tables.reading.grid import HEAD_ROWS, Body, Grid, noted, stripped
from service.tables.reading.header import Cell, Header, Row, find_header, header_at, value_columns
from service.tables.table import IntArray

_FOOT_ROWS = 100


def find_body(grid: Grid, options: ReadOptions, limits: TableLimits) -> Body:
    columns = [stripped(column) for column in grid.cells]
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
    body = _without_foot(_without_blank_rows(body), value_columns(head[header.body :]))
    if header.row is not None and header.row < len(grid.field_counts):
        _refuse_long_rows(body, sum(place < grid.field_counts[header.row] for place in places))
    return _transposed(body, limits) if options.transpose else body


def _rows(columns: list[pl.Series], start: int, count: int) -> list[Row]:
    return list(zip(*(column.slice(start, count).to_list() for column in columns), strict=True))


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
        notes.append(f"Row {lines[header.row + 1]} holds units and was skipped.")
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
    drop = body.columns[0].is_null()
    if body.names[0] and len(body.names) > 1:
        drop |= body.columns[0].eq_missing(body.names[0])
    suspects = drop.arg_true()
    for name, column in zip(body.names, body.columns, strict=True):
        if suspects.is_empty():
            return body
        cells = column.gather(suspects)
        repeats = cells.eq_missing(name or None) & body.columns[0].gather(suspects).is_not_null()
        suspects = suspects.filter(
            repeats | (cells.is_null() & body.columns[0].gather(suspects).is_null())
        )
    keep = np.ones(len(body.lines), dtype=bool)
    keep[suspects.to_numpy()] = False
    mask = pl.Series(keep)
    return replace(body, columns=[c.filter(mask) for c in body.columns], lines=body.lines[keep])


def _without_foot(body: Body, values: dict[int, Cell]) -> Body:
    end = len(body.lines)
    start = max(1, end - _FOOT_ROWS)
    notes, warnings = [], []
    for row in reversed(_rows(body.columns, start, _FOOT_ROWS)):
        line, label = body.lines[end - 1], quote(next(cell for cell in row if cell))
        after_gap = line - body.lines[max(0, end - 6)] > end - 1 - max(0, end - 6)
        if is_totals([column.head(end) for column in body.columns], end - 1, values):
            warnings.append(
                Notice("totals_row", f"Row {line} ({label}) holds totals and was left out.")
            )
        elif is_note(row, values, after_gap=bool(after_gap)):
            notes.append(f"Row {line} ({label}) is a note and was skipped.")
        else:
            break
        end -= 1
    return Body(
        body.names,
        [column.head(end) for column in body.columns],
        body.lines[:end],
        noted(body.report, *reversed(notes)),
        (*body.warnings, *reversed(warnings)),
    )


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


def _transposed(body: Body, limits: TableLimits) -> Body:
    """The first column gives the names, and the header becomes a column named `time`."""
    limits.check_shape(len(body.names) - 1, len(body.lines) + 1)
    if len(body.columns) < 2 or not len(body.lines):
        return body
    turned = pl.DataFrame(body.columns[1:]).transpose()
    return replace(
        body,
        names=["time", *(name or "" for name in body.columns[0])],
        columns=[stripped(pl.Series(body.names[1:])), *turned],
        lines=np.arange(2, len(body.names) + 1, dtype=np.int32),
        report=noted(body.report, "Rows and columns were swapped: row numbers count its columns."),
    )
