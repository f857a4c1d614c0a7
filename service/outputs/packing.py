"""A result as it is kept: one JSON document, and each table as Arrow streams in runs of rows."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import orjson
import polars as pl

from service.results import Json

_PART_ROWS = 250_000


@dataclass(frozen=True, slots=True)
class PackedResult:
    """A result made ready outside the transaction that stores it."""

    document: Json
    table_rows: dict[str, int]
    parts: list[tuple[str, int, bytes]]
    size: int

    def runs(self, name: str) -> Iterator[pl.DataFrame]:
        return (pl.read_ipc_stream(content) for title, _, content in self.parts if title == name)

    def tables(self, names: Collection[str], group: str | None) -> dict[str, pl.DataFrame]:
        parts = ((name, content) for name, _, content in self.parts if name in names)
        return unpack(parts, group)


def pack(document: Json, tables: dict[str, pl.DataFrame]) -> PackedResult:
    parts = [
        (name, part, _to_arrow(frame.slice(start, _PART_ROWS)))
        for name, frame in tables.items()
        for part, start in enumerate(range(0, max(frame.height, 1), _PART_ROWS))
    ]
    text = orjson.dumps(document)  # NaN and infinity become null
    return PackedResult(
        document=orjson.loads(text),
        table_rows={name: frame.height for name, frame in tables.items()},
        parts=parts,
        size=len(text) + sum(len(content) for _, _, content in parts),
    )


def unpack(parts: Iterable[tuple[str, bytes]], group: str | None) -> dict[str, pl.DataFrame]:
    """Whole tables, or the rows of one group without their `group` column."""
    frames: dict[str, list[pl.DataFrame]] = {}
    for name, content in parts:
        frame = pl.read_ipc_stream(content)
        kept = frame if group is None else frame.filter(group=group).drop("group")
        frames.setdefault(name, []).append(kept)
    return {name: pl.concat(runs) for name, runs in frames.items()}


def _to_arrow(frame: pl.DataFrame) -> bytes:
    unclean = [c for c in frame if c.dtype.is_float() and _has_non_finite(c)]
    if unclean:
        frame = frame.with_columns(c.set(~c.is_finite().fill_null(True), None) for c in unclean)
    # The oldest dialect is the one that every release of polars, and of Arrow, can read.
    stream = frame.write_ipc_stream(None, compression="lz4", compat_level=pl.CompatLevel.oldest())
    return stream.getvalue()


def _has_non_finite(column: pl.Series) -> bool:
    return int(np.count_nonzero(~np.isfinite(column.to_numpy()))) > column.null_count()
