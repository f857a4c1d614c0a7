"""What a job is asked to do. Each method adds its own request schema."""

import operator
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model, field_validator

from service.methods import all_methods
from service.methods.base import AnyMethod, Params
from service.schemas import Options
from service.tables import DataSpec


class JobRequest(Options):
    model_config = ConfigDict(defer_build=True, extra="forbid", allow_inf_nan=False)

    method: str
    data: DataSpec
    params: Params
    time_limit: float | None = Field(
        default=None,
        gt=0,
        description="Seconds of running after which the job is stopped. "
        "Default: the operator's limit.",
    )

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


def _request_of(method: AnyMethod) -> type[JobRequest]:
    fields: dict[str, Any] = {
        "method": Literal[method.name],
        "params": (method.params, Field(default_factory=dict, validate_default=True)),
    }
    title = schema_name(method.name, "Job")
    return create_model(title, __base__=JobRequest, __doc__=method.description, **fields)


REQUESTS = {name: _request_of(method) for name, method in all_methods().items()}

if TYPE_CHECKING:
    JobCreate = JobRequest
else:
    JobCreate = any_of(list(REQUESTS.values()))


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
