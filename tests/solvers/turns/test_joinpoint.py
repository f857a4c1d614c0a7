"""The search and the fit, against dense least squares and on series whose turns are known."""

from itertools import combinations

import numpy as np
import pytest

from solvers.turns import Joinpoint, Turns, curve_of_log_odds, log_counts, straightest
from solvers.turns.inference import piece_values, separate_pieces
from solvers.turns.messages import sums_of_squares
from solvers.turns.search import APART, Problem, criterion, search, whitened

TIME = np.arange(120.0)
TENT = np.interp(TIME, [0, 60, 119], [0, 12, 0])[:, None]


def problem_of(x, z, w, flat=False, rho=0.0, charge=12.0):
    charges = np.tile([np.inf if flat else charge, 2 * charge], (len(x), 1))
    return Problem(x, z[None] * (w > 0), w[None], flat, np.array([rho]), charges, len(x) - 2.0)


def dense_fit(x, z, w, turns, flat, rho):
    """Generalised least squares. The noise is correlated within each run of rows with values."""
    columns = [np.ones_like(x)] + [x] * (not flat)
    for row, is_step in turns:
        columns += [1.0 * (x >= x[row])] * is_step + [(x - x[row]).clip(0)] * (not flat)
    X, seen, run = np.column_stack(columns), w > 0, np.cumsum(w == 0)
    correlation = rho ** np.abs(x[:, None] - x) * (run[:, None] == run)
    root = np.linalg.cholesky(correlation[np.ix_(seen, seen)])
    A, b = (np.linalg.solve(root, each[seen]) for each in (w[:, None] * X, w * z))
    beta = np.linalg.lstsq(A, b)[0]
    return X @ beta, ((b - A @ beta) ** 2).sum(), 2 * np.log(root.diagonal()).sum(), A


