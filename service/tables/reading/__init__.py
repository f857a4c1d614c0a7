"""Reading a file: its format gives a grid of cells, the layout a body, and the cells a type."""

from dataclasses import replace
from typing import Any

from service.errors import InputError
from service.tables.options import ReadOptions, TableLimits
from service.tables.reading.archives import unpacked
from service.tables.reading.bulk import read_bulk
from service.tables.reading.columns import build_table
from service.tables.reading.decoding import decode
from service.tables.reading.delimited import read_delimited
from service.tables.reading.grid import Body, Grid, noted
from service.tables.reading.json_values import body_from_columns, find_json, read_json
from service.tables.reading.layout import Layout, find_layout, trimmed
from service.tables.reading.packed import WORKBOOK_SIGNATURES, read_parquet, read_workbook
from service.tables.reading.transposing import transposed
from service.tables.table import ReadReport, Table


def read_table(
    content: bytes, options: ReadOptions | None = None, limits: TableLimits | None = None
) -> Table:
    """Read a file of any supported format, which is told from its content."""
    options, limits = options or ReadOptions(), limits or TableLimits()
    return build_table(_read_body(content, options, limits), options, limits)


def table_from_columns(columns: dict[str, list[Any]], limits: TableLimits | None = None) -> Table:
    """An inline table. Its rows are numbered from 1 and its texts read like those of a file."""
    limits = limits or TableLimits()
    try:
        body = body_from_columns(columns, ReadReport(format="inline"), limits)
        return build_table(body, ReadOptions(), limits)
    except InputError as error:
        error.field = "data.table"
        raise


def _read_body(content: bytes, options: ReadOptions, limits: TableLimits) -> Body:
    content, notes = unpacked(content, options.member, limits)
    found = _read_format(content, options, limits)
    if isinstance(found, Grid):
        found = find_layout(found, options)
    body = trimmed(found) if isinstance(found, Layout) else found
    body = replace(body, report=noted(body.report, *notes))
    return transposed(body, limits) if options.transpose else body


def _read_format(content: bytes, options: ReadOptions, limits: TableLimits) -> Grid | Layout | Body:
    """Each format gets as far as its own structure takes it."""
    if content.startswith(WORKBOOK_SIGNATURES):
        return read_workbook(content, options, limits)
    if content.startswith(b"PAR1") and b"\0" in content:
        return read_parquet(content, limits)
    text, report = decode(content, options.encoding)
    if document := find_json(text):
        return read_json(document, report, options.member, limits)
    return read_bulk(text, report, options, limits) or read_delimited(text, report, options, limits)
