"""The caller's tables and values as bytes. Frames are known by their methods, not imported."""

import io
import json
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, Protocol, TypeAlias
from uuid import UUID

from trendsmith.client.documents import Columns
from trendsmith.errors import UsageError
from trendsmith.paths import expanded


class Frame(Protocol):
    """A pandas or polars DataFrame or Series."""

    def head(self, n: int = ..., /) -> Any: ...


Table: TypeAlias = str | os.PathLike[str] | bytes | Mapping[Any, Any] | Frame


def json_bytes(value: Any) -> bytes:
    return json.dumps(value, default=_plain, separators=(",", ":")).encode()


def table_bytes(table: Table) -> bytes:
    """A file that the server can read."""
    if isinstance(table, bytes):
        return table
    if isinstance(table, str | os.PathLike):
        return file_bytes(Path(table))
    if hasattr(table, "write_parquet"):
        table.write_parquet(output := io.BytesIO())
        return output.getvalue()
    return json_bytes(columns_of(table))


def file_bytes(path: Path) -> bytes:
    try:
        return expanded(path).read_bytes()
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def columns_of(table: Any) -> Columns:
    if hasattr(table, "to_frame"):
        table = table.to_frame()
    if hasattr(table, "reset_index"):
        table = _with_index(table)
    if hasattr(table, "iter_columns"):
        table = table.to_dict()
    if not hasattr(table, "items"):
        raise UsageError(
            f"A {type(table).__name__} is not a table. Give a path, the bytes of a file, a dict of "
            "columns, or a pandas or polars DataFrame."
        )
    columns = [(_name(label), values) for label, values in table.items()]
    for name, times in Counter(name for name, _ in columns).items():
        if times > 1:
            raise UsageError(f"{times} columns are named {name!r}. Give each its own name.")
    return {name: _cells(name, values) for name, values in columns}


def _with_index(frame: Any) -> Any:
    """A pandas index is data too, unless it merely numbers the rows."""
    index = frame.index
    if index.name is None and index.dtype.kind in "iu":
        return frame
    return frame.reset_index(drop=all(name in frame.columns for name in index.names))


def _name(label: object) -> str:
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


def _cells(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise UsageError(f"Column {name!r} must be a list of values, one for each row.")
    return [_cell(value) for value in (_plain(values) if hasattr(values, "tolist") else values)]


def _cell(value: Any) -> Any:
    if not (value is None or isinstance(value, str | int | float | list | dict)):
        value = _plain(value)
    if isinstance(value, float) and not math.isfinite(value):
        # An infinity is no gap. As text it reaches the server, which says where it is.
        return None if math.isnan(value) else str(value)
    return value


def _plain(value: Any) -> Any:
    """The nearest thing that JSON has."""
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, UUID):
        return str(value)
    if type(value).__name__ == "Period":  # of pandas
        return str(value) if value.freqstr == "M" else _plain(value.start_time)
    if str(getattr(value, "dtype", "")) == "datetime64[ns]":  # which `tolist` turns into integers
        value = value.astype("datetime64[us]")
    if hasattr(value, "tolist"):
        listed = value.tolist()
        return _plain(listed) if isinstance(listed, date) else listed
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    raise UsageError(f"A {type(value).__name__} cannot be sent. Use numbers, text or dates.")