@pytest.mark.parametrize("seed", range(12))
def test_messages_give_the_generalised_least_squares_fit(seed):
    random = np.random.default_rng(seed)
    x, z = random.choice([1.0, 1, 2, 3.5], 50).cumsum(), random.normal(size=50)
    w = random.uniform(0.5, 2, 50) * (random.random(50) > 0.12)
    flat, rho = seed % 3 == 0, [0, 0.4, 0.8][seed // 4]
    turns = np.column_stack([[12, 25, 37], random.integers(2, size=3) | flat])
    fitted, squares, log_det, _ = dense_fit(x, z, w, turns.tolist(), flat, rho)

    data, log_dets = whitened(problem_of(x, z, w, flat), np.array([float(rho)]))

    np.testing.assert_allclose(sums_of_squares(data, turns), squares, rtol=1e-7)
    np.testing.assert_allclose(log_dets, log_det, atol=1e-9)
    starts = piece_values(data, turns)[:, 0, 0]
    np.testing.assert_allclose(starts, fitted[[0, 12, 25, 37]], atol=1e-6)


def test_a_slopes_variance_is_that_of_generalised_least_squares():
    x, z, w = TIME[:40], np.random.default_rng(0).normal(size=40), np.linspace(1, 2, 40)
    _, squares, _, A = dense_fit(x, z, w, [], False, 0.5)

    _, freedom, variances = separate_pieces(problem_of(x, z, w, rho=0.5), np.empty((0, 2), int))

    assert freedom == 38
    np.testing.assert_allclose(variances, squares / 38 * np.linalg.inv(A.T @ A)[1, 1], rtol=1e-8)


def test_the_search_comes_near_the_best_of_all_pairs_of_turns():
    x, shortfalls = TIME[:36], []
    pairs = [p for p in combinations(range(APART, 36 - APART), 2) if p[1] - p[0] >= APART]
    for seed in range(20):
        z = np.random.default_rng(seed).normal(np.interp(x, [0, 11, 24, 35], [0, 6, 0, 6]))
        problem = problem_of(x, z, np.ones(36))
        best = min(criterion(problem, np.array([[a, 0], [b, 0]]))[0] for a, b in pairs)
        found = search(problem, np.empty((0, 2), int), True)
        shortfalls.append(criterion(problem, found)[0] - best)

    assert np.median(shortfalls) < 1e-9 and max(shortfalls) < 1


def test_exact_pieces_are_recovered_at_uneven_times():
    x = np.random.default_rng(1).uniform(0.5, 2, 60).cumsum()
    z = 3 + 0.5 * x - 2 * (x - x[20]).clip(0) + 9 * (x >= x[41])
    series = Joinpoint(x, z[:, None])

    turns = series.turns()

    assert (turns.rows.tolist(), turns.is_step.tolist()) == ([20, 41], [False, True])
    np.testing.assert_allclose(series.pieces(turns).slopes[:, 0], [0.5, -1.5, -1.5], atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_turns_do_not_depend_on_the_units_or_the_order_of_the_series(seed):
    z = np.random.default_rng(seed).normal(TENT * [1, 0, -0.5])
    one, other = Joinpoint(TIME, z), Joinpoint(7 * TIME + 2000, z[:, ::-1] * [1e-6, 1, 1e8] + 5)

    turns = one.turns()

    assert turns.rows.tolist() == other.turns().rows.tolist()
    assert turns.earliest[0] <= turns.rows[0] <= turns.latest[0] and abs(turns.rows[0] - 60) < 5
    expected = one.pieces(turns).slopes[:, ::-1] * [1e-6, 1, 1e8] / 7
    np.testing.assert_allclose(other.pieces(turns).slopes, expected, rtol=1e-5)


@pytest.mark.parametrize("rows", [2, 3, 5, 6, 7, 30])
@pytest.mark.parametrize("flat", [False, True])
def test_constant_blank_and_tiny_series_have_no_turn(rows, flat):
    z = np.column_stack([np.full(rows, 4.0), np.full(rows, np.nan), np.zeros(rows)])
    series, _ = straightest(TIME[:rows], z, flat=flat, periods=[7])

    turns = series.turns()

    assert not len(turns.rows)
    assert not np.nan_to_num(series.pieces(turns).slopes).any()


def test_blanks_at_an_end_make_no_turn():
    z = np.random.default_rng(2).normal(TIME[:, None] * [0.3, -0.2])
    z[70:, 0] = z[:25, 1] = np.nan

    assert not len(Joinpoint(TIME, z).turns().rows)


def test_a_lone_spike_is_listed_and_is_no_turn():
    z = np.random.default_rng(3).normal(0.1 * TIME[:, None])
    z[50] += 40
    series = Joinpoint(TIME, z)

    assert series.spikes[50, 0] and not len(series.turns().rows)


def test_rows_of_little_weight_have_little_say():
    z = np.random.default_rng(4).normal(0.1 * TIME[:, None])
    z[60:80] += 15
    weights = np.where((TIME >= 60) & (TIME < 80), 1e-4, 1)[:, None]

    assert Joinpoint(TIME, z).turns().rows.tolist() == [60, 80]
    assert not len(Joinpoint(TIME, z, weights).turns().rows)


def test_every_peak_and_trough_of_thirty_waves_is_found():
    x = np.arange(1200.0)
    z = np.random.default_rng(5).normal(np.abs(x % 40 - 20), 1.5)

    found = Joinpoint(x, z[:, None]).turns().rows

    np.testing.assert_allclose(found, np.arange(20, 1200, 20), atol=3)


def test_a_yearly_season_is_told_from_a_few_irregular_waves():
    x, random = np.arange(210.0), np.random.default_rng(6)
    season = random.normal(3 * np.sin(2 * np.pi * x / 52.18))
    waves = random.normal(np.interp(x, [0, 30, 50, 95, 110, 160, 209], [0, 9, 1, 8, 0, 10, 2]))
    yearly, irregular = (Joinpoint(x, z[:, None], periods=[52.18]) for z in (season, waves))

    assert yearly.periods == [52.18] and not len(yearly.turns().rows)
    assert irregular.periods == [] and len(irregular.turns().rows) == 5


def test_days_without_a_report_are_blank_but_small_counts_keep_their_zeros():
    counts = np.column_stack([np.where(TIME % 7 < 5, 900, 0), TIME % 2])

    logs, _ = log_counts(TIME, counts)

    assert np.isnan(logs).tolist() == [[day % 7 >= 5, False] for day in TIME]


def test_counts_are_taken_as_logs_unless_they_clearly_run_straight():
    random = np.random.default_rng(7)
    growing, linear = random.poisson(20 * np.exp(TIME / 30)), random.poisson(20 + 50 * TIME)

    assert [straightest(TIME, 1.0 * y[:, None])[1][0] for y in (growing, linear)] == [True, False]


def test_without_their_curve_log_odds_have_the_advantage_over_the_final_rest_as_their_slope():
    fitness = np.array([0, 0.05, 0.12])
    logs = np.outer(TIME, fitness) + np.array([0, -1, -7])
    shares = np.exp(logs) / np.exp(logs).sum(axis=1, keepdims=True)
    odds, none = Joinpoint(TIME, np.log(shares / (1 - shares))), Turns(*np.empty((5, 0), int))

    pieces = odds.pieces(none, curve_of_log_odds(TIME, logs, odds.seen, none))

    expected = (fitness - shares[-1] @ fitness) / (1 - shares[-1])
    np.testing.assert_allclose(pieces.slopes[0], expected, atol=1e-7)
    np.testing.assert_allclose(pieces.ends[0], np.log(shares / (1 - shares))[-1], atol=1e-6)
