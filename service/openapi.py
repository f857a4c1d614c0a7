"""What FastAPI cannot see for the OpenAPI document: the key, the error schema and the examples."""

from typing import Any

from fastapi import FastAPI

from service.http.problems import Problem
from service.jobs.catalogue import catalogue

DESCRIPTION = """\
What is trending, when it turned, how sure that is, and which observations do not belong.

Press **Authorize** and give a key. Then upload a table to `/v1/datasets`, or go straight to
`POST /v1/jobs`, which has a working example for each method.
"""


def openapi_document(app: FastAPI) -> dict[str, Any]:
    document = FastAPI.openapi(app)
    components = document["components"]
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    components["schemas"]["Problem"] = Problem.model_json_schema()
    for path, operations in document["paths"].items():
        if path.startswith("/v1"):
            for operation in operations.values():
                operation["security"] = [{"key": []}]
    job = document["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["application/json"]
    job["examples"] = {
        method.name: {"summary": f"{method.title} (generated data)", "value": method.example}
        for method in catalogue()
    }
    return document
