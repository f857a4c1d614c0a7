"""The public functions: rows in any order, ties, and input that cannot be used."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.trend_cases import broken_lines
from solvers import InvalidInputError, fit_trend, trend_path
from solvers.trend import evaluate, knot_positions

Y = broken_lines(60, 2)


def test_a_single_series_keeps_its_shape_and_is_not_modified():
    y = Y[:, 0].copy()
    assert fit_trend(y, 1.0).fitted.shape == (60,)
    assert_array_equal(y, Y[:, 0])


def test_a_step_shrinks_by_lambda_over_the_length_of_each_side():
    fit = fit_trend([0, 0, 0, 0, 10, 10], 2, order=0)
    assert_allclose(fit.fitted, [0.5] * 4 + [9] * 2)
    assert fit.knots.tolist() == [3]


def test_a_path_comes_back_in_the_order_asked_for():
    fits = trend_path(Y, [1, 30, 0, 1])
    assert [fit.lam for fit in fits] == [1, 30, 0, 1]
    assert fits[1].objective == pytest.approx(fit_trend(Y, 30).objective)


@pytest.mark.parametrize("order", range(4))
def test_shuffled_rows_give_the_shuffled_fit(order):
    rows = np.random.default_rng(0).permutation(60)
    shuffled = fit_trend(Y[rows], 2.0, x=rows, order=order)
    assert_allclose(shuffled.fitted, fit_trend(Y, 2.0, order=order).fitted[rows], atol=1e-12)


def test_tied_rows_act_as_their_mean_and_their_spread_counts_in_the_objective():
    tied = fit_trend(np.vstack([Y + 1, Y - 1]), 2.0, x=np.tile(np.arange(60), 2))
    merged = fit_trend(Y, 2.0, weights=np.full(60, 2))
    assert_allclose(tied.fitted, np.vstack([merged.fitted] * 2), atol=1e-9)
    assert tied.objective == pytest.approx(merged.objective + Y.size)


def test_an_empty_or_weightless_row_is_dropped_and_then_interpolated():
    y, weights, kept = Y.copy(), np.ones(60), np.delete(np.arange(60), [10, 20])
    y[10], y[20], weights[20] = np.nan, 1e6, 0
    B = fit_trend(y, 2.0, weights=weights).fitted
    assert_allclose(B[kept], fit_trend(Y[kept], 2.0, x=kept).fitted)
    assert_allclose(B[[10, 20]], (B[[9, 19]] + B[[11, 21]]) / 2)


def test_read_only_strided_and_integer_input_is_accepted():
    counts = np.asfortranarray(np.round(10 * Y).astype(int))
    counts.flags.writeable = False
    assert_array_equal(fit_trend(counts, 5).fitted, fit_trend(np.round(10 * Y), 5.0).fitted)


@pytest.mark.parametrize("order", range(4))
def test_new_positions_follow_the_polynomial_inside_and_beyond_the_data(order):
    x, new = np.array([0, 1, 3, 4, 7, 8.0]), np.array([-2, 0.5, 3, 5.5, 11])
    assert_allclose(evaluate(x, (x - 2) ** order, order, new), (new - 2) ** order)


def test_a_bend_is_located_where_it_is():
    x = np.arange(0, 100, 2.5)
    fit = fit_trend(np.abs(x - 40), 1e-3, x=x)
    assert knot_positions(x, fit.knots, 1)[np.abs(fit.jumps).argmax()] == 40


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lam": -1}, "lambda is -1"),
        ({"lam": np.nan}, "lambda is nan"),
        ({"lam": "large"}, "lambda"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"order": 4}, "choose 0 to 3"),
        ({"y": [1, 2]}, "at least 3 distinct times"),
        ({"y": []}, "shape"),
        ({"y": ["a", "b", "c"]}, "not an array of real numbers"),
        ({"y": [1, np.inf, 3]}, r"y\[1, 0\] is inf"),
        ({"x": np.zeros(60)}, "at least 3 distinct times and there are 1"),
        ({"x": np.arange(5)}, "give 60 numbers"),
        ({"x": 1e-120 * np.arange(60), "order": 3}, "rescale"),
        ({"weights": -np.ones(60)}, "cannot be negative"),
        ({"weights": np.zeros(60)}, "positive weight"),
        ({"penalty": "l2"}, "choose one of l1, hp"),
        ({"loss": "huber"}, "huber_delta is None"),
        ({"loss": "huber", "huber_delta": 1, "x": np.arange(60) // 2}, "x has ties"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InvalidInputError, match=message):
        fit_trend(**{"y": Y, "lam": 1.0} | arguments)


def test_importing_the_package_does_not_load_the_compiler():
    script = "import sys, solvers; assert 'numba' not in sys.modules; solvers.fit_trend"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("kind", ["datetime64[ns]", "datetime64[D]", object])
def test_dates_count_in_days(kind):
    days, y = np.array([0, 1, 3, 4, 8, 9]), np.array([1.0, 3, 2, 7, 4, 5])
    dates = (np.datetime64("2025-01-01") + days).astype(kind)
    np.testing.assert_allclose(fit_trend(y, 1, x=dates).fitted, fit_trend(y, 1, x=days).fitted)
