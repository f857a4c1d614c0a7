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
from service.tables.reading.grid import HEAD_ROWS, Grid, columns_from_rows, noted
from service.tables.table import IntArray, ReadReport

_SEPARATORS = ("\t", ";", ",", "|")  # in a tie the earlier wins: `date;1,5` has a decimal comma
_SEPARATOR_NAMES = {"tab": "\t", "space": " "}
_DECLARED = re.compile(rb'"?sep=([\t -~])"?\n', re.IGNORECASE)
_COMMENTS = re.compile(rb"(?:#(?:[ #\t].*)?\n|\n)+")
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
    if separator == " " and (comments := _COMMENTS.match(text)):
        text = _without_comments(comments[0], text[comments.end() :])
        head = text[:_HEAD_BYTES].decode(errors="ignore")
    if _has_row_names(head, separator):
        text, head = f"row{separator}".encode() + text, f"row{separator}{head}"
        report = noted(report, "The header is one name short, so the first column names the rows.")
    first_rows = _first_rows(head, separator)
    counts = [len(row) for row in first_rows]
    width = max([*counts, 1])
    height = count_lines(text, separator, width, limits)

    columns = _read_quickly(text, separator, width) if separator != " " else []
    lines = number_rows(columns, 1, height)
    # The last of the first rows may have been cut short.
    if lines is None or not _starts_with(columns, first_rows[:-1]):
        columns.clear()
        columns, lines = _read_carefully(text, separator, limits)
    return Grid(columns, lines, noted(report, separator=separator), counts)


def count_lines(text: bytes, separator: str, width: int, limits: TableLimits) -> int:
    """Refuses a table that is too large before any cell of it is built."""
    height = text.count(b"\n") + (not text.endswith(b"\n"))
    limits.check_shape(height - HEAD_ROWS, width)
    if separator != " " and len(text) > limits.max_cells:  # later rows may be wider
        limits.check_shape(text.count(separator.encode()) - HEAD_ROWS * width, 1)
    return height


def number_rows(columns: list[pl.Series], first: int, last: int) -> IntArray | None:
    """The line on which each row starts, or None unless the rows account for just these lines."""
    if not columns:
        return None
    spans = np.ones(len(columns[0]), dtype=np.int32)
    for column in columns:
        if len(spans) > last - first or column.dtype != pl.String:
            continue
        rows = column.str.contains("\n", literal=True).arg_true()
        broken = column.gather(rows)
        if broken.str.contains('"', literal=True).any():
            return None  # a stray quotation mark may have swallowed rows
        spans[rows.to_numpy()] += broken.str.count_matches("\n", literal=True).to_numpy()
    if spans.sum() != last - first + 1:
        return None
    return np.cumsum(spans, dtype=np.int32) - spans + first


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
    if best == "," and _is_column_with_commas(head):
        return ";"
    if (share := scores.get(best, (0, 0))[0]) > 0.5:
        return best
    # The table decides, and not the titles and comments above it.
    lines = [line for line in head.split("\n", HEAD_ROWS)[:HEAD_ROWS] if not line.startswith("#")]
    for table in ("\n".join(lines), "\n".join(lines[len(lines) // 3 :])):
        even, values = _score(table, " ")
        is_spaced = even > 0.9 and values > 0.4 and not _is_one_column(table)
        if is_spaced and _score(table, best)[0] < 0.1:
            return " "
    return best if share else ","


def _without_comments(comments: bytes, rest: bytes) -> bytes:
    """Their words would pass for cells. The last stays if it has a name for each column."""
    names = comments.strip().rpartition(b"\n")[2].lstrip(b"#")
    first = rest[:_HEAD_BYTES].partition(b"\n")[0].decode(errors="ignore").split()
    is_header = len(names.split()) == len(first) and any(map(_is_value, first))
    return b"\n" * (comments.count(b"\n") - 1) + names * is_header + b"\n" + rest


def _has_row_names(head: str, separator: str) -> bool:
    """As R writes a table. Decimal commas, or the clock after a date, also give a cell too many."""
    names, *rows = [row for row in _first_rows(head, separator) if row] or [[]]
    rows = rows[:-1] if len(head) > _HEAD_BYTES // 2 else rows  # which may have been cut short
    if len(rows) < 2 or any(len(row) != len(names) + 1 or not row[-1] for row in rows):
        return False
    firsts = [row[0] for row in rows]
    is_quoted = head.startswith('"') and head.partition("\n")[2].startswith('"')
    is_counted = firsts == [str(number + 1) for number in range(len(rows))]
    return (
        not any(map(looks_dated, firsts))
        and not any(map(_is_value, names))
        and any(map(_is_value, rows[0][1:]))
        and len(set(firsts)) == len(rows)
        and (is_quoted or (separator != "," and is_counted) or separator == "\t")
    )


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or looks_dated(cell)


def _is_column_with_commas(head: str) -> bool:
    """One name above numbers such as 1,5. A title above two columns would be followed by names."""
    name, *cells = head.strip().split("\n", HEAD_ROWS)[: HEAD_ROWS - 1]
    return "," not in name and all(looks_numeric(cell) for cell in cells if cell)


def _is_one_column(head: str) -> bool:
    line = head.strip().split("\n", 2)[:2][-1]
    return _is_value(line)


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
    values = sum(map(_is_value, cells))
    return count / len(rows), values / max(1, len(cells))


def _read_quickly(text: bytes, separator: str, width: int) -> list[pl.Series]:
    schema = {str(index): pl.String for index in range(width)}
    try:
        return pl.read_csv(
            text, has_header=False, separator=separator, schema=schema, missing_columns="insert"
        ).get_columns()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return []


def _starts_with(columns: list[pl.Series], rows: list[list[str]]) -> bool:
    return all(
        (quick or "").strip() == careful.strip()
        for quick_row, row in zip(pl.DataFrame(columns).head(len(rows)).rows(), rows, strict=False)
        for quick, careful in zip(quick_row, row, strict=False)
    )


def _read_carefully(
    text: bytes, separator: str, limits: TableLimits
) -> tuple[list[pl.Series], IntArray]:
    """Handles stray quotes, spaces before quotes and ragged rows."""
    source = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    starts = array("i", [1])

    def rows() -> Iterator[list[str]]:
        try:
            for row in reader:
                starts.append(reader.line_num + 1)
                yield row
        except csv.Error:
            if starts[-1] < 3 or not (notes := _notes_from(starts[-1], text, separator)):
                raise
            for note in notes:
                starts.append(starts[-1] + 1)
                yield [note.strip('"')]

    try:
        return columns_from_rows(rows(), limits), np.array(starts[:-1], dtype=np.int32)
    except csv.Error as error:
        raise InputError(
            f"Row {starts[-1]} has a quotation mark that is not closed at the end of its cell, or "
            'a cell of excessive length. Inside a quoted cell, write each " twice.',
            row=starts[-1],
        ) from error


def _notes_from(line: int, text: bytes, separator: str) -> list[str]:
    """The lines from there on, if they are the last few and hold only notes."""
    count = text.count(b"\n") + 2 - line
    if count > HEAD_ROWS:
        return []
    lines = [each.decode() for each in text.rsplit(b"\n", count)[-count:]]
    for each in filter(None, lines):
        cells = [cell.strip('" ') for cell in each.split(separator, HEAD_ROWS)]
        is_prose = max(cell.count(" ") for cell in cells) >= 3 or not any(map(_is_value, cells))
        if not is_prose or looks_dated(cells[0]) or sum(map(_is_value, cells)) > 1:
            return []
    return lines
