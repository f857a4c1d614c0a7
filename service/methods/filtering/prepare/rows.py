"""The checked rows that a trend filter is fitted to."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.errors import InputError
from service.methods.words import time_text, unit_text
from service.results import Notice
from service.tables import TimeAxis
from service.tables.names import spellings, unknown
from service.tables.table import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Graph:
    nodes: list[str]
    edges: NDArray[np.int64]  # (m, 2) places in `nodes`


@dataclass(frozen=True, eq=False)
class Rows:
    """Values along a time axis, sorted and with ties kept, or on the nodes of a graph."""

    names: list[str]
    values: FloatArray  # (n, p), NaN where missing
    weights: FloatArray  # (n,); a row of weight 0 is not fitted but still gets a fitted value
    domain: TimeAxis | Graph
    lines: NDArray[np.int64] | None = None  # (n,) of the user's file, where rows are its lines
    new_x: FloatArray = field(default_factory=lambda: np.empty(0))  # where else the fit is wanted
    # What the values are divided by: (1, p), one for each series, or (n, 1), one for each row.
    exposure: FloatArray = field(default_factory=lambda: np.ones((1, 1)))
    column_axis: TimeAxis | None = None  # where the nodes were columns, the times of the series
    warnings: tuple[Notice, ...] = ()

    @property
    def edges(self) -> NDArray[np.int64] | None:
        return self.domain.edges if isinstance(self.domain, Graph) else None

    @cached_property
    def x(self) -> FloatArray:
        """The (n,) times, or on a graph the numbers of the nodes."""
        if isinstance(self.domain, Graph):
            return np.arange(len(self.values), dtype=np.float64)
        return self.domain.x

    @cached_property
    def output_x(self) -> FloatArray:
        """The sorted, distinct places that the result covers: all rows and all new times."""
        if not len(self.new_x) and (self.x[1:] > self.x[:-1]).all():
            return self.x
        return np.union1d(self.x, self.new_x)

    def labels(self, x: FloatArray) -> pl.Series:
        """These places as the user names them: the column `time` or `node` of a table."""
        if isinstance(self.domain, Graph):
            return pl.Series("node", self.domain.nodes).gather(x.astype(np.int64))
        return self.domain.labels(x).alias("time")

    def place_name(self, x: float) -> str:
        return time_text(self.labels(np.array([x]))[0])

    @property
    def step_name(self) -> str:
        """One unit of x, to follow "per"."""
        return unit_text(None if isinstance(self.domain, Graph) else self.domain.unit)

    def warn(self, code: str, message: str) -> Self:
        return replace(self, warnings=(*self.warnings, Notice(code, message)))

    def refuse(
        self, cells: BoolArray, problem: str, remedy: str, field: str = "data.columns"
    ) -> None:
        """Raise an error that names the first few of these (n, p) cells, if there are any."""
        if not cells.any():
            return
        found = np.argwhere(cells)
        examples = "; ".join(self._describe(i, j) for i, j in found[:3])
        more = f"; and {len(found) - 3:,} more" if len(found) > 3 else ""
        i, j = found[0]
        raise InputError(
            f"{problem}: {examples}{more}. {remedy}.",
            field=field,
            row=None if self.lines is None else int(self.lines[i]),
            column=self.names[j],
        )

    def find(self, name: str, field: str) -> int:
        """The place of the series with this name, in any letter case."""
        if len(found := spellings(name, self.names)) != 1:
            raise unknown("series", name, self.names, field)
        return self.names.index(found[0])

    def _describe(self, i: int, j: int) -> str:
        value = "blank" if np.isnan(self.values[i, j]) else f"{self.values[i, j]:g}"
        line = "" if self.lines is None else f" (row {self.lines[i]})"
        return f"{self.names[j]!r} is {value} at {self.place_name(self.x[i])}{line}"
