"""Reading tables: 100 MB files against pandas, and the cost that a tiny job pays.

Each file is read by a fresh process. Its memory is the rise of the peak over the process with
its libraries loaded, and so includes the file's own bytes.
"""

import io
import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from benchmarks.measure import cpu_seconds, print_table
from service.tables import (
    DataSpec,
    dump_table,
    load_table,
    read_table,
    select_series,
    split_groups,
    table_from_columns,
)

MEGABYTE = 10**6
Maker = Callable[[int], pl.DataFrame]


def wide(rows: int) -> pl.DataFrame:
    random = np.random.default_rng(0)
    hours = np.datetime64("1900-01-01", "us") + np.arange(rows) * np.timedelta64(1, "h")
    series = {f"series {index}": random.uniform(0, 9999, rows).round(4) for index in range(8)}
    return pl.DataFrame({"time": hours, **series})


def long(rows: int) -> pl.DataFrame:
    random, row = np.random.default_rng(0), np.arange(rows)
    return pl.DataFrame(
        {
            "date": np.datetime64("2000-01-01") + row // 500,
            "region": "Region " + pl.Series(row // 10 % 50).cast(pl.String),
            "variant": "BA." + pl.Series(row % 10).cast(pl.String),
            "tested": random.integers(1000, 9999, rows),
            "cases": random.integers(0, 999, rows),
        }
    )


def counts(rows: int) -> pl.DataFrame:
    """Short cells, for which a table of floats is much larger than its file."""
    cells = np.random.default_rng(0).integers(0, 999, (9, rows))
    return pl.DataFrame({"t": np.arange(rows), **{f"n{i}": c for i, c in enumerate(cells)}})


def labelled(rows: int) -> pl.DataFrame:
    return wide(rows).with_columns(time="sample-" + pl.int_range(rows).cast(pl.String))


def ending_with(table: Maker, column: str, cell: str) -> Maker:
    """An awkward cell in the last row, where it is found latest."""
    is_last = pl.int_range(pl.len()) == pl.len() - 1
    cells = pl.when(is_last).then(pl.lit(cell)).otherwise(pl.col(column).cast(pl.String))
    return lambda rows: table(rows).with_columns(cells.alias(column))


_ISO = {"datetime_format": "%Y-%m-%d %H:%M:%S"}
_GERMAN = {"separator": ";", "decimal_comma": True, "datetime_format": "%d.%m.%Y %H:%M"}
_ONE_PASS = {"low_memory": False}  # or pandas warns of mixed types
_QUOTED = {"quote_style": "non_numeric", "line_terminator": "\r\n"}
# What the file is, its table and rows, how polars writes it, and what pandas must be told.
FILES: list[tuple[str, Maker, int, dict[str, Any], dict[str, Any]]] = [
    ("wide, a quarter of the size", wide, 254_000, _ISO, {}),
    ("wide", wide, 1_016_000, _ISO, {}),
    ("wide, German spelling", wide, 1_048_000, _GERMAN, {"sep": ";", "decimal": ","}),
    ("long", long, 2_890_000, {}, {}),
    ("long, quoted, CRLF", long, 2_390_000, _QUOTED, {}),
    ("long, a line break in a cell", ending_with(long, "region", "a\nb"), 2_890_000, {}, {}),
    ("wide, a cell `<5`", ending_with(wide, "series 0", "<5"), 1_016_000, _ISO, _ONE_PASS),
    ("wide, a label on each row", labelled, 1_080_000, {}, {}),
    ("counts below 1,000", counts, 2_350_000, {}, {}),
]


def _peak_bytes() -> int:
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])


def _read(path: Path, pandas_options: dict[str, Any] | None) -> tuple[float, int]:
    read_table(b"date,a\n2025-01-06,1\n")
    before, content = _peak_bytes(), path.read_bytes()
    start = time.process_time()
    if pandas_options is None:
        read_table(content)
    else:
        pd.read_csv(io.BytesIO(content), **pandas_options)
    return time.process_time() - start, _peak_bytes() - before


def _in_fresh_process(path: Path, pandas_options: dict[str, Any] | None) -> tuple[float, int]:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        return min(pool.apply(_read, (path, pandas_options)) for _ in range(2))


def large_files(path: Path) -> Iterator[list[object]]:
    for name, table, rows, written, pandas_options in FILES:
        table(rows).write_csv(path, **written)
        size = path.stat().st_size
        seconds, peak = _in_fresh_process(path, None)
        peer, _ = _in_fresh_process(path, pandas_options)
        ratios = (f"{seconds / peer:.1f}×", f"{peak / size:.1f}×")
        yield [name, round(size / MEGABYTE), f"{seconds:.2f}", f"{peer:.2f}", *ratios]


def small_work() -> Iterator[list[str]]:
    tiny = (
        long(20 * 500).gather_every(500).select(pl.col("date").cast(pl.String), "tested", "cases")
    )
    inline, spec = tiny.to_dict(as_series=False), DataSpec(time="date")
    grouped = read_table(
        long(50_000).with_columns(g=pl.int_range(50_000) % 500).write_csv().encode()
    )
    by = DataSpec(time="date", value="cases", by="g")

    def tiny_job() -> None:
        [(_, rows)] = split_groups(load_table(dump_table(table_from_columns(inline))), spec)
        select_series(rows, spec)

    work = {
        "20 inline rows: read, store, load and select": tiny_job,
        "50,000 rows: split into 500 groups": lambda: split_groups(grouped, by),
        "The same, and select each group's series": lambda: [
            select_series(rows, by) for _, rows in split_groups(grouped, by)
        ],
    }
    for name, step in work.items():
        yield [name, f"{1000 * cpu_seconds(step, repeats=20):.1f}"]


def main() -> None:
    print_table(["Work", "CPU ms"], small_work())
    os.environ["POLARS_MAX_THREADS"] = "1"  # for the reading processes
    header = ["File", "MB", "CPU s", "pandas", "Time over pandas'", "Memory over the file"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, large_files(Path(folder) / "table.csv"))


if __name__ == "__main__":
    main()
