"""Following what is suggested for a table, when the caller names no method."""

from collections.abc import Mapping
from typing import Any

from trendsmith.client.documents import Json, Suggestion
from trendsmith.errors import QuestionError


def adopted(
    suggestion: Suggestion | None, data: Mapping[str, Any], params: Mapping[str, Any]
) -> Suggestion:
    """The suggestion with the caller's own options in it, unless those leave its question open."""
    if suggestion is None:
        raise QuestionError("No method can be suggested for this table. Name one.", code="question")

    def merged(job: Mapping[str, Any]) -> Json:
        return {**job, "data": {**job["data"], **data}, "params": {**job["params"], **params}}

    choices = [merged(each) for each in suggestion["choices"]]
    is_settled = len(choices) > 1 and all(each["data"] == choices[0]["data"] for each in choices)
    may_be_mended = not choices and data.keys() - {"dataset"}
    if suggestion["question"] and not (is_settled or may_be_mended):
        error = QuestionError(suggestion["question"], code="question")
        error.choices = choices
        raise error
    job = merged(suggestion)
    return {**suggestion, "data": job["data"], "params": job["params"], "question": None}
