"""Real tables, posted as they are, against solutions from Clarabel and the papers' findings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.filtering import codes, data_rows, matrix
from tests.support.plots import Plot, assert_graph, assert_series, assert_turns
from tests.support.shared import reference, shared_file

REFERENCE = reference("trend_filter")
POPULATIONS = {name: float(n) / 1e5 for name, n in data_rows("covid_europe9_population.csv")}
EUROPE = {"zeros": "missing", "exposure": POPULATIONS}
JAPAN = {
    "graph": data_rows("japan_prefecture_edges.csv"),
    "exposure": {
        name: float(n) / 1e6 for _, name, n in data_rows("japan_prefecture_population.csv")
    },
}
FILES = {
    "europe": "covid_europe9_2020.csv",
    "variants": "variants_netherlands_weekly.csv",
    "fertility": "fertility_australia_smooth.csv",
    "japan": "covid_japan_prefectures.csv",
}
REQUESTS = {
    "europe9_filled": ("compositional_trend", "europe", EUROPE),
    "europe9_complete_days": ("compositional_trend", "europe", {**EUROPE, "missing": "drop"}),
    "europe9_masked": ("compositional_trend", "europe", {**EUROPE, "missing": "exact"}),
    "variants_pseudocount": (
        "compositional_trend",
        "variants",
        {"zeros": "sampling", "weight_by_total": True},
    ),
    "fertility_grid": ("trend_filter", "fertility", {"missing": "zero"}),
    "fertility_fpca": ("functional_trend", "fertility", {"missing": "zero"}),
    "japan_fpca": ("functional_trend", "japan", JAPAN),
}


@pytest.fixture(scope="module", autouse=True)
def datasets(api):
    for name, file in FILES.items():
        api.upload(shared_file(f"data/{file}"), name)


@pytest.mark.parametrize("problem", REFERENCE["problems"], ids=lambda problem: problem["id"])
def test_reference_problem_has_clarabels_objective_and_fit(api, problem):
    method, dataset, options = REQUESTS[problem["input"]]
    names = {"order": "order", "lambda": "lambda", "L": "components", "psi": "psi"}
    given = {ours: problem[theirs] for theirs, ours in names.items() if theirs in problem}

    result = api.fit(method, {"dataset": dataset}, tolerance=1e-9, **options, **given)

    summary, trend = result["summary"], result["tables"]["trend"]
    assert summary["converged"]
    assert summary["objective"] == pytest.approx(problem["objective"], rel=1e-6)
    if "lambda_max" in problem:
        assert summary["lambda_max"] == pytest.approx(problem["lambda_max"], rel=1e-6)
    if "active_components" in problem:
        assert summary["components_selected"] == problem["active_components"]
    largest = max(result["tables"]["knots"]["size"])
    if "largest_rows" in problem:
        assert largest == pytest.approx(problem["largest_rows"][0]["norm"], rel=1e-2)
    places = [str(place).removesuffix(".0") for place in trend.get("time") or trend["node"]]
    fitted = dict(zip(zip(places, trend["series"], strict=True), trend["fitted"], strict=True))
    tolerance = 1e-4 if problem["fitted_is"] == "shares" else 1e-2
    for place, values in problem["fitted"].items():
        assert {name: fitted[place, name] for name in values} == pytest.approx(
            values, abs=tolerance
        )
    if dataset == "japan":
        panel = Plot(api, result).panel("Mean of each fitted curve")
        assert_graph(panel, result, matrix(result).mean(axis=1), JAPAN["graph"])


def test_nine_countries_have_the_reference_cross_validation_curve(api):
    expected = REFERENCE["cross_validation"]

    result = api.fit(
        "compositional_trend", {"dataset": "europe"}, lambda_grid=expected["lambda"], **EUROPE
    )

    path, summary = result["tables"]["path"], result["summary"]
    assert path["lambda"][::-1] == expected["lambda"]
    assert_allclose(path["cv"][::-1], expected["cv"], atol=1e-3)
    assert_allclose(path["se"][::-1], expected["se"], atol=1e-3)
    assert (summary["lambda_min"], summary["lambda_1se"], summary["lambda"]) == (5, 30, 30)
    reasons = result["tables"]["changed_cells"]["reason"]
    assert [reasons.count(kind) for kind in ("zero", "negative", "blank")] == [32, 4, 4]
    assert summary["changed_cells"] == 40


def test_dutch_variants_take_over_in_their_known_order(api):
    result = api.fit("compositional_trend", {"dataset": "variants"}, zeros="sampling")

    names = result["tables"]["trend"]["series"][:15]
    leaders = list(dict.fromkeys(names[part] for part in matrix(result).argmax(axis=1)))
    known = ["Other", "Alpha", "Delta", "BA.1", "BA.2", "BA.5", "BQ.1", "XBB", "BA.2.86", "KP.3"]
    assert leaders[:10] == known
    assert np.abs(matrix(result) - matrix(result, "observed")).sum(axis=1).mean() / 2 < 0.05
    assert "absent_stretches" in codes(result)
    plot = Plot(api, result)
    assert plot.legend == names
    assert_series(plot.panel("Shares"), result["tables"]["trend"], names)


def test_australian_fertility_turns_most_in_1961_and_1971(api):
    result = api.fit("functional_trend", {"dataset": "fertility"}, turns="knots")

    bends = np.abs(np.diff(matrix(result, table="scores")[:, 0], 2))
    assert set(1922 + np.argsort(-bends)[:2]) == {1961, 1971}
    turns = result["tables"]["turning_points"]
    assert {1961, 1971} <= {turns["time"][i] for i in np.argsort(turns["size"])[-3:]}
    plot = Plot(api, result)
    assert {"1961", "1971"} <= set(plot.panel("Turning points").texts)
    assert_turns(plot, turns)


def test_japanese_curves_keep_their_stated_variance_and_warn_of_negative_rates(api):
    result = api.fit("functional_trend", {"dataset": "japan"}, order=2, grid_size=6, **JAPAN)

    assert result["summary"]["variance_kept"] == pytest.approx(0.869, abs=5e-4)
    assert result["summary"]["converged"]
    assert "negative_fit" in codes(result)
