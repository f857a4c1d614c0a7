"""Density splines as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from service.methods import get_method
from tests.support.densities import DANISH_ROLES, agree, histogram, histograms
from tests.support.plots import Plot, assert_drawn
from tests.support.shared import reference, shared_file

METHOD = "density_spline"
REFERENCE = reference(METHOD)
EDGES, COUNTS = [0, 1, 5, 15, 30, 50, 80], [20, 90, 300, 420, 260, 70]


def options(given):
    return {name: given[name] for name in ("degree", "penalty_order", "knots", "pseudocount")}


def coefficients(result):
    return result["tables"]["coefficients"]["zb"]


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


@pytest.fixture(scope="module")
def plain(api):
    return api.fit(METHOD, histogram(COUNTS, EDGES))


@pytest.mark.parametrize("name", REFERENCE["cases"])
def test_single_histograms_match_the_exact_optimum_and_robcompositions(api, name):
    given, exact, peer = (
        REFERENCE["cases"][name][key] for key in ("input", "exact", "robcompositions")
    )
    data = histogram(given["counts"], given["edges"], w=given["weights"]) | {"weights": "w"}

    result = api.fit(METHOD, data, alpha=given["alpha"], points=11, **options(given))

    tables = result["tables"]
    values = result["summary"] | {
        "clr": tables["classes"]["clr"],
        "class_probabilities": tables["classes"]["fitted"],
        "zb_coefficients": tables["coefficients"]["zb"],
        "orthonormal_coordinates": tables["coefficients"]["orthonormal"],
        "b_coefficients": tables["b_coefficients"]["value"],
        "log_normaliser": tables["histograms"]["log_normaliser"],
        "grid": tables["density"]["x"],
        "clr_on_grid": tables["density"]["clr"],
        "density_on_grid": tables["density"]["density"],
    }
    for field in exact.keys() - {"selected", "cv_unweighted", "gcv_unweighted"}:
        agree(values[field], exact[field])
    for field in ("zb_coefficients", "objective"):
        agree(values[field], peer[field], 1e-5)
    for criterion, best in exact["selected"].items():
        chosen = api.fit(METHOD, data, criterion=criterion, **options(given))
        agree(chosen["summary"][criterion], best["score"], 2e-9)  # ties span 1e-9


def test_the_basis_is_the_published_one_and_cb_splines_are_densities(api):
    case = REFERENCE["basis"]
    result = api.fit(
        METHOD, histogram([5, 9, 7, 3], [0, 5, 10, 15, 20]), knots=case["knots"], points=2001
    )
    basis = (
        pd.DataFrame(result["tables"]["basis"]).round({"x": 9}).pivot(index="x", columns="index")
    )
    agree(basis.zb.loc[case["x"]], case["values"])
    assert_allclose(np.trapezoid(basis.cb, basis.index, axis=0), 1, atol=1e-4)


def test_fifteen_years_of_danish_deaths_are_one_batch(api):
    case = REFERENCE["denmark_batch"]
    deaths = api.upload(shared_file("data/denmark_deaths_by_age_weekly.csv"))
    data, given = {"dataset": deaths["id"], **DANISH_ROLES}, options(case["input"]) | {"points": 21}

    result = api.fit(METHOD, data, upper_edge=105, alpha=case["input"]["alpha"], **given)

    u = np.reshape(result["tables"]["coefficients"]["orthonormal"], (782, -1))
    agree(u[case["rows"]], case["orthonormal_coordinates_of_rows"])
    agree(u.mean(axis=0), case["mean_orthonormal_coordinates"])
    agree(np.linalg.norm(u[0] - u[1]), case["distance_row_0_to_1"])
    agree(result["tables"]["variances"]["variance"], case["fpca_variances"])
    assert result["summary"]["zeros"] == 366
    assert codes(result) == {"sparse_classes"}
    assert b"Component 1: 55%" in api.plot(result["id"], "svg")
    for criterion, best in case["selected_pooled"].items():
        chosen = api.fit(METHOD, data, upper_edge=105, criterion=criterion, **given)
        agree(chosen["summary"][criterion], best["score"], 2e-9)
    assert "row 9 is open" in api.refusal(METHOD, data)


def test_the_example_is_drawn_over_its_histogram(api):
    example = get_method(METHOD).example()
    result = api.fit(METHOD, example["data"], **example["params"])
    assert result["summary"]["misfit"] < 0.02
    assert b"Histogram" in api.plot(result["id"], "svg")


NAMES = ["0", "1-4", "5 to 14", "15–29", "Age 30-49", "50+"]
LAYOUTS = {
    "shuffled": (
        histogram(COUNTS, EDGES)
        | {"table": {"from": EDGES[-2::-1], "to": EDGES[:0:-1], "n": COUNTS[::-1]}},
        {},
    ),
    "open at both ends": (
        histogram(COUNTS, [None, *EDGES[1:-1], None]),
        {"lower_edge": 0, "upper_edge": 80},
    ),
    "lower edges alone": (histogram(COUNTS, EDGES) | {"upper": None}, {"upper_edge": 80}),
    "inclusive names": (
        {"table": {n: [c] for n, c in zip(NAMES, COUNTS, strict=True)}},
        {"upper_edge": 80},
    ),
    "names in a column": (
        {
            "table": {
                "t": [1] * 6,
                "age": ["<1", "[1,5)", "5-15", "15-30", "30-50", "50-80"],
                "n": COUNTS,
            },
            "time": "t",
            "key": "age",
        },
        {"lower_edge": 0},
    ),
    "halves": (histograms([np.divide(COUNTS, 2)] * 2, EDGES, [0, 0]) | {"duplicates": "sum"}, {}),
    "proportions": (histogram(np.divide(COUNTS, sum(COUNTS)), EDGES), {"sample_size": sum(COUNTS)}),
    "merged": (histogram([15, 5, *COUNTS[1:]], [0, 0.5, *EDGES[1:]]), {"merge": [[0, 1]]}),
    "merged by count": (histogram([15, 5, *COUNTS[1:]], [0, 0.5, *EDGES[1:]]), {"min_count": 20}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_of_a_histogram_gives_the_same_spline(api, plain, layout):
    data, params = LAYOUTS[layout]
    agree(coefficients(api.fit(METHOD, data, **params)), coefficients(plain))


def test_an_absent_class_is_empty_only_if_the_user_says_so(api):
    full = histograms([COUNTS, [0, *COUNTS[1:]]], EDGES)
    short = histograms([COUNTS, COUNTS[1:]], [EDGES, EDGES[1:]])
    assert "histogram of 1 covers 0 to 1" in api.refusal(METHOD, short)
    agree(
        coefficients(api.fit(METHOD, short | {"absent": "zero"})),
        coefficients(api.fit(METHOD, full)),
    )


def test_histograms_with_different_classes_equal_their_single_fits(api):
    counts, edges = [[110, 720, 330], COUNTS, COUNTS[::-1]], [[0, 5, 30, 80], EDGES, EDGES]
    fixed = {"alpha": 0.5, "knots": [0, 20, 80]}

    together = api.fit(METHOD, histograms(counts, edges), **fixed)

    alone = [api.fit(METHOD, histogram(*one), **fixed) for one in zip(counts, edges, strict=True)]
    agree(coefficients(together), np.ravel([coefficients(one) for one in alone]))
    agree(together["tables"]["histograms"]["cv"], [one["summary"]["cv"] for one in alone])
    assert together["tables"]["classes"]["count"] == np.concatenate(counts).tolist()
    assert "classes_differ" in codes(together)
    lines = Plot(api, together).panel("3 densities").marks("line")
    curves = np.c_[together["tables"]["density"]["x"], together["tables"]["density"]["density"]]
    assert_drawn(*zip(lines, np.split(curves, 3), strict=True))


def test_raw_samples_recover_their_normal_quantiles(api):
    values = np.random.default_rng(0).normal([[0], [1]], 1, (2, 4000)).ravel().tolist()
    table = {"site": ["a"] * 4000 + ["b"] * 4001, "value": [*values, None]}

    result = api.fit(METHOD, {"table": table, "sample": "value", "id": "site"}, weighting="counts")

    found = pd.DataFrame(result["tables"]["quantiles"])
    assert_allclose(found.value, norm.ppf(found.level) + (found.id == "b"), atol=0.1)
    assert len(result["tables"]["classes"]["count"]) == 2 * 13  # Sturges' rule
    assert "blank_observations" in codes(result)


@pytest.mark.parametrize(
    ("data", "params", "code"),
    [
        (histogram([1, 0, 2, 1, 0, 1], EDGES), {}, "heavy_pseudocount"),
        (histogram(COUNTS, EDGES), {"tau": 100}, "poor_fit"),
        (histogram(COUNTS, EDGES), {"upper_edge": 99}, "edge_unused"),
        (histogram(np.diff(EDGES).tolist(), EDGES), {"pseudocount": 0}, "alpha_at_grid_end"),
    ],
)
def test_doubtful_fits_are_warned_of(api, data, params, code):
    assert code in codes(api.fit(METHOD, data, **params))


def classes(lower, upper):
    return histogram(COUNTS[:3], EDGES[:4]) | {
        "table": {"from": lower, "to": upper, "n": [3, 4, 5]}
    }


@pytest.mark.parametrize(
    ("data", "params", "cause"),
    [
        (classes([0, 5, 10], [5, 10, None]), {}, "row 3 is open: it has no upper edge"),
        (classes([0, 5, 10], [5, 10, None]), {"upper_edge": 9}, "10 to 9 (row 3) has no width"),
        (classes([0, 4, 10], [5, 10, 20]), {}, "0 to 5 (row 1) and 4 to 10 (row 2) overlap"),
        (classes([0, 5, 10], [4, 9, 14]), {}, "include their upper edge"),
        (classes([0, 0, 5], [5, 5, 9]), {}, "comes again in row 2"),
        (histogram([3, -1, 5], EDGES[:4]), {}, "negative count"),
        (histogram([3, None, 5], EDGES[:4]), {}, "blank count"),
        (histogram([0, 0, 0], EDGES[:4]), {}, "no observations"),
        (histogram([3, 0, 5], EDGES[:4]), {"pseudocount": 0}, "1 to 5 of the histogram is empty"),
        (histogram([3, 5], EDGES[:3]), {}, "at least 3 classes"),
        (histogram([0.2, 0.5, 0.3], EDGES[:4]), {}, "proportions"),
        (histogram(COUNTS, EDGES), {"knots": [0, 40, 70]}, "from 0.0 to 80.0"),
        (histogram(COUNTS, EDGES), {"penalty_order": 3}, "penalty_order from 0 to 2"),
        (histogram(COUNTS, EDGES), {"merge": [[0, 7]]}, "7 is not an edge"),
        (histogram(COUNTS, EDGES), {"alpha": 1, "knots": EDGES}, "do not determine"),
        (histogram(COUNTS, EDGES) | {"sample": "n"}, {}, "in one way"),
        ({"table": {"height": [1, 2, 3]}}, {}, "'height' is not the name of a class"),
        ({"table": {"x": [1, 2, 9]}, "sample": "x"}, {"upper_edge": 5}, "Row 3 holds 9"),
        ({"table": {"x": [2, 2, 2]}, "sample": "x"}, {}, "observations that vary"),
    ],
)
def test_refusals_name_their_cause(api, data, params, cause):
    assert cause in api.refusal(METHOD, data, **params)


SAMPLE = {"table": {"x": np.random.default_rng(0).uniform(1, 9, 200).tolist()}, "sample": "x"}


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_any_degree_runs_with_the_default_penalty(api, degree):
    result = api.fit("density_spline", SAMPLE, degree=degree)

    assert result["provenance"]["params"]["penalty_order"] == degree - 1


def test_knots_around_a_sample_give_its_support(api):
    knots = [0, 5, 10]

    implied = api.fit("density_spline", SAMPLE, knots=knots)
    stated = api.fit("density_spline", SAMPLE, knots=knots, lower_edge=0, upper_edge=10)

    assert implied["tables"] == stated["tables"]
