"""What the service needs to know about a method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict

from service.results import Summary
from service.tables import DataSpec, Table


class Params(BaseModel):
    """A method's options. Forms and `--help` are generated from them, so describe every field.

    A method that draws random numbers has an integer field `seed` with a fixed default.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
    )


ParamsT = TypeVar("ParamsT", bound=Params)
InputsT = TypeVar("InputsT")


@dataclass(frozen=True, kw_only=True)
class Method(Generic[ParamsT, InputsT]):
    """The `METHOD` of a module in `service.methods`; the module's name is the method's name."""

    title: str
    """A few words for a menu."""
    description: str
    """The question that it answers, in a sentence or two."""
    params: type[ParamsT]
    summary: type[Summary]
    prepare: Callable[[Table, DataSpec, ParamsT], InputsT]
    """Turn one group's rows into arrays, or raise `InputError`.

    It runs in the API, where its errors become a 422, and again in each worker.
    """
    memory: Callable[[InputsT, ParamsT], int]
    """A rough estimate of the bytes that the fit and its tables need at their peak."""
    example: Callable[[], dict[str, Any]]
    """The `data` and `params` of a quick job on a small generated inline table."""
    reads_histograms: bool = False
    """Whether it takes `data.lower`, `data.upper`, `data.count` and `data.sample`."""
