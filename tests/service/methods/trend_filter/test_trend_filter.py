import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.methods.style import colour
from tests.support.filtering import (
    bent,
    codes,
    edges_named,
    inline,
    lattice,
    matrix,
    on_nodes,
)
from tests.support.plots import (
    Plot,
    assert_dated,
    assert_drawn,
    assert_graph,
    assert_series,
    assert_turns,
    points,
)

TIGHT = {"tolerance": 1e-10}


@pytest.fixture
def fit(api):
    return lambda data, lam=None, **params: api.fit(
        "trend_filter", data, **{"lambda": lam}, **params
    )


def clarabel(B, loss, D, lam):
    objective = loss + lam * cp.sum(cp.norm(D @ B, axis=1))
    return cp.Problem(cp.Minimize(objective)).solve(solver=cp.CLARABEL), B.value


def second_differences(n):
    return np.diff(np.eye(n), 2, axis=0)


def test_cross_validation_finds_the_turn_and_says_which_way_each_series_went(api, fit):
    truth, y = bent(60, noise=0.1)

    result = fit(inline(y), turns="knots")

    turns, summary = result["tables"]["turning_points"], result["summary"]
    largest = np.argmax(turns["size"])
    assert abs(turns["time"][largest] - 30) <= 1
    assert (turns["up"][largest], turns["down"][largest]) == ("b", "a")
    assert summary["lambda_min"] <= summary["lambda_1se"] == summary["lambda"]
    assert np.std(matrix(result) - truth) < 0.06
    plot = Plot(api, result)
    assert plot.legend == ["a", "b"]
    assert_series(
        plot.panel(f"Trend (λ = {summary['lambda']:.3g})"), result["tables"]["trend"], "ab"
    )
    assert_turns(plot, turns)


def test_the_plot_shows_the_pieces_their_slopes_and_the_dated_turn(api, fit):
    result = fit(inline(bent(60, 1, noise=0.1)[1]))

    plot, tables = Plot(api, result), result["tables"]
    trend, slopes = plot.panel("Trend, with 1 turning point"), plot.panel("Slope in each piece")
    fitted, pieces = trend.marks("line", colour(0))
    assert_drawn(
        (fitted, points(tables["trend"], "time", "fitted")),
        (pieces, points(tables["trend"], "time", "piecewise")),
    )
    assert_dated(trend, tables["turning_points"])
    ends = np.c_[tables["pieces"]["start"], tables["pieces"]["end"]].ravel()
    levels = np.c_[ends, np.repeat(tables["pieces"]["slope"], 2)]
    assert_drawn((slopes.mark("line", colour(0)), levels))
    assert "Held-out error, with its standard error" in Plot(api, result, "diagnostics").titles


def test_tied_times_are_merged_into_weighted_means_with_a_warning(fit):
    _, y = bent(21)
    x = np.append(np.arange(20), 7)
    merged, weights = y[:20].copy(), np.ones(20)
    merged[7], weights[7] = (y[7] + y[20]) / 2, 2

    tied = fit(inline(y, x), 1, **TIGHT)
    by_hand = fit({**inline(merged, w=weights.tolist()), "weights": "w"}, 1, **TIGHT)

    assert "tied_times" in codes(tied)
    assert_allclose(matrix(tied), matrix(by_hand), atol=1e-9)
    assert_allclose(matrix(tied, "observed"), merged)


@pytest.mark.parametrize("order", range(4))
def test_lambda_far_above_its_maximum_gives_the_least_squares_polynomial(fit, order):
    x, (_, y) = np.arange(30) ** 1.2, bent(30, 1)

    result = fit(inline(y, x), 1e30, order=order)

    assert_allclose(matrix(result)[:, 0], np.polyval(np.polyfit(x, y[:, 0], order), x), atol=1e-9)
    assert result["summary"]["knots"] == 0
    assert result["summary"]["df"] == pytest.approx(order + 1)


