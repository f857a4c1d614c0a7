"""Text with a separator. polars reads the bulk, and `csv` the files that break its rules."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import polars as pl

from service.errors import InputError
from service.tables.cells.dates import looks_dated
from service.tables.cells.numbers import looks_numeric
from service.tables.options import ReadOptions, TableLimits
from service.tables.reading.grid import HEAD_ROWS, Grid, frame_from_rows, noted
from service.tables.table import IntArray, ReadReport

_SEPARATORS = ("\t", ";", ",", "|")  # in a tie the earlier wins: `date;1,5` has a decimal comma
_SEPARATOR_NAMES = {"tab": "\t", "space": " "}
_DECLARED = re.compile(rb'"?sep=([\t -~])"?\n', re.IGNORECASE)
_HEAD_BYTES = 2**19


def read_delimited(
    text: bytes, report: ReadReport, options: ReadOptions, limits: TableLimits
) -> Grid:
    head = text[:_HEAD_BYTES].decode(errors="ignore")
    if options.separator:
        separator = _SEPARATOR_NAMES.get(options.separator, options.separator)
    elif (declared := _DECLARED.match(text)) and declared[1] != b'"':
        separator = declared[1].decode()
    else:
        separator = _find_separator(head)
    first_rows = _first_rows(head, separator)
    counts = [len(row) for row in first_rows]
    width = max([*counts, 1])
    height = text.count(b"\n") + (not text.endswith(b"\n"))
    limits.check_shape(height - HEAD_ROWS, width)
    if separator != " ":  # rows after the first ones may be wider
        limits.check_shape(text.count(separator.encode()) - HEAD_ROWS * width, 1)

    cells = _read_quickly(text, separator, width) if separator != " " else None
    # The last of the first rows may have been cut short.
    if cells is not None and cells.height == height and _starts_with(cells, first_rows[:-1]):
        lines: IntArray = np.arange(1, height + 1, dtype=np.int32)
    else:
        cells, lines = _read_carefully(text, separator, limits)
    return Grid(cells, lines, noted(report, separator=separator), counts)


def _first_rows(head: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    try:
        rows.extend(islice(reader, HEAD_ROWS))
    except csv.Error:
        return rows  # an endless cell: the wrong separator, or a fault that the full read reports
    return rows


def _find_separator(head: str) -> str:
    """The separator that gives most lines the same number of cells, and most of them values."""
    scores = {separator: _score(head, separator) for separator in _SEPARATORS if separator in head}
    best = max(scores, key=scores.__getitem__, default=",")
    if scores.get(best, (0, 0))[0] > 0:
        return best
    even, values = _score(head, " ")
    return " " if even > 0.9 and values > 0.4 and not _is_one_column(head) else ","


def _is_one_column(head: str) -> bool:
    line = head.strip().split("\n", 2)[:2][-1]
    return looks_numeric(line) or looks_dated(line)


def _score(head: str, separator: str) -> tuple[float, float]:
    rows = [row for row in _first_rows(head, separator) if row]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0, 0
    width, count = max(widths.items(), key=lambda item: (item[1], item[0]))
    # Short rows that only lack their last cells count too.
    count = sum(n for other, n in widths.items() if other <= width) if count > 1 else count
    if count == 1 and len(rows) > 2 and len(rows[0]) != width:
        return 0, 0
    cells = [cell.strip() for row in rows[-10:] for cell in row[:20] if cell.strip()]
    values = sum(looks_numeric(cell) or looks_dated(cell) for cell in cells)
    return count / len(rows), values / max(1, len(cells))


def _read_quickly(text: bytes, separator: str, width: int) -> pl.DataFrame | None:
    schema = {str(index): pl.String for index in range(width)}
    try:
        return pl.read_csv(
            text, has_header=False, separator=separator, schema=schema, missing_columns="insert"
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None


def _starts_with(cells: pl.DataFrame, rows: list[list[str]]) -> bool:
    return all(
        (quick or "").strip() == careful.strip()
        for quick_row, row in zip(cells.head(len(rows)).rows(), rows, strict=False)
        for quick, careful in zip(quick_row, row, strict=False)
    )


def _read_carefully(
    text: bytes, separator: str, limits: TableLimits
) -> tuple[pl.DataFrame, IntArray]:
    """Handles line breaks in cells, stray quotes, spaces before quotes and ragged rows."""
    source = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    starts = array("i", [1])

    def rows() -> Iterator[list[str]]:
        for row in reader:
            starts.append(reader.line_num + 1)
            yield row

    try:
        return frame_from_rows(rows(), limits), np.array(starts[:-1], dtype=np.int32)
    except csv.Error as error:
        raise InputError(
            f"Row {starts[-1]} has a quotation mark that is not closed at the end of its cell, or "
            'a cell of excessive length. Inside a quoted cell, write each " twice.',
            row=starts[-1],
        ) from error
