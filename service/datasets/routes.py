"""/v1/datasets"""

import hashlib
import math
from typing import IO, Annotated, Any
from uuid import UUID

import structlog
from fastapi import Query, Request, Response

from service.addresses import href
from service.backend import Backend
from service.datasets import store
from service.datasets.schemas import DatasetDetail, DatasetRead, UploadOptions
from service.db.models import Dataset
from service.db.owned import get_owned
from service.http.answers import answer, spooled_json
from service.http.bodies import limited, received_file
from service.http.guard import AppBackend, UserId, guarded_router
from service.http.paging import Page, Pager
from service.http.problems import problems
from service.http.work import offload
from service.suggestions import Guess, suggest
from service.tables import Table, read_table
from service.weights import weigh

log = structlog.get_logger()
router = guarded_router("/datasets", "Datasets")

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
    response_model=DatasetDetail,
    responses=problems(400, 408, 413),
    openapi_extra={"requestBody": _FILE_BODY},
)
async def upload_dataset(
    options: Annotated[UploadOptions, Query()],
    request: Request,
    user_id: UserId,
    backend: AppBackend,
) -> Response:
    """Send a CSV, TSV, XLSX, JSON, JSON Lines or Parquet file, compressed or not.

    The answer says how it was read, and suggests a job.
    """
    remedy = "Send only the rows and columns that you need, or save them as Parquet."
    async with received_file(limited(request, backend.settings.max_upload_bytes, remedy)) as file:
        dataset_id, detail = await offload(request, _save, user_id, file, options)
    return answer(detail, headers={"Location": href(f"/v1/datasets/{dataset_id}")}, status=201)


@router.get("", response_model=Page[DatasetRead])
async def list_datasets(
    pager: Pager, request: Request, user_id: UserId, name: str | None = None
) -> Response:
    """Every version of your datasets, or of one name, newest first."""
    return answer(await offload(request, _list, user_id, pager, name))


@router.get("/{dataset_id}", response_model=DatasetDetail)
async def read_dataset(dataset_id: UUID, request: Request, user_id: UserId) -> Response:
    """One version, with its first rows."""
    return answer(await offload(request, _read, user_id, dataset_id))


@router.delete("/{dataset_id}", status_code=204, responses=problems(409))
def delete_dataset(dataset_id: UUID, user_id: UserId, backend: AppBackend) -> None:
    """Delete one version. The results of its jobs stay."""
    with backend.transaction() as session:
        store.delete_dataset(session, get_owned(session, Dataset, user_id, dataset_id, lock=True))


def own_table(backend: Backend, user_id: UUID, dataset_id: UUID) -> tuple[Dataset, Table]:
    weigh(math.inf)  # its callers try several readings of it
    with backend.reader() as session:
        dataset = get_owned(session, Dataset, user_id, dataset_id)
        return dataset, store.load_dataset(session, dataset_id)


def _save(
    backend: Backend, user_id: UUID, file: IO[bytes], options: UploadOptions
) -> tuple[UUID, IO[bytes]]:
    weigh(math.inf)  # a packed file's size says nothing of its table's
    file.seek(0)
    content = file.read()
    table = read_table(content, options, backend.settings.table_limits)
    sha256 = hashlib.sha256(content).hexdigest()
    del content
    with backend.transaction() as session:
        dataset = store.save_table(session, user_id, table, sha256)
        name = options.name or f"table-{sha256[:8]}"
        store.publish(session, dataset, name, options, backend.settings)
    return dataset.id, _detail(backend, dataset, table)


def _list(backend: Backend, user_id: UUID, pager: Pager, name: str | None) -> IO[bytes]:
    named = Dataset.name.is_not(None) if name is None else Dataset.name == name
    wanted = (Dataset.user_id == user_id, named)
    with backend.reader() as session:
        return spooled_json(
            pager.page(session, Dataset, DatasetRead, *wanted, large=Dataset.columns)
        )


def _read(backend: Backend, user_id: UUID, dataset_id: UUID) -> IO[bytes]:
    return _detail(backend, *own_table(backend, user_id, dataset_id))


def _detail(backend: Backend, dataset: Dataset, table: Table) -> IO[bytes]:
    shown: dict[str, Any] = {"preview": table.preview(), "suggestion": None}
    try:
        shown["suggestion"] = suggest(Guess(table), backend.settings)
    except Exception:  # the table is stored, and its owner can do without advice
        log.exception("suggestion_failed", dataset_id=str(dataset.id))
    return spooled_json(DatasetDetail.model_validate(dataset).model_copy(update=shown))
