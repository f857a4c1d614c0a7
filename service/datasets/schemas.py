"""Datasets as the API takes and shows them."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from service.datasets.store import as_id
from service.http.paging import Resource
from service.suggestions.schemas import Suggestion
from service.tables import ColumnInfo, ReadOptions, ReadReport


def _not_an_id(name: str) -> str:
    if as_id(name):
        raise ValueError("this would be taken for an id; choose a name with other letters in it")
    return name


DatasetName = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_not_an_id)]


class UploadOptions(ReadOptions):
    name: DatasetName | None = None
    """What jobs and schedules call it. The same name again makes a new version."""


class DatasetRead(Resource):
    name: str | None
    """Null for the inline table of a job."""
    version: int
    sha256: str
    """Of the file as it was sent."""
    rows: int
    columns: list[ColumnInfo]
    reading: ReadReport
    stored_bytes: int


class DatasetDetail(DatasetRead):
    preview: dict[str, list[Any]] = Field(default_factory=dict)
    """The first rows as they were understood."""
    suggestion: Suggestion | None = None
    """The method and `data` that suit the table, with the reasons for them."""
