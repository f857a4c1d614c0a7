import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax, xlogy

from solvers import trend_path
from tests.support.filtering import (
    bent,
    codes,
    data_rows,
    edges_named,
    inline,
    lattice,
    matrix,
    on_nodes,
)
from tests.support.plots import Plot, assert_graph, assert_series

PARTS = 100 * np.exp(bent(30, 4)[1])
COUNTS = np.random.default_rng(0).multinomial(40, softmax(bent(30, 3)[0], axis=1))


@pytest.fixture
def fit(api):
    def fit(data, lam=None, **params):
        params = {"lambda": lam, "total": "observed", **params}
        return api.fit("compositional_trend", data, **params)

    return fit


def test_a_logistic_takeover_has_its_growth_rate_as_the_advantage(fit):
    weeks = np.datetime64("2025-01-06") + 7 * np.arange(20)
    parts = np.column_stack([np.full(20, 50.0), np.exp(0.4 * np.arange(20))])

    result = fit(inline(parts, weeks.astype(str)))

    assert_allclose(matrix(result, "growth", "growth"), [[-0.4, 0.4]] * 20, atol=1e-9)
    assert result["summary"]["latest"]["b"]["growth"] == pytest.approx(0.4)
    assert result["tables"]["pieces"]["slope"] == pytest.approx([-0.4, 0.4])
    assert f"b is gaining on the rest by {np.expm1(0.4):.0%} per week" in result["summary"]["text"]
    untested = fit(inline(parts, weeks.astype(str)), turns="knots")
    assert "b (97.6%) gains fastest: +0.4 in log odds per week" in untested["summary"]["text"]


def test_every_view_is_a_contrast_of_the_one_fit(fit):
    named = {"numerator": ["a"], "denominator": ["b", "c"], "name": "a against two"}
    views = {
        "logratios": [["A", "b"]],
        "balances": [[["a", "b"], ["c", "d"]], named],
        "symmetric_pivots": [["a", "b"]],
    }

    result = fit(inline(PARTS), 1, **views)

    for column in ("fitted", "observed"):
        a, b, c, d = np.log(matrix(result, column)).T
        found = matrix(result, column, "coordinates").T
        assert_allclose(found[0], np.sqrt(3 / 4) * (a - (b + c + d) / 3), atol=1e-12)
        assert_allclose(found[4], a - b, atol=1e-12)
        assert_allclose(found[5], (a + b - c - d) / 2, atol=1e-12)
        assert_allclose(found[6], np.sqrt(2 / 3) * (a - (b + c) / 2), atol=1e-12)
        assert_allclose(found[7] - found[8], a - b, atol=1e-12)
    names = result["tables"]["coordinates"]["name"][4:9]
    assert names == ["a/b", "a+b/c+d", "a against two", "a/b", "b/a"]


def test_an_exposure_is_the_same_as_dividing_the_parts_first(fit):
    divisors = [1, 20, 0.5, 3]

    given = fit(inline(PARTS), 1, exposure=dict(zip("abcd", divisors, strict=True)))
    by_hand = fit(inline(PARTS / divisors), 1)

    for column in ("observed", "fitted", "absolute"):
        assert_allclose(matrix(given, column), matrix(by_hand, column), rtol=1e-6)


def test_absolute_parts_add_up_to_the_smoothed_the_observed_or_the_given_total(api, fit):
    totals, cases = PARTS.sum(axis=1), np.arange(1000.0, 1030)
    alone = api.fit("trend_filter", inline(np.log(totals)))

    smoothed = fit(inline(PARTS), 1, total="smoothed")
    observed = fit(inline(PARTS), 1)
    given = fit(inline(PARTS, cases=cases.tolist()), 1, total_column="cases")

    assert smoothed["summary"]["total_lambda"] == pytest.approx(alone["summary"]["lambda"])
    for result, total in (
        (smoothed, np.exp(matrix(alone)[:, 0])),
        (observed, totals),
        (given, cases),
    ):
        assert_allclose(matrix(result, "absolute"), total[:, np.newaxis] * matrix(result))


@pytest.mark.parametrize("zeros", [None, "missing", "sampling"])
def test_a_week_of_nothing_is_unobserved_and_still_fitted(fit, zeros):
    parts = [[4, 6], [0, 0], [7, 3], [8, 2], [9, 1]]

    result = fit(inline(parts), 1, zeros=zeros, total="smoothed")
    without = fit(inline(np.delete(parts, 1, axis=0), [0, 2, 3, 4]), 1, zeros=zeros, predict_at=[1])

    assert_allclose(matrix(result), matrix(without))
    assert np.isnan(matrix(result, "observed")[1]).all()
    assert np.isfinite(matrix(result, "absolute")).all()


