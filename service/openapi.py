"""What FastAPI cannot see for the OpenAPI document: the key, the error schema and the examples.

`python -m service.openapi` rewrites openapi/openapi.json.
"""

import json
from pathlib import Path
from typing import Any

from fastapi import FastAPI

from service.http.problems import Problem
from service.jobs.catalogue import catalogue
from service.settings import Settings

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


def generate() -> str:
    from service.app import create_app

    document = create_app(Settings()).openapi()
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    (Path(__file__).parents[1] / "openapi/openapi.json").write_text(generate(), encoding="utf-8")
