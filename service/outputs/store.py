"""Results in Postgres: a row for the document, and one for each run of a table's rows."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from uuid import UUID

import polars as pl
from sqlalchemy import insert, select, text
from sqlalchemy.orm import Session

from service.backend import Backend
from service.db.engine import run, to_json
from service.db.models import Dataset, Job, JobStatus, ResultPart, StoredResult
from service.errors import NotFoundError
from service.outputs.packing import PackedResult, unpack
from service.outputs.views import ResultViews
from service.schedules.history import last_job
from service.settings import MIB
from service.weights import weigh

_FIRST_BYTES = 8 * MIB
_ADD_PART = insert(ResultPart)
_SAVE = text("""
    WITH saved AS (
        INSERT INTO results (job_id, document, table_rows)
        VALUES (:job, CAST(:document AS json), CAST(:table_rows AS json))
    ), parts AS (
        INSERT INTO result_parts (job_id, name, part, content)
        SELECT :job, * FROM unnest(
            CAST(:names AS text[]), CAST(:parts AS bigint[]), CAST(:contents AS bytea[])
        )
    )
    UPDATE storage SET stored_bytes = stored_bytes + :size WHERE user_id = :user
""")


def save_result(session: Session, job: Job, result: PackedResult) -> None:
    """A finished fit is kept even if it takes its user over their share."""
    sizes = accumulate(len(content) for _, _, content in result.parts)
    first = result.parts[: sum(size <= _FIRST_BYTES for size in sizes)]
    run(
        session,
        _SAVE,
        job=job.id,
        user=job.user_id,
        size=result.size,
        document=to_json(result.document),
        table_rows=to_json(result.table_rows),
        **{
            name: [each[k] for each in first]
            for k, name in enumerate(("names", "parts", "contents"))
        },
    )
    for name, part, content in result.parts[len(first) :]:
        run(session, _ADD_PART, job_id=job.id, name=name, part=part, content=content)


def load_views(backend: Backend, session: Session, job: Job) -> ResultViews:
    """The forms in which the result of a job that has succeeded can be served."""
    weigh(job.stored_bytes)
    stored = session.get(StoredResult, job.id)
    if stored is None:
        raise _deleted_meanwhile()
    tables = StoredTables(backend, job.id)
    return ResultViews(job.id, stored.document, stored.table_rows, tables)


def load_for_readers(backend: Backend, session: Session, job: Job) -> ResultViews:
    """With what a board and a report add: the dataset's name, and the schedule's run before."""
    dataset = job.dataset_id and session.get(Dataset, job.dataset_id)
    name = dataset and dataset.name and f"{dataset.name}, version {dataset.version}"
    earlier = job.schedule_id and last_job(
        session, job.schedule_id, JobStatus.SUCCEEDED, job.created_at
    )
    before = load_views(backend, session, earlier) if earlier else None
    return replace(load_views(backend, session, job), dataset=name or None, before=before)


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
