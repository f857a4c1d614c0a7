"""Workbooks and Parquet files, which are compressed and so are unpacked by a child process."""

import io
import json
import os
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import orjson
import polars as pl

from service.errors import InputError, LimitError
from service.tables.names import listing, quote, tidy, unknown
from service.tables.options import ReadOptions, TableLimits
from service.tables.reading import unpack
from service.tables.reading.grid import HEAD_ROWS, Body, Grid, columns_from_rows, noted, stripped
from service.tables.table import ReadReport

WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # XLSX, XLSB and ODS; XLS
_SECONDS = 300
_MODIFIED = re.compile(rb"modified[^<>]{0,200}>((?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2})")
_OUT_OF_ROOM = re.compile(rb"memory allocation of|Cell limit exceeded")  # from the native readers


def read_workbook(content: bytes, options: ReadOptions, limits: TableLimits) -> Grid:
    if content.startswith(b"PK") and _declared_size(content) > limits.max_expanded_bytes:
        raise limits.too_expanded()
    facts, output = _unpack(content, "workbook", options.sheet, limits)
    sheets = [tidy(name) for name in facts["sheets"]]
    if facts["sheet"] is None:
        raise unknown("sheet", options.sheet or "1", sheets, "sheet")
    columns = columns_from_rows(map(orjson.loads, output), limits)
    report = ReadReport(format="workbook", sheet=tidy(facts["sheet"]), sheets=sheets)
    report = noted(report, saved=_saved(content))
    if options.sheet is None and len(sheets) > 1:
        note = f"Sheet {quote(facts['sheet'])} was read. Set sheet to one of {listing(sheets)}"
        report = noted(report, f"{note} to choose.")
    height = len(columns[0]) if columns else 0
    return Grid(columns, np.arange(1, height + 1, dtype=np.int32), report)


def read_parquet(content: bytes, limits: TableLimits) -> Body:
    facts, output = _unpack(content, "parquet", None, limits)
    frame = pl.read_ipc_stream(output.read())
    report = ReadReport(format="parquet")
    if facts["nested"]:
        report = noted(
            report, f"Nested or binary columns were skipped: {listing(facts['nested'])}."
        )
    try:
        columns = [_plain(column) for column in frame]
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise _unreadable("parquet") from error
    return Body(frame.columns, columns, np.arange(1, frame.height + 1, dtype=np.int32), report)


def _plain(column: pl.Series) -> pl.Series:
    """Floats, timestamps or text."""
    if column.dtype in (pl.Date, pl.Datetime):
        if getattr(column.dtype, "time_zone", None):
            local = column.dt.replace_time_zone(None)
            column = local if (local.dt.truncate("1d") == local).all() else column
        return column.cast(pl.Datetime("us"), strict=False)
    if column.dtype == pl.Duration:
        return column.dt.total_seconds(fractional=True)
    if column.dtype.is_numeric():
        floats = column.cast(pl.Float64)
        if (floats.fill_nan(None).abs() < 1e15).all():
            return floats
    return stripped(column.cast(pl.String))


def _declared_size(content: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError) as error:
        raise _unreadable("workbook") from error


def _saved(content: bytes) -> str | None:
    """It is a hint at the year of weeks that are written without one."""
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(content)) as archive:
        found = _MODIFIED.findall(archive.open("docProps/core.xml").read(2**16))
        return date.fromisoformat(found[0].decode()).isoformat()
    return None


def _unpack(
    content: bytes, format: str, sheet: str | None, limits: TableLimits
) -> tuple[dict[str, Any], io.BytesIO]:
    """The child's line of facts, and the rest of its output."""
    request = {
        "format": format,
        "sheet": sheet,
        "max_cells": limits.max_cells + HEAD_ROWS * limits.max_columns,
        "max_bytes": limits.max_expanded_bytes,
    }
    try:
        child = subprocess.run(
            [sys.executable, "-P", unpack.__file__, json.dumps(request)],
            input=content,
            capture_output=True,
            timeout=_SECONDS,
            env=os.environ | {"POLARS_MAX_THREADS": "1", "RUST_BACKTRACE": "0"},
        )
    except subprocess.TimeoutExpired as error:
        raise LimitError(f"Unpacking took over {_SECONDS} s. Send the table as CSV.") from error
    if child.returncode == unpack.TOO_LARGE or _OUT_OF_ROOM.search(child.stderr):
        raise limits.too_expanded()
    if child.returncode != 0:
        raise _unreadable(format)
    output = io.BytesIO(child.stdout)
    facts = json.loads(output.readline())
    height, width = facts.get("shape", (0, 0))
    limits.check_shape(height - HEAD_ROWS, width)
    return facts, output


def _unreadable(format: str) -> InputError:
    if format == "parquet":
        return InputError("The Parquet file is damaged or cut short. Write it again, or send CSV.")
    return InputError(
        "The file is a damaged or password-protected workbook. Save the table again as XLSX or CSV."
    )
