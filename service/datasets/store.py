"""Datasets in Postgres: each version is a table, stored once as it was read and never changed."""

from typing import Any, NamedTuple
from uuid import UUID, uuid4

from sqlalchemy import Label, bindparam, delete, exists, func, insert, select, text
from sqlalchemy.orm import Session

from service.db.engine import run
from service.db.models import Dataset, DatasetPart, Job
from service.errors import ConflictError, InputError
from service.settings import MIB, Settings
from service.tables import ReadOptions, Table, dump_table, load_table
from service.users.quotas import charge, reserve_storage
from service.weights import LIGHT_BYTES

_PART_BYTES = 8 * MIB


def small_content(dataset_id: Any) -> Label[bytes]:
    """A column with a dataset's stored table if that is small, which spares a second query."""
    content = select(DatasetPart.content).where(
        DatasetPart.dataset_id == dataset_id,
        DatasetPart.part == 0,
        func.octet_length(DatasetPart.content) <= LIGHT_BYTES,
    )
    return content.scalar_subquery().label("content")


class Source(NamedTuple):
    """What a job needs of its dataset."""

    id: UUID
    user_id: UUID
    sha256: str
    stored_bytes: int
    content: bytes | None = None


_OWN = select(
    Dataset.id, Dataset.user_id, Dataset.sha256, Dataset.stored_bytes, small_content(Dataset.id)
).where(Dataset.user_id == bindparam("user"))
_BY_ID = _OWN.where(Dataset.id == bindparam("reference"))
_BY_NAME = (
    _OWN.where(Dataset.name == bindparam("reference")).order_by(Dataset.version.desc()).limit(1)
)
_PARTS = text("SELECT content FROM dataset_parts WHERE dataset_id = :id ORDER BY part")


def as_id(text: str) -> UUID | None:
    try:
        return UUID(text)
    except ValueError:
        return None


def save_table(session: Session, user_id: UUID, table: Table, sha256: str) -> Dataset:
    """Store a table with no name. The caller reserves its `stored_bytes`."""
    content = memoryview(dump_table(table))
    dataset = Dataset(
        id=uuid4(),
        user_id=user_id,
        version=1,
        sha256=sha256,
        rows=table.rows,
        columns=[column.model_dump() for column in table.columns],
        reading=table.reading.model_dump(),
        stored_bytes=len(content),
    )
    session.add(dataset)
    session.flush()
    for part, start in enumerate(range(0, len(content), _PART_BYTES)):
        piece = bytes(content[start : start + _PART_BYTES])
        run(session, insert(DatasetPart), dataset_id=dataset.id, part=part, content=piece)
    return dataset


def publish(
    session: Session, dataset: Dataset, name: str, options: ReadOptions, settings: Settings
) -> None:
    """Make a table that was read with these options the newest version of `name`."""
    reserve_storage(session, dataset.user_id, dataset.stored_bytes, settings)  # and take turns
    newest = select(func.max(Dataset.version)).where(
        Dataset.user_id == dataset.user_id, Dataset.name == name
    )
    dataset.version = (session.scalar(newest) or 0) + 1
    dataset.name, dataset.options = name, given(options)


def given(options: ReadOptions) -> dict[str, Any]:
    return options.model_dump(mode="json", exclude_defaults=True, exclude={"name"})


def require_dataset(session: Session, user_id: UUID, reference: str) -> Source:
    """By id, or the newest version of a name."""
    dataset_id = as_id(reference)
    values = {"user": user_id, "reference": dataset_id or reference}
    if row := run(session, _BY_ID if dataset_id else _BY_NAME, **values).mappings().first():
        return Source(**row)
    raise InputError(
        f"You have no dataset {reference!r}. Upload it with POST /v1/datasets?name=…, "
        "or pick one from GET /v1/datasets.",
        field="data.dataset",
    )


def load_dataset(session: Session, dataset_id: UUID | None, content: bytes | None = None) -> Table:
    """`content` is what `small_content` gave."""
    if content := content or b"".join(run(session, _PARTS, id=dataset_id).scalars()):
        return load_table(content)
    raise InputError("The dataset has just been deleted. Upload it again.", field="data.dataset")


def delete_dataset(session: Session, dataset: Dataset) -> None:
    """The dataset's row must be locked. The results of its jobs stay."""
    if session.scalar(
        select(exists().where(Job.dataset_id == dataset.id, Job.finished_at.is_(None)))
    ):
        raise ConflictError("Unfinished jobs use this dataset. Wait for them, or cancel them.")
    session.execute(delete(Dataset).where(Dataset.id == dataset.id))
    charge(session, dataset.user_id, -dataset.stored_bytes)


def release_inline_table(session: Session, dataset_id: UUID | None) -> None:
    """Delete an inline table that no job refers to any more."""
    inline = select(Dataset).where(Dataset.id == dataset_id, Dataset.name.is_(None))
    dataset = session.scalar(inline.with_for_update())
    if dataset and not session.scalar(select(exists().where(Job.dataset_id == dataset.id))):
        delete_dataset(session, dataset)
