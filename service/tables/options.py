"""How a file is read, and how large it may be."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from service.errors import LimitError


class ReadOptions(BaseModel):
    """How to read a file. Whatever is left out is worked out from the file itself."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    sheet: str | None = Field(None, max_length=100)
    """The sheet of a workbook, by name or by number from 1. Default: the first with a table."""
    member: str | None = Field(None, max_length=300)
    """The file within an archive, or the part of a JSON document. Default: its one table."""
    header_row: int | None = Field(None, ge=0, le=200)
    """The row that holds the column names, from 1; 0 when there is none."""
    separator: str | None = Field(None, pattern=r"^(tab|space|[\t !#-~])$")
    """The character between the cells of a text file, or `tab` or `space`."""
    encoding: str | None = Field(None, pattern=r"^[A-Za-z0-9_-]{1,30}$")
    """The encoding of a text file, such as `cp1251` or `shift_jis`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, which settles whether 1.234 is about one or about a thousand."""
    date_format: str | None = Field(None, pattern=r"^[ -~]{1,60}$")
    """How dates are written: `dmy`, `mdy`, `ymd`, `excel` (day numbers) or a pattern: `%d%m%Y`."""
    missing: list[str] = Field([], max_length=50)
    """Further marks that mean a missing value, such as `-999`."""
    transpose: bool = False
    """Swap rows and columns, for a file whose times run along the header."""


@dataclass(frozen=True, slots=True)
class TableLimits:
    max_cells: int = 50_000_000
    max_columns: int = 20_000
    max_expanded_bytes: int = 2**30  # of an archive, a workbook or a Parquet file, once unpacked

    def check_shape(self, rows: int, columns: int) -> None:
        if columns > self.max_columns:
            raise LimitError(
                f"The table has {columns:,} columns and the limit is {self.max_columns:,}. "
                "Send only the columns that you need."
            )
        if rows * columns > self.max_cells:
            raise LimitError(
                f"The table has more cells than the limit of {self.max_cells:,}. "
                "Send fewer rows or columns."
            )

    def too_expanded(self) -> LimitError:
        return LimitError(
            f"Unpacked, the file is larger than the limit of {self.max_expanded_bytes:,} bytes. "
            "Save only the cells that you need, or send them as CSV."
        )
