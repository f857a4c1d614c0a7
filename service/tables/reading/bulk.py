"""A short cut for long text files: their plain numbers never become strings.

The first rows are read like any small file, which gives the layout and shows the columns of plain
numbers. polars then parses those directly, in half the memory and a third of the time. One cell
that it cannot take sends the file the general way, so the short cut never changes a result.
"""

import re
from dataclasses import replace

import polars as pl

from service.errors import InputError
from service.tables.cells.numbers import LARGEST, MISSING_MARKS, decimal_marks
from service.tables.options import ReadOptions, TableLimits
from service.tables.reading.delimited import count_lines, number_rows, read_delimited
from service.tables.reading.grid import HEAD_ROWS, noted, stripped
from service.tables.reading.layout import Layout, find_layout
from service.tables.table import ReadReport

_FIRST_ROWS = re.compile(rb"(?:.*\n){%d}" % HEAD_ROWS)
_LEAST_BYTES = 2**18
_WHOLE = r"-?(?:0|[1-9][0-9]{0,14})"  # leading zeros or more digits make a code
_PLAIN = {
    None: re.compile(_WHOLE),
    ".": re.compile(rf"{_WHOLE}(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?"),
    ",": re.compile(rf"{_WHOLE}(?:,[0-9]+)?(?:[eE][+-]?[0-9]+)?"),
}
_THOUSANDS_POINT = re.compile(rb"\.[0-9]{3}(?![0-9])")


def read_bulk(
    text: bytes, report: ReadReport, options: ReadOptions, limits: TableLimits
) -> Layout | None:
    """None if the file is short or irregular."""
    first = _FIRST_ROWS.match(text) if len(text) > _LEAST_BYTES else None
    if first is None or 2 * first.end() > len(text):
        return None
    if options.transpose or "%" in (options.date_format or ""):
        return None  # both need the text of numbers
    try:
        grid = read_delimited(first[0], report, options, limits)
        width, layout = len(grid.columns), find_layout(grid, options)
    except InputError:
        return None  # perhaps only because of the cut
    top, separator = layout.body, str(grid.report.separator)
    if separator == " " or len(top.lines) < HEAD_ROWS / 2:
        return None

    height = count_lines(text, separator, width, limits)
    samples = dict(zip(layout.places, (c.drop_nulls().to_list() for c in top.columns), strict=True))
    proven = decimal_marks(cell for cells in samples.values() for cell in cells)
    mark = _safe_mark(text, separator, proven, options)
    plain = {place: cells for place, cells in samples.items() if _are_plain(cells, mark)}
    columns = _parse(text, separator, int(top.lines[0]) - 1, width, plain, mark)
    if (lines := number_rows(columns, int(top.lines[0]), height)) is None:
        return None  # a faulty number, a ragged row or a stray quotation mark
    for place, column in enumerate(columns):
        columns[place] = column.cast(pl.Float64) if place in plain else stripped(column)
        if not _is_sound(columns[place]) or (place not in samples and columns[place].count()):
            return None
    report = noted(top.report, decimal=min(proven) if len(proven) == 1 else None)
    body = replace(top, columns=[columns[place] for place in samples], lines=lines, report=report)
    return replace(layout, body=body)


def _safe_mark(text: bytes, separator: str, proven: set[str], options: ReadOptions) -> str | None:
    """The decimal mark under which polars reads every number as the general way would."""
    mark = options.decimal or (min(proven) if len(proven) == 1 else None)
    if mark is None and not proven and separator == ",":
        return "."
    # With decimal commas polars takes the point in 1.234 for a decimal mark too.
    return None if mark == "," and _THOUSANDS_POINT.search(text) else mark


def _are_plain(cells: list[str], mark: str | None) -> bool:
    numbers = [cell for cell in cells if cell.lower() not in MISSING_MARKS]
    return bool(numbers) and all(map(_PLAIN[mark].fullmatch, numbers))


def _parse(
    text: bytes,
    separator: str,
    skipped: int,
    width: int,
    plain: dict[int, list[str]],
    mark: str | None,
) -> list[pl.Series]:
    """Without a decimal mark, only whole numbers are safe to parse."""
    number = pl.Float64 if mark else pl.Int64
    missing = {
        str(place): next((cell for cell in cells if cell.lower() in MISSING_MARKS), "NA")
        for place, cells in plain.items()
    }
    try:
        return pl.read_csv(
            text,
            has_header=False,
            separator=separator,
            skip_lines=skipped,
            schema={str(place): number if place in plain else pl.String for place in range(width)},
            null_values=missing or None,
            decimal_comma=mark == ",",
            missing_columns="insert",
        ).get_columns()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return []


def _is_sound(column: pl.Series) -> bool:
    """polars reads `inf` as a number, and keeps the quotes of a cell that starts with a space."""
    if column.dtype == pl.String:
        return not column.str.starts_with('"').any()
    return not (column.fill_nan(None).abs() > LARGEST).any()
