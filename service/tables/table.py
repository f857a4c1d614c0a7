"""A table after reading: typed columns as NumPy arrays, and how they were obtained."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from service.results import Notice
from service.tables.names import spellings, unknown

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
Instants = NDArray[np.datetime64]  # in microseconds

Kind = Literal["number", "date", "datetime", "month", "week", "text", "empty"]
NO_TEXT = -1


class ColumnInfo(BaseModel):
    """What a column was found to hold."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    name: str
    kind: Kind
    """`month` covers quarters too."""
    missing: int = 0
    """The number of cells that are blank or hold a missing mark."""
    marked: int = 0
    """In a column of times, how many of those hold a mark. Jobs then leave out rows without one."""
    note: str | None = None
    """A choice made in reading the column, which jobs that use it repeat as a warning."""
    problem: str | None = None
    """Why some cells could not be read, and what to do. A job that needs them is refused."""

    @property
    def is_time(self) -> bool:
        return self.kind in ("date", "datetime", "month", "week")


class ReadReport(BaseModel):
    """How a file was read."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    format: Literal["csv", "workbook", "json", "jsonl", "parquet", "inline"]
    """`csv` is text with any separator."""
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    """The decimal mark, where the text of the cells shows one."""
    sheet: str | None = None
    sheets: list[str] = []
    """Every sheet of the workbook."""
    saved: str | None = None
    """The day on which the workbook was last saved, if it says so."""
    header_row: int | None = None
    """The row that gave the column names, from 1."""
    notes: list[str] = []
    """What was skipped, assumed or left unread, in sentences."""


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    """Each cell has a value, or a text, or neither when it is missing.

    Columns of text and of weeks have only texts. In the others a text is a cell that could not
    be read, such as `<5`.
    """

    info: ColumnInfo
    values: NDArray[Any] | None = None  # (rows,) floats or instants; NaN or NaT for none
    codes: IntArray | None = None  # (rows,) index into `labels`, or NO_TEXT
    labels: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.info.name

    def take(self, rows: IntArray | slice) -> "Column":
        values = None if self.values is None else self.values[rows]
        codes = None if self.codes is None else self.codes[rows]
        return Column(self.info, values, codes, self.labels)

    def to_list(self) -> list[Any]:
        """The cells as JSON values: whole numbers as integers and dates as ISO text."""
        plain = [] if self.values is None else _plain(self.values, self.info.kind)
        if self.codes is None:
            return plain
        pairs = zip(self.codes.tolist(), plain or [None] * len(self.codes), strict=True)
        return [value if code == NO_TEXT else self.labels[code] for code, value in pairs]


def _plain(values: NDArray[Any], kind: Kind) -> list[Any]:
    if values.dtype.kind == "M":
        instants = values if kind == "datetime" else values.astype("datetime64[D]")
        return [instant and instant.isoformat() for instant in instants.tolist()]
    return [
        None if value != value else int(value) if value % 1 == 0 and abs(value) < 2**53 else value
        for value in values.tolist()
    ]


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    data: dict[str, Column]
    lines: IntArray  # (rows,) where each row stands in the user's file, from 1
    reading: ReadReport
    warnings: tuple[Notice, ...] = ()  # what every job on this table should be told
    censored: str | None = None  # a job's `data.censored`, once it has been applied

    @property
    def rows(self) -> int:
        return len(self.lines)

    @property
    def columns(self) -> list[ColumnInfo]:
        return [column.info for column in self.data.values()]

    def column(self, name: str, field: str | None = None) -> Column:
        """The column of that name in any letter case; `field` is blamed if there is none."""
        if name in self.data:
            return self.data[name]
        found = spellings(name, self.data)
        if len(found) != 1:
            raise unknown("column", name, list(self.data), field)
        return self.data[found[0]]

    def take(self, rows: IntArray | slice) -> Self:
        data = {name: column.take(rows) for name, column in self.data.items()}
        return replace(self, data=data, lines=self.lines[rows])

    def preview(self, n: int = 10) -> dict[str, list[Any]]:
        return {name: column.take(slice(n)).to_list() for name, column in self.data.items()}
