"""Unpack a workbook or a Parquet file, as a program of its own with capped memory.

A few bytes in these formats can ask their native readers for terabytes, and a reader that is
refused memory aborts the process. So they do not run in the API's. This file imports nothing
from the service, so that it starts in milliseconds.
"""

import io
import json
import resource
import sys
from contextlib import suppress
from typing import Any

TOO_LARGE = 3  # exit status


def cell_text(value: Any) -> str | None:
    """A typed cell as text that reads back as the same value."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, float):
        return str(value)
    text = repr(float(value)).removesuffix(".0")
    # A fourth decimal keeps 1.234 from being taken for a thousand and more.
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def _unpack_workbook(content: bytes, request: dict[str, Any]) -> None:
    """Write JSON Lines: the names of the sheets, then the rows of the chosen one, if it exists."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if request["sheet"] is None:
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        chosen = _first_with_table(book, visible or names)
    else:
        numbered = {str(number): name for number, name in enumerate(names, start=1)}
        known = numbered | {name.strip().casefold(): name for name in names}
        chosen = known.get(request["sheet"].strip().casefold())
    if chosen is None:
        print(json.dumps({"sheets": names, "sheet": None}))
        return
    grid = book.get_sheet_by_name(chosen)
    print(json.dumps({"sheets": names, "sheet": chosen, "shape": [grid.height, grid.width]}))
    if 0 < grid.height * grid.width <= request["max_cells"]:
        size = 0
        for row in grid.iter_rows():
            size += sys.stdout.write(json.dumps([cell_text(cell) for cell in row]) + "\n")
            if size > request["max_bytes"]:
                raise MemoryError


def _first_with_table(book: Any, names: list[str]) -> str | None:
    """Pass over cover sheets, which have hardly any numbers."""
    for name in names:
        grid = book.get_sheet_by_name(name)
        rows = grid.to_python(nrows=250) if grid.height else []
        if sum(any(not isinstance(cell, str) for cell in row) for row in rows) > 2:
            return name
    return max(names, key=lambda name: book.get_sheet_by_name(name).height, default=None)


def _unpack_parquet(content: bytes, request: dict[str, Any]) -> None:
    """Write a line of JSON with the shape, then the flat columns as an Arrow stream."""
    import polars as pl

    scan = pl.scan_parquet(io.BytesIO(content))
    schema = scan.collect_schema()
    height = scan.select(pl.len()).collect().item()
    nested = [name for name, kind in schema.items() if kind.is_nested() or kind == pl.Binary]
    print(json.dumps({"shape": [height, len(schema)], "nested": nested}), flush=True)
    if height * len(schema) <= request["max_cells"]:
        flat = [index for index, name in enumerate(schema) if name not in nested]
        frame = scan.select(pl.nth(flat)).collect()
        texts = (
            c.cast(pl.String) for c in frame if c.dtype in (pl.String, pl.Categorical, pl.Enum)
        )
        lengths = (column.str.len_bytes().cast(pl.Int64).sum() for column in texts)
        if max(sum(lengths), frame.estimated_size()) > request["max_bytes"]:
            raise MemoryError
        frame.write_ipc_stream(sys.stdout.buffer)


def main() -> None:
    request = json.loads(sys.argv[1])
    memory = 2**29 + 2 * request["max_bytes"]
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # a lower cap is already in force
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    unpack = _unpack_parquet if request["format"] == "parquet" else _unpack_workbook
    try:
        unpack(sys.stdin.buffer.read(), request)
    except MemoryError:
        sys.exit(TOO_LARGE)


if __name__ == "__main__":
    main()