@pytest.mark.parametrize(("scale", "shift"), [(1e3, 1e9), (1e-9, 0)])
def test_unix_seconds_and_extreme_values_give_the_rescaled_fit(fit, scale, shift):
    _, y = bent()

    plain = fit(inline(y), **TIGHT)
    extreme = fit(inline(scale * y + shift, 1.7e9 + 86400 * np.arange(40)), **TIGHT)

    assert_allclose((matrix(extreme) - shift) / scale, matrix(plain), atol=1e-5)
    assert extreme["summary"]["lambda"] == pytest.approx(plain["summary"]["lambda"] * scale * 86400)


def test_absent_days_leave_no_dip_and_keep_their_width(fit):
    days = [day for day in range(10, 32) if day not in (24, 25, 26)]

    result = fit(inline([100 + day for day in days], [f"2024-12-{day}" for day in days]))

    assert_allclose(matrix(result)[:, 0], np.add(100, days))
    assert (result["summary"]["knots"], result["summary"]["time_unit"]) == (0, "day")
    assert result["summary"]["text"].startswith("At 2024-12-31, a is rising by 1 per day. No turn")


def test_shuffled_rows_give_the_same_result(fit):
    (_, y), order = bent(), np.random.default_rng(1).permutation(40)

    assert fit(inline(y[order], order), 1)["tables"] == fit(inline(y), 1)["tables"]


def test_a_blank_leaves_only_its_own_cell_out(fit):
    _, y = bent(25)
    y[[0, 9], 1] = y[14, 0] = np.nan
    B, seen = cp.Variable(y.shape), ~np.isnan(y)
    loss = cp.sum_squares(cp.multiply(seen, B - np.nan_to_num(y))) / 2
    objective, expected = clarabel(B, loss, second_differences(25), 1)

    result = fit(inline(y), 1)

    assert result["summary"]["objective"] == pytest.approx(objective, rel=1e-6)
    assert_allclose(matrix(result), expected, atol=1e-3)
    assert result["tables"]["changed_cells"]["time"] == [0, 9, 14]


def test_a_series_seen_only_three_times_does_not_stop_cross_validation(fit):
    _, y = bent(30)
    y[np.setdiff1d(range(30), [1, 11, 21]), 1] = np.nan  # all three fall in one plain fold

    assert fit(inline(y), grid_size=4)["summary"]["converged"]


def test_separate_filters_equal_one_job_for_each_series(fit):
    _, y = bent()
    y[5, 1] = np.nan

    both = fit(inline(y), joint=False, grid_size=10)

    for column, name in enumerate("ab"):
        alone = fit(inline(y[:, column]), grid_size=10)
        assert_allclose(matrix(both)[:, [column]], matrix(alone))
        assert both["summary"]["filters"][name]["lambda"] == alone["summary"]["lambda"]
    assert set(both["tables"]["knots"]["series"]) == {"a", "b"}


def test_hodrick_prescott_solves_its_linear_system(fit):
    (_, y), D = bent(), second_differences(40)

    result = fit(inline(y), penalty="hp")

    lam = result["summary"]["lambda"]
    assert_allclose(matrix(result), np.linalg.solve(np.eye(40) + 2 * lam * D.T @ D, y), atol=1e-8)
    assert "lambda_at_grid_end" not in codes(result)


def test_new_times_follow_the_pieces_and_those_beyond_the_data_are_labelled(api, fit):
    weeks = np.datetime64("2025-01-06") + 7 * np.arange(8)

    result = fit(
        inline(7 * np.arange(8), weeks.astype(str)), 1, predict_at=["2025-01-08"], horizon=2
    )

    trend = result["tables"]["trend"]
    days = (np.array(trend["time"], dtype="datetime64[D]") - weeks[0]).astype(int)
    assert_allclose(trend["fitted"], days, atol=1e-9)
    assert trend["extrapolated"] == [False] * 9 + [True] * 2
    assert trend["observed"][1] is None
    assert "extrapolated" in codes(result)
    plot = Plot(api, result)
    assert plot.titles == ["Trend (λ = 1)"]
    panel = plot.panel("Trend")
    assert [len(panel.mark(kind)) for kind in ("dots", "line", "dashed")] == [8, 9, 3]
    assert_series(panel, trend, "a")