def test_a_reporting_gap_is_interpolated_listed_and_no_dip_in_the_total(fit):
    parts = np.column_stack([np.arange(10.0, 20), np.full(10, 5.0)])
    damaged = parts.copy()
    damaged[[2, 5, 7], 0] = 0, -3, np.nan

    result = fit(inline(damaged), 0, zeros="missing")

    assert_allclose(matrix(result, "absolute"), parts)
    assert result["tables"]["changed_cells"] == {
        "time": [2, 5, 7],
        "series": ["a"] * 3,
        "original": [0, -3, None],
        "used": [12, 15, 17],
        "reason": ["zero", "negative", "blank"],
    }


def test_sampling_adds_one_over_d_and_gives_no_growth_while_a_part_is_absent(fit):
    counts = COUNTS + 1
    counts[:8, 2] = 0

    result = fit(inline(counts), 0, zeros="sampling")

    assert_allclose(matrix(result), (counts + 1 / 3) / (counts.sum(axis=1, keepdims=True) + 1))
    assert_allclose(matrix(result, "used", "changed_cells"), counts + 1 / 3)
    is_withheld = np.isnan(matrix(result, "growth", "growth"))
    assert (is_withheld == (counts == 0)).all()
    assert {"sampling_zeros", "absent_stretches"} <= codes(result)


def test_percentages_with_a_sample_size_are_fitted_as_their_counts(fit):
    as_counts = fit(inline(COUNTS), 1, zeros="sampling")
    by_number = fit(inline(COUNTS * 2.5), 1, zeros="sampling", sample_size=40)
    by_column = fit(inline(COUNTS / 40, n=[40] * 30), 1, zeros="sampling", sample_size="n")

    assert_allclose(matrix(by_number), matrix(as_counts), atol=1e-6)
    assert_allclose(matrix(by_column), matrix(as_counts), atol=1e-6)


def test_values_below_a_detection_limit_become_a_fraction_of_it(fit):
    parts = [[0.2, 0.8], [0, 1], [0.3, 0.7]]

    result = fit(inline(parts), 1, zeros="sampling", detection_limit=0.1)

    assert result["tables"]["changed_cells"]["used"] == [pytest.approx(0.065)]


def test_the_multinomial_loss_agrees_with_clarabel(fit):
    counts = COUNTS + 1
    B = cp.Variable(counts.shape)
    loss = counts.sum(axis=1) @ cp.log_sum_exp(B, axis=1) - cp.sum(cp.multiply(counts, B))
    penalty = 5 * cp.sum(cp.norm(cp.diff(B, 2), axis=1))
    cp.Problem(cp.Minimize(loss + penalty), [cp.sum(B, axis=1) == 0]).solve(solver=cp.CLARABEL)

    result = fit(inline(counts), 5, loss="multinomial", tolerance=1e-10)

    assert_allclose(matrix(result), softmax(B.value, axis=1), atol=1e-4)


def test_the_multinomial_loss_predicts_dutch_variants_better_than_the_pseudo_count(fit):
    counts = np.array([row[1:] for row in data_rows("variants_netherlands_weekly.csv")], float)
    weeks, logs = np.arange(len(counts)), np.log(counts + 1 / 15)
    logs -= logs.mean(axis=1, keepdims=True)

    def deviances(held):
        train, y = np.setdiff1d(weeks, held), counts[held]
        for found in trend_path(logs[train], [0.3, 1, 3, 10], x=train):
            predicted = [np.interp(held, train, part) for part in found.fitted.T]
            means = y.sum(axis=1, keepdims=True) * softmax(np.transpose(predicted), axis=1)
            yield 2 * xlogy(y, y / means).sum() / len(held)

    pseudo_count = np.mean([list(deviances(weeks[1:-1][fold::10])) for fold in range(10)], axis=0)

    data = inline(counts, names=[f"part {part}" for part in range(15)])
    result = fit(data, loss="multinomial", lambda_grid=[5, 15])

    assert result["summary"]["converged"]
    assert min(result["tables"]["path"]["cv"]) < pseudo_count.min()
    assert result["summary"]["changed_cells"] == 0


