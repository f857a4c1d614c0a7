"""Result tables as pandas or polars frames. JSON has no dates, so they are known by their form."""

import re
from datetime import datetime
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from trendsmith.client.documents import Columns
from trendsmith.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?")


def pandas_frame(columns: Columns) -> "pd.DataFrame":
    pandas = _library("pandas")

    def series(values: list[Any]) -> Any:
        kind = _kind(values)
        if kind in ("date", "timestamp"):
            return pandas.Series(values, dtype="datetime64[us]")
        return pandas.Series(values, dtype=float if kind == "empty" else None)

    return pandas.DataFrame({name: series(values) for name, values in columns.items()})


def polars_frame(columns: Columns) -> "pl.DataFrame":
    polars = _library("polars")

    def series(values: list[Any]) -> Any:
        match _kind(values):
            case "date":
                return polars.Series(values).str.to_date("%Y-%m-%d")
            case "timestamp":
                return polars.Series(values).str.to_datetime("%Y-%m-%dT%H:%M:%S%.f")
            case "empty":
                return polars.Series(values, dtype=polars.Float64)
        return polars.Series(values)

    return polars.DataFrame({name: series(values) for name, values in columns.items()})


def _kind(values: list[Any]) -> Literal["date", "timestamp", "empty", "other"]:
    first = next((value for value in values if value is not None), None)
    if not isinstance(first, str):
        return "empty" if first is None else "other"
    texts = set(values) - {None}
    if not all(map(_is_instant, texts)):
        return "other"
    if all(map(_DATE.fullmatch, texts)):
        return "date"
    return "timestamp" if all(map(_TIMESTAMP.fullmatch, texts)) else "other"


def _is_instant(text: str) -> bool:
    """A label such as 1234-56-78 has the form of a date and is none."""
    try:
        datetime.fromisoformat(text)
    except ValueError:
        return False
    return True


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise UsageError(
            f"{name} is not installed. Install it, or take the columns from `result.table(name)`."
        ) from None
