"""What must hold for every method, shown on its example."""

import numpy as np
import pytest

from service.methods import all_methods
from service.methods.style import colour
from tests.support.api import expect
from tests.support.plots import Plot, assert_drawn, assert_png, points

# The size in inches, a panel's title, and the tables, columns and rows of its first curve.
PLOTS = {
    "compositional_trend": ((12, 7), "Shares", "trend", "time fitted", {"series": "Aster"}),
    "density_spline": ((11, 4.4), "Density", "density", "x density", {}),
    "density_trend": ((12, 7), "Quantiles", "quantiles", "time value", {"level": 0.9}),
    "excess": ((10, 5.6), "North", "trend", "time expected", {"series": "North"}),
    "forward_search": ((10.5, 8.5), "Forward", "envelopes", "m value", {"level": 0.5}),
    "functional_trend": ((12, 6.6), "Scores", "scores", "time fitted", {"component": 1}),
    "surveillance": ((12, 6.6), "The whole history", "trend", "time fitted", {"series": "Aster"}),
    "trend_filter": ((12, 7), "Trend", "trend", "time piecewise", {"series": "north"}),
    "trendiness": ((9, 9.5), "Probability", "trend between", "time tdi", {}),
}


@pytest.fixture(scope="module", params=list(all_methods()))
def fitted(request, api):
    document = expect(api.get("/openapi.json"))
    body = document["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["application/json"]
    example = body["examples"][request.param]["value"]
    return api.result(expect(api.post("/v1/jobs", json=example), 202))


def test_the_example_in_the_docs_gives_words_and_tables(fitted):
    assert fitted["summary"]["text"].endswith(".")
    assert fitted["tables"].keys() == fitted["table_links"].keys() != set()


def test_the_plot_draws_the_values_of_the_tables(api, fitted):
    inches, title, tables, columns, rows = PLOTS[fitted["provenance"]["method"]]
    values = [points(fitted["tables"][name], *columns.split(), **rows) for name in tables.split()]

    assert_drawn((Plot(api, fitted).panel(title).marks("line", colour(0))[-1], np.vstack(values)))
    assert_png(api.plot(fitted["id"]), inches)


def test_sending_the_provenance_again_gives_the_same_result(api, fitted):
    provenance = fitted["provenance"]
    again = api.fit(provenance["method"], provenance["data"], **provenance["params"])
    for part in ("summary", "tables", "warnings", "provenance"):
        assert again[part] == fitted[part]
