"""Results in Postgres: a row for the document, and one for each run of a table's rows."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from uuid import UUID

import polars as pl
from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from service.backend import Backend
from service.db.engine import run
from service.db.models import Job, ResultPart, StoredResult
from service.errors import NotFoundError
from service.outputs.packing import PackedResult, unpack
from service.outputs.views import ResultViews
from service.quotas import charge

_ADD, _ADD_PART = insert(StoredResult), insert(ResultPart)


def save_result(session: Session, job: Job, result: PackedResult) -> None:
    """A finished fit is kept even if it takes its user over their share."""
    run(session, _ADD, job_id=job.id, document=result.document, table_rows=result.table_rows)
    for name, part, content in result.parts:
        run(session, _ADD_PART, job_id=job.id, name=name, part=part, content=content)
    charge(session, job.user_id, result.size)


def load_views(backend: Backend, session: Session, job: Job) -> ResultViews:
    """The forms in which the result of a job that has succeeded can be served."""
    stored = session.get(StoredResult, job.id)
    if stored is None:
        raise _deleted_meanwhile()
    tables = StoredTables(backend, job.id)
    return ResultViews(job.id, stored.document, stored.table_rows, job.stored_bytes, tables)


@dataclass(frozen=True, slots=True)
class StoredTables:
    backend: Backend
    job_id: UUID

    def runs(self, name: str) -> Iterator[pl.DataFrame]:
        """Holds one run of rows at a time, and no connection in between."""
        numbers = select(ResultPart.part).filter_by(job_id=self.job_id, name=name)
        with self.backend.reader() as session:
            parts = session.scalars(numbers.order_by(ResultPart.part)).all()
        return (self._run(name, part) for part in parts)

    def tables(self, names: Collection[str], group: str | None) -> dict[str, pl.DataFrame]:
        parts = (
            select(ResultPart.name, ResultPart.content)
            .where(ResultPart.job_id == self.job_id, ResultPart.name.in_(names))
            .order_by(ResultPart.name, ResultPart.part)
        )
        with self.backend.reader() as session:
            found = unpack(((name, content) for name, content in session.execute(parts)), group)
        if len(found) < len(names):
            raise _deleted_meanwhile()
        return {name: found[name] for name in names}

    def _run(self, name: str, part: int) -> pl.DataFrame:
        with self.backend.reader() as session:
            if stored := session.get(ResultPart, (self.job_id, name, part)):
                return pl.read_ipc_stream(stored.content)
        raise _deleted_meanwhile()


def _deleted_meanwhile() -> NotFoundError:
    return NotFoundError("The job has just been deleted. Submit it again.")
