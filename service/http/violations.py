"""What pydantic found wrong with a request, in the terms of the JSON that was sent."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from service.errors import InputError
from service.methods import all_methods
from service.tables import DataSpec

Violation = Mapping[str, Any]

_MAX_PLACES, _MAX_VIOLATIONS = 5, 1000
_SHAPES = {
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "an object",
    "model_type": "an object",
    "model_attributes_type": "an object",
    "string_type": "text",
    "float_type": "a number",
    "float_parsing": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def refusal_of(error: ValidationError, body: Any, *place: str) -> InputError:
    """Lists stop at their first fault, so only unknown fields can come in their thousands."""
    if error.error_count() > _MAX_VIOLATIONS:
        return InputError(
            f"The body has {error.error_count():,} faults, such as fields that do not exist. "
            "Compare it with an example in /docs."
        )
    return refusal([{**each, "loc": (*place, *each["loc"])} for each in error.errors()], body)


def refusal(violations: Sequence[Violation], body: Any) -> InputError:
    """One sentence for each place, however many branches of a union failed there."""
    by_place: dict[str, list[Violation]] = {}
    for violation in violations:
        by_place.setdefault(_place(violation, body), []).append(violation)
    # A fault inside a value shows that its shape was right for some branch.
    outer = {place.rpartition(".")[0] for place in by_place}
    places = [
        place
        for place, found in by_place.items()
        if place not in outer or any(each["type"] not in _SHAPES for each in found)
    ] or list(by_place)
    sentences = [f"{p or 'The body'}: {_explain(by_place[p])}" for p in places[:_MAX_PLACES]]
    if len(places) > _MAX_PLACES:
        sentences.append(f"There are {len(places) - _MAX_PLACES} more faults.")
    return InputError(" ".join(sentences), field=places[0] or None)


def _place(violation: Violation, body: Any) -> str:
    """A dotted path, without the names that pydantic inserts for the branches of a union."""
    source, *steps = violation["loc"]
    if source != "body":
        return ".".join(map(str, steps))
    path, node = [], body
    for number, step in enumerate(steps, 1):
        if _holds(node, step):
            node = node[step]
        elif not (violation["type"] == "missing" and number == len(steps)):
            continue
        path.append(str(step))
    return ".".join(path)


def _holds(node: Any, step: str | int) -> bool:
    if isinstance(node, list):
        return isinstance(step, int) and step < len(node)
    return isinstance(node, dict) and step in node


def _explain(violations: list[Violation]) -> str:
    # The branch that got past the shape of the value is the one that was meant.
    violation = next((each for each in violations if each["type"] not in _SHAPES), violations[0])
    options, steps = _options(violation["loc"])
    match violation["type"]:
        case "union_tag_invalid" | "union_tag_not_found":
            return f"set `method` to one of {', '.join(all_methods())}."
        case "extra_forbidden" if len(steps) == 1:
            close = difflib.get_close_matches(str(steps[0])[:100], options, n=1)
            hint = f" Did you mean `{close[0]}`?" if close else ""
            return f"there is no such field.{hint} Choose from {', '.join(options)}."
        case "extra_forbidden":
            return "there is no such field; check its spelling in /docs, or remove it."
        case "missing":
            return "this is required; /docs shows an example."
        case kind if kind in _SHAPES:
            shapes = " or ".join(dict.fromkeys(_SHAPES[each["type"]] for each in violations))
            meaning = options[steps[0]].description if steps and steps[0] in options else None
            return f"this must be {shapes}. {' '.join((meaning or '').split())}".rstrip()
    return str(violation["msg"]).removeprefix("Value error, ").rstrip(".") + "."


def _options(location: Sequence[Any]) -> tuple[dict[str, FieldInfo], Sequence[Any]]:
    """Within a job's `data` or `params`: their fields, and the steps from there."""
    for name, method in all_methods().items():
        if name in location[:-1]:
            part, *steps = location[location.index(name) + 1 :]
            models: dict[str, type[BaseModel]] = {"data": DataSpec, "params": method.params}
            if part in models:
                fields = models[part].model_fields
                return {field.alias or key: field for key, field in fields.items()}, steps
    return {}, ()
