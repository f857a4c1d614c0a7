"""Trends in densities as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import beta

from service.methods import get_method
from service.methods.style import colour
from tests.support.densities import DANISH_ROLES, agree, histograms
from tests.support.plots import Plot, assert_dated, assert_drawn, assert_series, points
from tests.support.shared import shared_file

METHOD = "density_trend"
EDGES = [0, 1, 2, 3, 4, 5, 6]
RATES = np.interp(np.arange(20), [0, 8, 19], [0.1, 0.5, 0.3])
EXPONENTIAL = 1e4 * np.exp(-np.outer(RATES, np.arange(6)))
NOISY = np.random.default_rng(0).poisson(EXPONENTIAL / 20)


def by_time(result, name, column):
    table = pd.DataFrame(result["tables"][name])
    return table.pivot(index="time", columns=table.columns[1], values=column)


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


@pytest.fixture(scope="module")
def deaths(api):
    dataset = api.upload(shared_file("data/denmark_deaths_by_age_weekly.csv"))
    return {"dataset": dataset["id"], **DANISH_ROLES}


def test_danish_deaths_grow_older_and_their_sparse_classes_are_named(api, deaths):
    result = api.fit(METHOD, deaths, upper_edge=105)

    density, median = (
        by_time(result, "density", "density"),
        by_time(result, "quantiles", "value")[0.5],
    )
    assert density.shape == (782, 101)
    assert (density > 0).all(axis=None)
    assert_allclose(by_time(result, "trend", "fitted").sum(axis=1), 1)
    assert 75 < median["1994-01-03"] < median["2008-12-22"] < 82
    assert result["summary"]["converged"]
    [warning] = [one["message"] for one in result["warnings"] if one["code"] == "sparse_classes"]
    assert "from 0 to 15" in warning
    plot, quantiles = Plot(api, result), result["tables"]["quantiles"]
    assert plot.legend == ["90%", "75%", "50%", "25%", "10%"]
    panel = plot.panel("Quantiles")
    assert_drawn(
        (panel.mark("line", colour(2)), points(quantiles, "time", "value", level=0.5)),
        (panel.mark("dots", colour(2)), points(quantiles, "time", "observed", level=0.5)),
    )


def test_merging_the_sparse_classes_ends_the_warning(api, deaths):
    result = api.fit(METHOD, deaths, upper_edge=105, min_count=10, points=11, grid_size=20)
    assert result["tables"]["classes"]["lower"] == [0, 15, 45, 65, 75, 85]
    assert "sparse_classes" not in codes(result)


def test_the_example_turns_when_its_ages_begin_to_rise(api):
    example = get_method(METHOD).example()

    result = api.fit(METHOD, example["data"], **example["params"], bootstrap=40, horizon=2)

    turn = pd.DataFrame(result["tables"]["turning_points"]).nlargest(1, "size").iloc[0]
    assert "2023-12-01" <= turn.time <= "2024-02-01"
    assert turn.down == "18 to 25"
    medians = pd.DataFrame(result["tables"]["quantiles"]).query("level == 0.5")
    truth = 18 + 72 * beta.median(np.interp(np.arange(48), [24, 47], [1.6, 2.6]), 3.5)
    assert_allclose(medians.value[:48], truth, atol=1)
    assert ((medians.lower < medians.value) & (medians.value < medians.upper)).all()
    assert list(medians.extrapolated) == [False] * 48 + [True] * 2
    plot, quantiles = Plot(api, result), result["tables"]["quantiles"]
    named = quantiles | {"series": quantiles["level"]}
    assert_series(plot.panel("Quantiles"), named, [0.9, 0.75, 0.5, 0.25, 0.1], "value")
    assert_dated(plot.panel("Quantiles"), result["tables"]["turning_points"])


def test_an_exponential_density_whose_rate_bends_is_recovered(api):
    result = api.fit(
        METHOD, histograms(EXPONENTIAL, EDGES), pseudocount=0, alpha=0.5, **{"lambda": 1e-6}
    )

    density, rate = by_time(result, "density", "density"), RATES[:, np.newaxis]
    truth = rate * np.exp(-rate * density.columns.to_numpy()) / (1 - np.exp(-6 * rate))
    assert_allclose(density, truth, rtol=1e-5)
    assert result["tables"]["turning_points"]["time"] == [8]


def test_it_is_the_trend_filter_of_the_splines_orthonormal_coordinates(api):
    data = histograms(NOISY, EDGES)
    coordinates = api.fit("density_spline", data)["tables"]["coefficients"]
    roles = {"time": "time", "key": "index", "value": "orthonormal"}
    expected = api.fit("trend_filter", {"table": coordinates, **roles})

    result = api.fit(METHOD, data)

    assert result["summary"]["lambda"] == pytest.approx(expected["summary"]["lambda"])
    agree(result["tables"]["path"]["cv"], expected["tables"]["path"]["cv"], 1e-6)
    agree(result["tables"]["coordinates"]["fitted"], expected["tables"]["trend"]["fitted"], 1e-6)


def test_empty_and_blank_times_get_the_fit_of_the_others(api):
    counts, others, fixed = NOISY.copy(), np.delete(np.arange(20), [4, 11]), {"lambda": 0.5}
    counts[4], counts[11, 2] = 0, -1

    result = api.fit(METHOD, histograms(counts, EDGES), **fixed)

    without = api.fit(
        METHOD, histograms(NOISY[others], EDGES, others.tolist()), predict_at=[4, 11], **fixed
    )
    agree(result["tables"]["density"]["density"], without["tables"]["density"]["density"])
    assert by_time(result, "trend", "observed").loc[[4, 11]].isna().all(axis=None)
    assert "unobserved_times" in codes(result)


def test_a_weight_for_each_time_counts_in_the_trend_and_not_in_the_splines(api):
    data, fixed = histograms(NOISY, EDGES), {"lambda": 0.5, "tau": 1e-3}
    data["table"]["total"] = np.repeat(NOISY.sum(axis=1), 6).tolist()
    weighted = api.fit(METHOD, data | {"weights": "total"}, **fixed)["tables"]["coordinates"]
    by_counts = api.fit(METHOD, data, time_weighting="counts", **fixed)["tables"]["coordinates"]
    equal = api.fit(METHOD, data, **fixed)["tables"]["coordinates"]
    agree(weighted["observed"], equal["observed"])
    agree(weighted["fitted"], by_counts["fitted"], 1e-6)
    assert not np.allclose(weighted["fitted"], equal["fitted"], atol=1e-4)


def test_classes_that_change_can_be_merged_to_common_ones(api):
    coarse = np.column_stack([NOISY[:, :2].sum(axis=1), NOISY[:, 2:]])
    mixed = histograms([*NOISY[:9], *coarse[9:]], [EDGES] * 9 + [[0, *EDGES[2:]]] * 11)

    merged = api.fit(METHOD, mixed, merge=[[0, 2]])

    expected = api.fit(METHOD, histograms(coarse, [0, *EDGES[2:]]))
    agree(merged["tables"]["trend"]["observed"], expected["tables"]["trend"]["observed"])
    agree(merged["tables"]["trend"]["fitted"], expected["tables"]["trend"]["fitted"])
    assert "classes_differ" in codes(api.fit(METHOD, mixed)) - codes(merged)


def test_raw_samples_that_jump_give_the_day_of_the_jump(api):
    days = np.repeat(np.arange(1, 25), 300)
    values = np.random.default_rng(1).beta(np.where(days > 12, 2.5, 1.5), 2)
    table = {"date": [f"2025-03-{day:02}" for day in days], "wait": values.tolist()}

    result = api.fit(METHOD, {"table": table, "sample": "wait"}, order=0, classes=6)

    turn = pd.DataFrame(result["tables"]["turning_points"]).nlargest(1, "size")
    assert turn.time.item() in ("2025-03-12", "2025-03-13")
    assert "time_assumed" in codes(result)


@pytest.mark.parametrize(
    ("data", "params", "cause"),
    [
        (histograms(NOISY[:2], EDGES), {}, "at least 3 distinct times"),
        (histograms(NOISY, EDGES), {"joint": False}, "changes as a whole"),
        (histograms(NOISY, [*EDGES[:-1], None]), {}, "upper_edge"),
        ({"table": {"x": [1, 2, 3]}, "sample": "x"}, {}, "Set data.time"),
    ],
)
def test_refusals_name_their_cause(api, data, params, cause):
    assert cause in api.refusal(METHOD, data, **params)
