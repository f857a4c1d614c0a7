"""What the options and a file as a whole say about the spelling of its cells."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from service.tables.cells.numbers import AMBIGUOUS, MISSING_MARKS, decimal_marks
from service.tables.names import quote, tidy
from service.tables.options import ReadOptions
from service.tables.reading.grid import Body

_SAMPLE = 100
_SET_DECIMAL = "Set decimal to change it."


def sample(cells: pl.Series) -> list[str]:
    """Some of a column's texts, the first among them, and the same ones every time."""
    if cells.dtype != pl.String:
        return []
    present = cells.drop_nulls() if cells.null_count() else cells
    if len(present) <= _SAMPLE:
        return present.to_list()
    # Evenly spaced rows could all fall on the same series of a long table.
    rows = np.random.default_rng(0).integers(len(present), size=_SAMPLE - 1)
    return present.gather(np.append(0, rows)).to_list()


@dataclass(frozen=True, slots=True)
class Conventions:
    options: ReadOptions
    separator: str | None
    marks: set[str]  # the decimal marks that the file's cells prove
    missing: frozenset[str]  # in lower case

    @classmethod
    def of(cls, body: Body, options: ReadOptions) -> Self:
        marks = decimal_marks(cell for cells in body.columns[:100] for cell in sample(cells))
        marks.update(body.report.decimal or "")
        missing = MISSING_MARKS | {tidy(mark).lower() for mark in options.missing}
        return cls(options, body.report.separator, marks, missing)

    def without_marks(self, cells: pl.Series) -> pl.Series:
        """Missing marks count only among numbers and times: as text, NA is Namibia."""
        if len(cells) <= _SAMPLE:
            suspects = cells.to_list()
        elif self.options.missing:
            suspects = cells.unique().to_list()
        else:
            suspects = cells.filter(~cells.str.contains("^[0-9]")).unique().to_list()
        found = [cell for cell in suspects if cell and cell.lower() in self.missing]
        return cells.set(cells.is_in(found).fill_null(False), None) if found else cells

    def decimal_mark(self, cells: pl.Series) -> tuple[str | None, str | None]:
        """The mark for cells such as 1.234, if it can be known, and any doubt about it."""
        if self.options.decimal:
            return self.options.decimal, None
        own = decimal_marks(sample(cells))
        for mark, other in (".,", ",."):
            if own == {mark} and not cells.str.contains(other, literal=True).any():
                return mark, None
        marked = cells.filter(cells.str.contains("[.,]"))
        if marked.is_empty():
            return ".", None
        doubtful = marked.str.contains(AMBIGUOUS)
        proven = decimal_marks(sample(marked.filter(~doubtful))) or self.marks
        if len(proven) == 1:
            return min(proven), None
        if not doubtful.any():
            return ".", None
        return self._likely_mark(marked, quote(marked.filter(doubtful)[0]), cells.count())

    def _likely_mark(
        self, marked: pl.Series, example: str, present: int
    ) -> tuple[str | None, str | None]:
        """No cell of the column settles it, but the separator says much about the file's origin."""
        has_commas = marked.str.contains(",", literal=True).any()
        if not has_commas and self.separator in (",", None):
            return ".", None
        if not self.marks and has_commas and self.separator == ",":
            return ".", f"The comma in {example} was read as a thousands mark. {_SET_DECIMAL}"
        if not self.marks and not has_commas and self.separator != ";" and len(marked) == present:
            return ".", f"The point in {example} was read as a decimal mark. {_SET_DECIMAL}"
        return None, (
            f"In {example} the mark may separate decimals or thousands. "
            "Upload the file with decimal set to '.' or ','."
        )
