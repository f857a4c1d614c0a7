"""What a method returns, in the form that workers, storage and plots share."""

from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

import polars as pl
from pydantic import BaseModel, ConfigDict, Field

Json = dict[str, Any]

MAX_INLINE_ROWS = 100_000  # a longer table is linked from the result, not included in it


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning: a stable code for programs and a sentence for people.

    One whose `severity` is `doubt` could change the answer, and is also in the summary's text.
    """

    code: str
    message: str
    severity: Literal["doubt", "note"] = "note"


def doubt(code: str, message: str) -> Notice:
    """A warning that could change the answer. It names the place and the remedy."""
    return Notice(code, message, "doubt")


class Summary(BaseModel):
    """The headline figures of a fit. Stored ones are read back, so new fields need defaults."""

    model_config = ConfigDict(
        defer_build=True,
        frozen=True,
        serialize_by_alias=True,
        validate_by_name=True,
        use_attribute_docstrings=True,
    )

    text: str = Field(description="The finding in a few plain sentences.")


class GroupsSummary(Summary):
    """The summary of a job with `by`. Each group's own is in `groups`."""

    succeeded: int
    failed: int


SummaryT = TypeVar("SummaryT", bound=Summary, covariant=True)


@dataclass(frozen=True, eq=False)
class Result(Generic[SummaryT]):
    """One fit. NaN and infinity in `summary` and `tables` are stored as null."""

    summary: SummaryT
    tables: dict[str, pl.DataFrame]
    warnings: list[Notice] = field(default_factory=list)
