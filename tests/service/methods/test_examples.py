"""What must hold for every method, shown on its example."""

import pytest

from service.methods import all_methods
from tests.support.api import expect


@pytest.fixture(scope="module", params=list(all_methods()))
def fitted(request, api):
    document = expect(api.get("/openapi.json"))
    body = document["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["application/json"]
    example = body["examples"][request.param]["value"]
    return api.result(expect(api.post("/v1/jobs", json=example), 202))


def test_the_example_in_the_docs_gives_words_tables_and_a_plot(api, fitted):
    assert fitted["summary"]["text"].endswith(".")
    assert fitted["tables"].keys() == fitted["table_links"].keys() != set()
    assert api.plot(fitted["id"]).startswith(b"\x89PNG")


def test_sending_the_provenance_again_gives_the_same_result(api, fitted):
    provenance = fitted["provenance"]
    again = api.fit(provenance["method"], provenance["data"], **provenance["params"])
    for part in ("summary", "tables", "warnings", "provenance"):
        assert again[part] == fitted[part]
