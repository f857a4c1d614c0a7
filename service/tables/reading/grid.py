"""The two stages between a file and a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import polars as pl

from service.results import Notice
from service.tables.options import TableLimits
from service.tables.table import IntArray, ReadReport

HEAD_ROWS = 250  # the header is looked for among these
_BATCH_CELLS = 200_000


@dataclass(frozen=True, slots=True, eq=False)
class Grid:
    """Every cell of a sheet or a text file as a string, titles and notes included."""

    columns: list[pl.Series]  # the next stage empties this list, to free memory as it goes
    lines: IntArray  # (rows,) from 1
    report: ReadReport
    field_counts: list[int] = field(default_factory=list)  # of a text file's first rows


@dataclass(frozen=True, slots=True, eq=False)
class Body:
    """The named columns of the table proper. Text is stripped, with null for a blank."""

    names: list[str]
    columns: list[pl.Series]
    lines: IntArray
    report: ReadReport
    warnings: tuple[Notice, ...] = ()


def noted(report: ReadReport, *notes: str, **facts: Any) -> ReadReport:
    return report.model_copy(update={"notes": [*report.notes, *notes], **facts})


def stripped(cells: pl.Series) -> pl.Series:
    if len(cells) <= HEAD_ROWS:  # a call into polars costs more than a few hundred strings do
        return pl.Series(
            [(cell and cell.strip()) or None for cell in cells.to_list()], dtype=pl.String
        )
    cells = cells.str.strip_chars()
    blank = cells.eq_missing("")
    return cells.set(blank, None) if blank.any() else cells


def columns_from_rows(rows: Iterable[Sequence[str | None]], limits: TableLimits) -> list[pl.Series]:
    """Pad rows of any lengths into columns, holding only a batch as Python objects at a time."""
    frames, batch, width = [], [], 1
    for height, row in enumerate(rows):
        if len(row) > width:
            width = len(row)
            limits.check_shape(height - HEAD_ROWS, width)
        batch.append(row or [None])
        if len(batch) * width >= _BATCH_CELLS:
            limits.check_shape(height - HEAD_ROWS, width)
            frames.append(_frame(batch))
            batch = []
    return pl.concat([*frames, _frame(batch)], how="diagonal").get_columns()


def _frame(rows: list[Sequence[str | None]]) -> pl.DataFrame:
    columns = enumerate(zip_longest(*rows))
    return pl.DataFrame([pl.Series(str(index), cells, pl.String) for index, cells in columns])
