"""Results in Postgres: one JSON document, and each table as Arrow IPC streams in runs of rows."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from uuid import UUID

import numpy as np
import orjson
import polars as pl
from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from service.db.engine import run
from service.db.models import Job, Json, ResultPart, StoredResult
from service.errors import NotFoundError
from service.quotas import charge

_PART_ROWS = 250_000
_ADD, _ADD_PART = insert(StoredResult), insert(ResultPart)


@dataclass(frozen=True, slots=True)
class PackedResult:
    """A result made ready outside the transaction that stores it."""

    document: Json
    table_rows: dict[str, int]
    parts: list[tuple[str, int, bytes]]
    size: int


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


def save_result(session: Session, job: Job, result: PackedResult) -> None:
    """A finished fit is kept even if it takes its user over their share."""
    run(session, _ADD, job_id=job.id, document=result.document, table_rows=result.table_rows)
    for name, part, content in result.parts:
        run(session, _ADD_PART, job_id=job.id, name=name, part=part, content=content)
    charge(session, job.user_id, result.size)


def load_result(session: Session, job_id: UUID) -> StoredResult:
    if result := session.get(StoredResult, job_id):
        return result
    raise _deleted_meanwhile()


def load_tables(
    session: Session, job_id: UUID, names: Collection[str], group: str | None = None
) -> dict[str, pl.DataFrame]:
    """Whole tables, or the rows of one group without their `group` column."""
    parts: dict[str, list[pl.DataFrame]] = {name: [] for name in names}
    for name, content in session.execute(
        select(ResultPart.name, ResultPart.content)
        .where(ResultPart.job_id == job_id, ResultPart.name.in_(names))
        .order_by(ResultPart.name, ResultPart.part)
    ):
        frame = pl.read_ipc_stream(content)
        parts[name].append(frame if group is None else frame.filter(group=group).drop("group"))
    if not all(parts.values()):
        raise _deleted_meanwhile()
    return {name: pl.concat(frames) for name, frames in parts.items()}


def part_numbers(session: Session, job_id: UUID, name: str) -> Iterator[int]:
    parts = select(ResultPart.part).where(ResultPart.job_id == job_id, ResultPart.name == name)
    return iter(session.scalars(parts.order_by(ResultPart.part)).all())


def load_part(session: Session, job_id: UUID, name: str, part: int) -> pl.DataFrame:
    if stored := session.get(ResultPart, (job_id, name, part)):
        return pl.read_ipc_stream(stored.content)
    raise _deleted_meanwhile()


def _to_arrow(frame: pl.DataFrame) -> bytes:
    unclean = [c for c in frame if c.dtype.is_float() and _has_non_finite(c)]
    if unclean:
        frame = frame.with_columns(c.set(~c.is_finite().fill_null(True), None) for c in unclean)
    # The oldest dialect is the one that every release of polars, and of Arrow, can read.
    stream = frame.write_ipc_stream(None, compression="lz4", compat_level=pl.CompatLevel.oldest())
    return stream.getvalue()


def _has_non_finite(column: pl.Series) -> bool:
    return int(np.count_nonzero(~np.isfinite(column.to_numpy()))) > column.null_count()


def _deleted_meanwhile() -> NotFoundError:
    return NotFoundError("The job has just been deleted. Submit it again.")
