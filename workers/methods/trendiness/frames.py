"""Building the rows of one series. Column types never depend on the data, so rows can be joined."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from solvers.arrays import FloatArray


def frame(name: str, **columns: pl.Series | np.ndarray[Any, Any]) -> pl.DataFrame:
    """The columns, after one that names the series; NaN becomes null."""
    height = len(next(iter(columns.values())))
    series = pl.Series([name]).new_from_index(0, height)
    return pl.DataFrame({"series": series, **columns}, nan_to_null=True)


def band(title: str, rows: FloatArray) -> dict[str, FloatArray]:
    """The column of an estimate and, if there are three rows, those of its interval."""
    return dict(zip((title, f"{title}_lower", f"{title}_upper"), rows, strict=False))


def floats(values: Iterable[float | None]) -> FloatArray:
    return np.array(list(values), dtype=np.float64)


def texts(values: Iterable[str | None]) -> pl.Series:
    return pl.Series(list(values), dtype=pl.String)
