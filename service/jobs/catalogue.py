"""/v1/methods: what the web page and other clients need to build a form for each method."""

from functools import cache
from typing import Any

from pydantic import BaseModel, ConfigDict

from service.http.guard import guarded_router
from service.methods import all_methods

router = guarded_router("/methods", "Methods")


class MethodRead(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    name: str
    title: str
    description: str
    params: dict[str, Any]
    """The JSON Schema of its `params`."""
    has_report: bool
    """Every method has one."""
    example: dict[str, Any]
    """A whole request, on a small generated table."""


@cache
def catalogue() -> list[MethodRead]:
    return [
        MethodRead(
            name=name,
            title=method.title,
            description=method.description,
            params=method.params.model_json_schema(),
            has_report=True,
            example={"method": name, **method.example()},
        )
        for name, method in all_methods().items()
    ]


@router.get("")
def list_methods() -> list[MethodRead]:
    """The methods on offer, with their options and an example."""
    return catalogue()
