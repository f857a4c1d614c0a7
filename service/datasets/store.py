"""Datasets in Postgres: each version is a table, stored once as it was read and never changed."""

from uuid import UUID, uuid4

from sqlalchemy import delete, exists, func, insert, select
from sqlalchemy.orm import Session

from service.db.models import Dataset, DatasetPart, Job
from service.errors import ConflictError, InputError
from service.quotas import charge, reserve_storage
from service.settings import MIB, Settings
from service.tables import Table, TableLimits, dump_table, load_table

_PART_BYTES = 8 * MIB


def table_limits(settings: Settings) -> TableLimits:
    return TableLimits(settings.max_cells, settings.max_columns, settings.max_expanded_bytes)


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
        session.execute(
            insert(DatasetPart), {"dataset_id": dataset.id, "part": part, "content": piece}
        )
    return dataset


def publish(session: Session, dataset: Dataset, name: str, settings: Settings) -> None:
    """Make a saved table the newest version of `name`."""
    reserve_storage(session, dataset.user_id, dataset.stored_bytes, settings)  # and take turns
    newest = select(func.max(Dataset.version)).where(
        Dataset.user_id == dataset.user_id, Dataset.name == name
    )
    dataset.version = (session.scalar(newest) or 0) + 1
    dataset.name = name


def find_dataset(session: Session, user_id: UUID, reference: str) -> Dataset | None:
    """By id, or the newest version of a name."""
    dataset_id = as_id(reference)
    match = Dataset.id == dataset_id if dataset_id else Dataset.name == reference
    versions = select(Dataset).where(Dataset.user_id == user_id, match)
    return session.scalar(versions.order_by(Dataset.version.desc()).limit(1))


def require_dataset(session: Session, user_id: UUID, reference: str) -> Dataset:
    if dataset := find_dataset(session, user_id, reference):
        return dataset
    raise InputError(
        f"You have no dataset {reference!r}. Upload it with POST /v1/datasets?name=…, "
        "or pick one from GET /v1/datasets.",
        field="data.dataset",
    )


def pin(session: Session, dataset_id: UUID) -> None:
    """Keep a dataset from being deleted until this transaction ends."""
    found = select(Dataset.id).where(Dataset.id == dataset_id)
    if session.scalar(found.with_for_update(read=True, key_share=True)) is None:
        raise _deleted_meanwhile()


def load_dataset(session: Session, dataset_id: UUID | None) -> Table:
    parts = select(DatasetPart.content).where(DatasetPart.dataset_id == dataset_id)
    if content := b"".join(session.scalars(parts.order_by(DatasetPart.part))):
        return load_table(content)
    raise _deleted_meanwhile()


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


def _deleted_meanwhile() -> InputError:
    return InputError("The dataset has just been deleted. Upload it again.", field="data.dataset")
