"""What the answer to an upload suggests."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class Reading(BaseModel):
    """A job that can be posted once `data` also names the dataset."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    method: str
    data: dict[str, Any]
    params: dict[str, Any] = {}


class Choice(Reading):
    answer: str
    """What choosing it says of the table."""


class Suggestion(Reading):
    """The likeliest reading of a table."""

    reasons: list[str] = []
    question: str | None = None
    """What the table leaves open, or why no job on it will run. Settle it before you run one."""
    choices: list[Choice] = []
    """The job for each answer to the question, the likeliest first."""