def test_poisson_rates_with_an_exposure_agree_with_clarabel(fit):
    random = np.random.default_rng(3)
    tests = random.uniform(50, 400, (30, 1))
    counts = random.poisson(tests * 0.3 * np.exp(bent(30)[0])) + 1.0
    B = cp.Variable(counts.shape)
    loss = cp.sum(cp.multiply(tests, cp.exp(B)) - cp.multiply(counts, B))
    _, expected = clarabel(B, loss, second_differences(30), 20)

    data = inline(counts[::-1], np.arange(30)[::-1], tests=tests[::-1, 0].tolist())
    result = fit(data, 20, loss="poisson", exposure="tests", **TIGHT)

    assert_allclose(matrix(result), np.exp(expected), rtol=1e-3)
    assert_allclose(matrix(result, "observed"), counts / tests)


def test_a_reporting_dump_is_no_turning_point_under_the_huber_loss(fit):
    y = np.random.default_rng(4).normal(np.arange(40.0), 0.5)
    y[20] += 60

    plain, robust = (fit(inline(y), 20, loss=loss) for loss in ("squared", "huber"))

    assert 20 in plain["tables"]["turning_points"]["time"]
    assert np.abs(matrix(robust)[:, 0] - np.arange(40)).max() < 0.5


def test_an_outlier_that_inflates_the_standard_error_is_warned_of(fit):
    _, y = bent(noise=0.05)
    y[13] += 4

    assert "noisy_cross_validation" in codes(fit(inline(y)))


@pytest.mark.parametrize("order", range(3))
def test_graph_with_two_components_and_an_isolated_node_agrees_with_clarabel(api, fit, order):
    pairs = [*lattice(3, 3), [9, 10], [10, 11]]
    y = np.random.default_rng(order).normal(size=(13, 2))
    G = np.subtract(*np.eye(13)[np.transpose(pairs)])
    B = cp.Variable(y.shape)
    objective, _ = clarabel(B, cp.sum_squares(B - y) / 2, [G, G.T @ G, G @ G.T @ G][order], 0.3)

    result = fit(on_nodes(y), 0.3, order=order, graph=edges_named([*pairs, [1, 0]]))

    assert result["summary"]["objective"] == pytest.approx(objective, rel=1e-6)
    assert_allclose(matrix(result)[12], y[12], atol=1e-6)
    assert set(result["tables"]["knots"]) - {"size"} == (
        {"node"} if order == 1 else {"source", "target"}
    )
    plot = Plot(api, result)
    assert "Trend (λ = 0.3); knots in red" in plot.texts
    for name, values in zip("ab", matrix(result).T, strict=True):
        assert_graph(plot.panel(name), result, values, edges_named(pairs))


@pytest.mark.parametrize("penalty", ["l1", "hp"])
def test_held_out_nodes_choose_a_lambda_that_beats_the_raw_values(fit, penalty):
    truth = np.repeat([0.0, 2.0], 32)
    y = np.random.default_rng(5).normal(truth, 1)
    y[10] = np.nan
    graph = edges_named(lattice(8, 8))

    result = fit(on_nodes(y), order=0, graph=graph, penalty=penalty, rule="min", grid_size=12)

    assert np.mean((matrix(result)[:, 0] - truth) ** 2) < 0.6 * np.nanmean((y - truth) ** 2)


def test_bands_are_seeded_and_as_wide_as_those_of_a_straight_line(fit):
    x = np.arange(200.0)
    y = np.random.default_rng(6).normal(x, 2)
    standard_error = 2 * np.sqrt(1 / 200 + (x - x.mean()) ** 2 / (200 * x.var()))

    first, again, other = (fit(inline(y), 1e9, bootstrap=300, seed=seed) for seed in (1, 1, 2))

    half_width = (matrix(first, "upper") - matrix(first, "lower"))[:, 0] / 2
    assert_allclose(half_width, 1.96 * standard_error, rtol=0.3)
    assert first["tables"] == again["tables"] != other["tables"]


def test_bands_do_not_collapse_when_the_fit_follows_every_point(fit):
    result = fit(inline(bent(200, 1, noise=0.5)[1]), 0, bootstrap=100)

    half_width = np.mean(matrix(result, "upper") - matrix(result))
    assert half_width == pytest.approx(1.96 * 0.5, rel=0.2)
