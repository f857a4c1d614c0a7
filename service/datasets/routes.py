"""/v1/datasets"""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeVar
from uuid import UUID

import structlog
from fastapi import Query, Request, Response

from service.backend import Backend
from service.datasets import store
from service.datasets.schemas import DatasetDetail, DatasetRead, UploadOptions
from service.db.models import Dataset
from service.db.owned import get_owned
from service.http.bodies import limited, received_file
from service.http.guard import AppBackend, UserId, guarded_router
from service.http.offload import offload
from service.http.paging import Page, Pager
from service.http.problems import problems
from service.suggestions import Guess, suggest
from service.tables import Table, read_table

log = structlog.get_logger()
router = guarded_router("/datasets", "Datasets")

Answer = TypeVar("Answer")

_FILE = {"type": "string", "format": "binary"}
_FILE_BODY = {
    "required": True,
    "content": {
        "application/octet-stream": {"schema": _FILE},
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
        },
    },
}


@router.post(
    "",
    status_code=201,
    responses=problems(400, 413, 429),
    openapi_extra={"requestBody": _FILE_BODY},
)
async def upload_dataset(
    options: Annotated[UploadOptions, Query()],
    request: Request,
    response: Response,
    user_id: UserId,
    backend: AppBackend,
) -> DatasetDetail:
    """Send a CSV, TSV, XLSX, JSON, JSON Lines or Parquet file, compressed or not.

    The answer says how it was read, and suggests a job.
    """
    remedy = "Send only the rows and columns that you need, or save them as Parquet."

    def save() -> DatasetDetail:
        content = upload.file.read()
        table = read_table(content, options, backend.settings.table_limits)
        sha256 = hashlib.sha256(content).hexdigest()
        with backend.transaction() as session:
            dataset = store.save_table(session, user_id, table, sha256)
            store.publish(session, dataset, options.name or f"table-{sha256[:8]}", backend.settings)
        return _detail(backend, dataset, table)

    async with received_file(limited(request, backend.settings.max_upload_bytes, remedy)) as upload:
        saved = await offload(save, size=upload.size or 0)
    response.headers["Location"] = f"/v1/datasets/{saved.id}"
    return saved


@router.get("")
def list_datasets(
    pager: Pager, user_id: UserId, backend: AppBackend, name: str | None = None
) -> Page[DatasetRead]:
    """Every version of your datasets, or of one name, newest first."""
    named = Dataset.name.is_not(None) if name is None else Dataset.name == name
    with backend.reader() as session:
        return pager.page(session, Dataset, DatasetRead, Dataset.user_id == user_id, named)


@router.get("/{dataset_id}")
async def read_dataset(dataset_id: UUID, user_id: UserId, backend: AppBackend) -> DatasetDetail:
    """One version, with its first rows."""
    return await with_table(dataset_id, user_id, backend, partial(_detail, backend))


async def with_table(
    dataset_id: UUID, user_id: UUID, backend: Backend, describe: Callable[[Dataset, Table], Answer]
) -> Answer:
    """Load one of the user's datasets and describe it, off the event loop."""

    def find() -> Dataset:
        with backend.reader() as session:
            return get_owned(session, Dataset, user_id, dataset_id)

    def load() -> Answer:
        with backend.reader() as session:
            return describe(dataset, store.load_dataset(session, dataset_id))

    dataset = await offload(find)
    return await offload(load, size=dataset.stored_bytes)


@router.delete("/{dataset_id}", status_code=204, responses=problems(409))
def delete_dataset(dataset_id: UUID, user_id: UserId, backend: AppBackend) -> None:
    """Delete one version. The results of its jobs stay."""
    with backend.transaction() as session:
        store.delete_dataset(session, get_owned(session, Dataset, user_id, dataset_id, lock=True))


def _detail(backend: Backend, dataset: Dataset, table: Table) -> DatasetDetail:
    shown: dict[str, Any] = {"preview": table.preview(), "suggestion": None}
    try:
        shown["suggestion"] = suggest(Guess(table), backend.settings)
    except Exception:  # the table is stored, and its owner can do without advice
        log.exception("suggestion_failed", dataset_id=str(dataset.id))
    return DatasetDetail.model_validate(dataset).model_copy(update=shown)
