"""The result document. Each method adds its own schema, with its typed summary."""

from typing import TYPE_CHECKING, Any, Generic, Literal
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field, create_model

from service.coverage import Coverage
from service.http.problems import Fault
from service.jobs.requests import any_of, schema_name
from service.methods import all_methods
from service.results import GroupsSummary, Notice, Summary, SummaryT


class _Documented(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Provenance(_Documented):
    """Sending `method`, `data` and `params` again, to this version, gives the same result."""

    version: str
    method: str
    data: dict[str, Any]
    data_sha256: str
    """Of the uploaded file, or of the inline table as compact JSON."""
    params: dict[str, Any]
    """With every default filled in."""
    seed: int | None
    """Null when the method draws no random numbers."""


# Generic classes describe their fields with `Field`. For each class that is made from them,
# pydantic would search the whole call stack for docstrings, which adds seconds to the API's start.
class GroupOutcome(BaseModel, Generic[SummaryT]):
    group: str
    summary: SummaryT | None
    warnings: list[Notice]
    error: Fault | None


class TableLink(_Documented):
    rows: int
    href: str
    """Its CSV. The endings `.json` and `.xlsx` work too."""


class ResultDocument(BaseModel, Generic[SummaryT]):
    job_id: UUID
    method: str
    headline: str | None = Field(
        default=None,
        description="The finding in one sentence. "
        "Results stored by release 0.1 lack this and `coverage`.",
    )
    coverage: Coverage | None = None
    summary: SummaryT | GroupsSummary
    warnings: list[Notice]
    groups: list[GroupOutcome[SummaryT]] | None = Field(
        description="With `by`, each group's summary or error."
    )
    provenance: Provenance
    table_links: dict[str, TableLink] = Field(description="Every table, whatever its size.")
    tables: dict[str, dict[str, list[Any]]] = Field(
        description="The tables of up to 100,000 rows, each as column name to list."
    )


if TYPE_CHECKING:
    JobResult = ResultDocument[Summary]
else:
    JobResult = any_of(
        [
            create_model(
                schema_name(name, "Result"),
                __base__=ResultDocument[method.summary],
                method=Literal[name],
            )
            for name, method in all_methods().items()
        ]
    )
