"""What the models of requests share."""

from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, GetCoreSchemaHandler, model_validator
from pydantic_core import CoreSchema

Shapes = dict[type, "Shapes"]
"""Which of `dict`, `list` and `str` (any single value) a field takes; for `dict`, its values'."""


@cache
def _fields(model: type[BaseModel]) -> dict[str, Shapes]:
    return {
        field.alias or name: _shapes(field.annotation) for name, field in model.model_fields.items()
    }


def _shapes(annotation: Any) -> Shapes:
    kind, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if kind is Annotated:
        return _shapes(arguments[0])
    if kind in (Union, UnionType):
        return {key: inner for each in arguments for key, inner in _shapes(each).items()}
    if kind is dict:
        return {dict: _shapes(arguments[1])}
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return {dict: {}}
    return {} if kind is NoneType else {list if kind in (list, tuple) else str: {}}


def _reshaped(value: Any, shapes: Shapes) -> Any:
    if isinstance(value, dict):
        inner = shapes.get(dict)
        return {key: _reshaped(each, inner) for key, each in value.items()} if inner else value
    if not isinstance(value, list):
        return [value] if value is not None and list in shapes and str not in shapes else value
    if list in shapes:
        return value
    if dict in shapes and not value:
        return {}
    return value[0] if str in shapes and len(value) == 1 else value


def _fail_fast(schema: Any) -> None:
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "dict", "tuple"):
            schema["fail_fast"] = True
        schema = [part for name, part in schema.items() if name not in ("default", "metadata")]
    for part in schema if isinstance(schema, list | tuple) else ():
        _fail_fast(part)


class Options(BaseModel):
    """It takes JSON as R writes it, and checks each list up to its first fault, of millions."""

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, given: Any) -> Any:
        """R has one empty value for null, an object and a list, and no list of one that is not."""
        if not isinstance(given, dict):
            return cls.completed({}) if given == [] else given
        meant = {}
        for name, value in given.items():
            shapes = _fields(cls).get(name)
            if not (shapes and value == {} and dict not in shapes):
                meant[name] = _reshaped(value, shapes) if shapes else value
        return cls.completed(meant)

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        """With the defaults that depend on other options."""
        return given

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        schema = handler(source)
        _fail_fast(schema)
        return schema
