"""One series' tables as plain columns. Frames are slow to make, so each is made once for all."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from service.methods.trendiness.schema import Finding
from service.results import Notice
from service.tables import TimeAxis
from solvers.arrays import FloatArray

Texts = list[str | None]
Columns = dict[str, np.ndarray[Any, Any] | Texts]
"""Without the column `series`. Times are positions on the axis."""

_TIMES = ("time", "start", "end")


@dataclass(frozen=True, slots=True, eq=False)
class Analysis:
    finding: Finding
    tables: dict[str, Columns]  # none if the series has no fit
    warnings: list[Notice]


def stacked(analyses: Sequence[Analysis], axis: TimeAxis) -> dict[str, pl.DataFrame]:
    fitted = {str(each.finding.name): each.tables for each in analyses if each.tables}
    tables = {
        title: _frame(
            {name: own[title] for name, own in fitted.items()},
            replace(axis, has_clock=True) if title == "between" else axis,
        )
        for title in next(iter(fitted.values()))
    }
    return tables | {"trend": tables["trend"].select("time", pl.exclude("time"))}


def _frame(by_series: Mapping[str, Columns], axis: TimeAxis) -> pl.DataFrame:
    parts = list(by_series.values())
    heights = [len(next(iter(part.values()))) for part in parts]
    columns = [pl.Series("series", list(by_series)).gather(np.arange(len(parts)).repeat(heights))]
    for title, first in parts[0].items():
        each: list[Any] = [part[title] for part in parts]
        if isinstance(first, list):
            columns.append(pl.Series(title, list(chain(*each)), dtype=pl.String))
        elif title in _TIMES:
            columns.append(axis.labels(np.concatenate(each)).alias(title))
        else:
            columns.append(pl.Series(title, np.concatenate(each), nan_to_null=True))
    return pl.DataFrame(columns)


def band(title: str, rows: FloatArray) -> dict[str, FloatArray]:
    """The column of an estimate and, if there are three rows, those of its interval."""
    return dict(zip((title, f"{title}_lower", f"{title}_upper"), rows, strict=False))


def floats(values: Iterable[float | None]) -> FloatArray:
    return np.array(list(values), dtype=np.float64)


def texts(values: Iterable[str | None]) -> Texts:
    return list(values)