def test_corrupted_rows_barely_move_the_huber_fit(fit):
    truth, logs = bent(100, 4)
    corrupted = logs.copy()
    corrupted[[17, 48, 81], [0, 1, 2]] += 6

    def error(result):
        miss = np.log(matrix(result)) - truth
        return np.linalg.norm(miss - miss.mean(axis=1, keepdims=True))

    options = {"rule": "min", "grid_size": 12}
    clean = error(fit(inline(np.exp(logs)), **options))
    assert error(fit(inline(np.exp(corrupted)), loss="huber", **options)) < 1.5 * clean
    assert error(fit(inline(np.exp(corrupted)), **options)) > 1.5 * clean


def test_separate_filters_do_not_depend_on_the_order_of_the_parts(fit):
    forwards, backwards = (fit(inline(y), 1, joint=False) for y in (PARTS, PARTS[:, ::-1]))

    assert_allclose(matrix(forwards), matrix(backwards)[:, ::-1], atol=1e-6)
    assert_allclose(matrix(forwards).sum(axis=1), 1)
    assert list(forwards["summary"]["filters"]) == list("abcd")


@pytest.mark.parametrize("options", [{"zeros": "missing"}, {"loss": "multinomial"}])
def test_shares_on_a_graph_find_the_border_between_two_regions(api, fit, options):
    shares = np.repeat([[0.6, 0.3, 0.1], [0.2, 0.3, 0.5]], 18, axis=0)
    counts = np.random.default_rng(1).multinomial(400, shares).astype(float)
    counts[7, 0] = np.nan
    graph = edges_named(lattice(6, 6))

    result = fit(on_nodes(counts), order=0, graph=graph, grid_size=8, total="smoothed", **options)

    knots = result["tables"]["knots"]
    assert {knots["source"][i] for i in np.argsort(knots["size"])[-6:]} == {
        f"n{node}" for node in range(12, 18)
    }
    assert np.abs(matrix(result) - shares).max() < 0.1
    plot = Plot(api, result)
    for name, values in zip("abc", matrix(result).T, strict=True):
        assert_graph(plot.panel(name), result, values, graph)


def test_bands_of_constant_counts_have_the_binomial_width(api, fit):
    counts = np.random.default_rng(2).multinomial(500, [0.3, 0.7], size=40)

    result = fit(inline(counts), 1e6, order=0, loss="multinomial", bootstrap=100)

    half_width = (matrix(result, "upper") - matrix(result, "lower")) / 2
    assert_allclose(half_width, 1.96 * np.sqrt(0.3 * 0.7 / 20_000), rtol=0.35)
    plot = Plot(api, result)
    assert plot.titles == ["Shares (λ = 1e+06)"]  # constant shares have no growth and no turns
    assert len(plot.panel("Shares").marks("band")) == 2
    assert_series(plot.panel("Shares"), result["tables"]["trend"], "ab")


def test_growth_bands_hold_the_estimate_and_mostly_the_truth(fit):
    truth, logs = bent(60, 2)

    result = fit(inline(np.exp(logs)), 2, bootstrap=100)

    lower, growth, upper = (matrix(result, end, "growth") for end in ("lower", "growth", "upper"))
    slope = np.diff(truth[:, 0] - truth[:, 1])
    assert (lower < growth).all() and (growth < upper).all()
    assert np.mean((lower[1:, 0] < slope) & (slope < upper[1:, 0])) > 0.8
    assert np.median(upper - lower) < np.abs(slope).min()


def test_a_part_with_no_row_in_a_tally_of_samples_was_not_found(api):
    counts = {"new": [0, 0, 0, 0, 0, 9], "old": [50, 48, 52, 45, 40, 30]}
    tally = [(t, part, n) for part in counts for t, n in enumerate(counts[part]) if n]
    table = dict(zip(("t", "part", "n"), zip(*tally, strict=True), strict=True))
    long = {"table": table, "time": "t", "key": "part", "value": "n"}
    wide = {"table": {"t": list(range(6)), **counts}, "time": "t"}
    params = {"zeros": "sampling", "lambda": 1, "total": "observed"}

    found, expected = (api.fit("compositional_trend", data, **params) for data in (long, wide))

    assert found["tables"]["trend"] == expected["tables"]["trend"]
    assert "absent_rows" in codes(found)
    as_gaps = api.fit("compositional_trend", long | {"absent": "missing"}, **params)
    assert "missing_cells" in codes(as_gaps) - codes(found)


def test_a_percent_sign_after_a_figure_is_part_of_a_name(api):
    table = {"t": [1, 2, 3], "top 10%": [3, 4, 5], "rest": [7, 6, 5]}

    result = api.fit("compositional_trend", {"table": table}, total="observed", **{"lambda": 1})

    assert set(result["summary"]["latest"]) == {"top 10%", "rest"}
