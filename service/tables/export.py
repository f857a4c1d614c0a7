"""Writing result tables. A user's text, such as `=1+1`, never becomes a formula."""

import io
import re
from collections.abc import Iterator

import orjson
import polars as pl

from service.errors import LimitError
from service.scratch import scratch_folder

_CHUNK_CELLS = 50_000
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_ISO_TIMESTAMP = "%Y-%m-%dT%H:%M:%S%.f"
_FORMULA = r"^(?:\s*[=+\-@]|[\t\r])"
_SIGNED_NUMBER = r"^[+-]\d+(?:\.\d+)?$"


def csv_chunks(frame: pl.DataFrame) -> Iterator[bytes]:
    """UTF-8 CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    header = _defused(pl.Series(frame.columns, dtype=pl.String))
    yield _csv([header.slice(index, 1) for index in range(frame.width)])
    for part in frame.iter_slices(max(1, _CHUNK_CELLS // max(1, frame.width))):
        yield _csv([_defused(_plain(column)) for column in part])


def json_chunks(frame: pl.DataFrame) -> Iterator[bytes]:
    """One JSON object, column name to list, with ISO dates and null for what is not finite."""
    yield b"{"
    for index, column in enumerate(frame):
        yield b"," * (index > 0) + orjson.dumps(column.name) + b":["
        for start in range(0, frame.height, _CHUNK_CELLS):
            values = _plain(column.slice(start, _CHUNK_CELLS)).to_list()
            yield b"," * (start > 0) + orjson.dumps(values)[1:-1]
        yield b"]"
    yield b"}"


def xlsx_bytes(frames: dict[str, pl.DataFrame]) -> bytes:
    """A workbook with one sheet for each table."""
    import xlsxwriter  # most processes never write a workbook

    for name, frame in frames.items():
        if frame.height >= _SHEET_ROWS or frame.width > _SHEET_COLUMNS:
            raise LimitError(f"The table {name} is too large for a sheet. Download it as CSV.")
    output = io.BytesIO()
    options = {"constant_memory": True, "remove_timezone": True}
    with (
        scratch_folder() as folder,
        xlsxwriter.Workbook(output, options | {"tmpdir": folder}) as book,
    ):
        bold = book.add_format({"bold": True})
        formats = {
            pl.Date: book.add_format({"num_format": "yyyy-mm-dd"}),
            pl.Datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        for title, frame in zip(_sheet_titles(list(frames)), frames.values(), strict=True):
            sheet = book.add_worksheet(title)
            # Left to itself, `write` takes some strings for formulas and others for links.
            sheet.add_write_handler(str, type(sheet).write_string)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, max(0, frame.width - 1), 19)
            sheet.write_row(0, 0, frame.columns, bold)
            columns = [_for_sheet(column) for column in frame]
            styles = [formats.get(column.dtype.base_type()) for column in columns]
            for row, cells in enumerate(pl.DataFrame(columns).iter_rows(), start=1):
                for index, cell in enumerate(cells):
                    sheet.write(row, index, cell, styles[index])
    return output.getvalue()


def _csv(columns: list[pl.Series]) -> bytes:
    frame = pl.DataFrame([column.alias(str(index)) for index, column in enumerate(columns)])
    return frame.write_csv(include_header=False).encode()


def _plain(column: pl.Series) -> pl.Series:
    """Finite numbers, booleans and strings only."""
    if column.dtype.is_float():
        return column.set(~column.is_finite().fill_null(True), None)
    if column.dtype == pl.Datetime:
        return column.dt.to_string(_ISO_TIMESTAMP)
    if column.dtype in (pl.Date, pl.Categorical, pl.Enum):
        return column.cast(pl.String)
    return column


def _defused(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column
    risky = column.str.contains(_FORMULA) & ~column.str.contains(_SIGNED_NUMBER)
    return ("'" + column).zip_with(risky.fill_null(False), column)


def _for_sheet(column: pl.Series) -> pl.Series:
    """Dates stay dates if Excel has them: its calendar is right from March 1900."""
    is_dated = column.dtype in (pl.Date, pl.Datetime)
    return column if is_dated and (column.dt.year() > 1900).all() else _plain(column)


def _sheet_titles(names: list[str]) -> list[str]:
    """Excel wants at most 31 characters, few symbols, and titles that differ beyond case."""
    titles: dict[str, str] = {}
    for name in names:
        title = stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name)[:31] or "table"
        copy = 1
        while title.lower() in titles:
            copy += 1
            title = f"{stem[:25]} {copy}"
        titles[title.lower()] = title
    return list(titles.values())
