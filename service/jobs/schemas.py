"""Jobs as the API takes and shows them. Each method adds its own request schema."""

import operator
from datetime import datetime
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Any, Literal
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field, computed_field, create_model, field_validator

from service.db.models import JobStatus
from service.http.paging import Resource
from service.http.problems import Fault
from service.methods import all_methods
from service.methods.base import Params
from service.reports import has_report
from service.tables import DataSpec


class JobRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    method: str
    data: DataSpec
    params: Params
    time_limit: float | None = Field(default=None, gt=0)
    """Seconds from its start after which the job is stopped. Default: the operator's limit."""

    @field_validator("data")
    @classmethod
    def _names_a_table(cls, data: DataSpec) -> DataSpec:
        if data.dataset is None and data.table is None:
            raise ValueError("name an uploaded `dataset`, or give an inline `table`")
        return data


def schema_name(method: str, kind: str) -> str:
    return method.title().replace("_", "") + kind


def any_of(models: list[type[BaseModel]]) -> Any:
    """The union of one model per method, told apart by their `method`."""
    return Annotated[reduce(operator.or_, models), Field(discriminator="method")]


if TYPE_CHECKING:
    JobCreate = JobRequest
else:
    JobCreate = any_of(
        [
            create_model(
                schema_name(name, "Job"),
                __base__=JobRequest,
                __doc__=method.description,
                method=Literal[name],
                params=(method.params, Field(default_factory=dict, validate_default=True)),
            )
            for name, method in all_methods().items()
        ]
    )


class StoredRequest(BaseModel):
    """A request with every default filled in. Posting it to /v1/jobs runs it."""

    method: str
    data: dict[str, Any]
    params: dict[str, Any]
    time_limit: float | None = None

    @classmethod
    def of(cls, request: JobRequest) -> "StoredRequest":
        return cls(
            method=request.method,
            data=request.data.model_dump(mode="json", exclude={"table"}, exclude_none=True),
            params=request.params.model_dump(mode="json"),
            time_limit=request.time_limit,
        )


class JobRead(Resource):
    method: str
    status: JobStatus
    progress: float
    """From 0 to 1. It never falls."""
    started_at: datetime | None
    finished_at: datetime | None
    time_limit: float
    error: Fault | None
    """Why it failed."""
    dataset_id: UUID | None
    """The version that it fits; null once that is deleted."""
    schedule_id: UUID | None
    shards_total: int
    """The pieces of work planned so far."""
    shards_done: int
    shards_retried: int
    """How often a piece was started again because its worker was lost."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def links(self) -> dict[str, str]:
        """What can be done with the job now."""
        job = f"/v1/jobs/{self.id}"
        links = {"self": job, "request": f"{job}/request", "result": f"{job}/result"}
        if self.finished_at is None:
            links["cancel"] = f"{job}/cancel"
        if self.status == JobStatus.SUCCEEDED:
            links |= {"plot": f"{job}/plot.png", "workbook": f"{job}/tables.xlsx"}
            if has_report(self.method):
                links["report"] = f"{job}/report.html"
        return links
