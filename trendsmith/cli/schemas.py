"""What the API takes, from the OpenAPI document in the package. Its models are slow to import."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

Schema = dict[str, Any]


def job_schemas() -> dict[str, Schema]:
    """Each method's request, by the method's name."""
    references = _body("/v1/jobs")["discriminator"]["mapping"]
    return {method: resolved({"$ref": reference}) for method, reference in references.items()}


def upload_properties() -> dict[str, Schema]:
    parameters = _document()["paths"]["/v1/datasets"]["post"]["parameters"]
    return {each["name"]: each["schema"] for each in parameters if each["in"] == "query"}


def schedule_schema() -> Schema:
    return _body("/v1/schedules")


def webhook_schema() -> Schema:
    return _body("/v1/webhooks")


def resolved(schema: Schema) -> Schema:
    """With its own `$ref` followed. Those further down stay until they are looked at."""
    if "$ref" not in schema:
        return schema
    target = _document()["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    return target | {name: value for name, value in schema.items() if name != "$ref"}


def forms(schema: Schema) -> dict[str, Schema]:
    """The forms that a value may take, other than null, by their JSON type."""
    schema = resolved(schema)
    if branches := schema.get("anyOf") or schema.get("oneOf"):
        found: dict[str, Schema] = {}
        for branch in branches:
            for kind, form in forms(branch).items():
                found[kind] = _either(found[kind], form) if kind in found else form
        return found
    return {} if schema.get("type") == "null" else {schema.get("type", "string"): schema}


def choices(form: Schema) -> list[Any]:
    return [form["const"]] if "const" in form else form.get("enum", [])


def _either(one: Schema, other: Schema) -> Schema:
    if choices(one) and choices(other):
        return {"enum": choices(one) + choices(other)}
    return other if choices(one) else one


def _body(path: str) -> Schema:
    content = _document()["paths"][path]["post"]["requestBody"]["content"]
    return resolved(content["application/json"]["schema"])


@cache
def _document() -> Schema:
    return json.loads(files("openapi").joinpath("openapi.json").read_bytes())
