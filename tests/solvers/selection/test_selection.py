import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import softmax

from solvers.errors import InvalidInputError
from solvers.selection import cv_curve, huber_threshold, make_folds, merge_knots, resampler
from solvers.selection.scores import row_errors
from solvers.trend import make_problem


def test_interior_rows_are_dealt_to_the_folds_in_turn():
    folds = make_folds(make_problem(np.zeros(9)), 3)

    assert [fold.tolist() for fold in folds] == [[1, 4, 7], [2, 5], [3, 6]]
    assert len(make_folds(make_problem(np.zeros(6)), 10)) == 4


@pytest.mark.parametrize("seed", range(10))
def test_a_fold_of_a_graph_holds_no_neighbours_and_no_isolated_node(seed):
    edges = np.argwhere(np.triu(np.random.default_rng(seed).random((40, 40)) < 0.06, 1))

    folds = make_folds(make_problem(np.zeros(40), edges=edges), 10)

    assert not any(np.isin(edges, fold).all(axis=1).any() for fold in folds)
    assert sorted(np.concatenate(folds)) == sorted(set(edges.ravel()))


def test_the_only_value_of_a_component_is_never_held_out():
    with pytest.raises(InvalidInputError, match="set lambda"):
        make_folds(make_problem([1, 2], weights=[1, 0], edges=[[0, 1]]), 10)


def test_the_rules_prefer_the_larger_lambda():
    means = np.array([9, 5.9, 5, 5, 7])

    curve = cv_curve(np.array([16.0, 8, 4, 2, 1]), np.array([means - 1, means + 1]))

    assert_allclose(curve.se, 1)
    assert (curve.at_minimum, curve.within_one_se) == (2, 1)


def test_counts_are_scored_by_twice_the_log_likelihood_ratio():
    y, B = np.array([[3.0, 0, 9]] * 3), np.random.default_rng(0).normal(size=(3, 3))
    multinomial = stats.multinomial.logpmf(y, 12, y / 12)
    multinomial -= stats.multinomial.logpmf(y, 12, softmax(B, axis=1))
    poisson = (stats.poisson.logpmf(y, y) - stats.poisson.logpmf(y, 2 * np.exp(B))).sum(axis=1)

    assert_allclose(row_errors(make_problem(y, loss="multinomial"), B), 2 * multinomial)
    assert_allclose(row_errors(make_problem(y, loss="poisson", exposure=[2] * 3), B), 2 * poisson)


def test_other_losses_score_their_seen_cells():
    y, B = np.array([[3, 4, np.nan], [0, 1, np.nan], [0, 0, 0]]), np.zeros((3, 3))

    assert_allclose(row_errors(make_problem(y), B), [25, 1, 0])
    assert_allclose(row_errors(make_problem(y, loss="huber", huber_delta=2), B), [16, 1, 0])
    assert_allclose(row_errors(make_problem(y, loss="log_shares"), B), [0.5, 0.5, 0])


def test_the_huber_threshold_of_one_column_is_the_usual_multiple_of_its_noise():
    random = np.random.default_rng(0)
    x = np.cumsum(random.uniform(0.1, 2, 20_000))

    assert huber_threshold(random.normal(5 * x, 3)[:, None], x) == pytest.approx(
        1.345 * 3, rel=0.04
    )


def test_resampled_noise_keeps_its_local_size_and_its_correlation():
    random = np.random.default_rng(1)
    size = np.repeat([1.0, 5.0], 2000)[:, None]
    y = size * random.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 4000)

    drawn = resampler(make_problem(y), np.zeros_like(y))(random)

    assert_allclose([drawn[:1980].std(), drawn[2020:].std()], [1, 5], rtol=0.1)
    assert np.corrcoef((drawn / size).T)[0, 1] == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize("dispersion", [1.01, 4])
def test_resampled_counts_keep_their_overdispersion(dispersion):
    random = np.random.default_rng(2)
    y = random.negative_binomial(200 / (dispersion - 1), 1 / dispersion, (5000, 1))

    drawn = resampler(make_problem(y, loss="poisson"), np.full(y.shape, np.log(200)))(random)

    assert drawn.mean() == pytest.approx(200, rel=0.01)
    assert drawn.var() == pytest.approx(200 * dispersion, rel=0.15)


def test_a_resampled_row_of_a_composition_is_empty_only_if_it_was():
    y = np.array([[1.0, 0, np.nan], [0, 1, 0], [0, 0, 0]] * 50)

    draw = resampler(make_problem(y, loss="multinomial"), np.zeros(y.shape))

    totals = np.nansum(draw(np.random.default_rng(0)), axis=1)
    assert ((totals > 0) == (np.nansum(y, axis=1) > 0)).all()


def test_adjacent_knots_merge_into_one_turn_for_each_peak():
    knots, sizes = np.array([2, 3, 8, 9, 10, 11]), np.array([1.0, 2, 5, 1, 3, 2])

    places, jumps = merge_knots(knots, sizes[:, None])

    assert (places.tolist(), jumps.ravel().tolist()) == ([3, 8, 10], [3, 6, 5])
