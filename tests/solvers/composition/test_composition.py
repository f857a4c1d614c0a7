import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers import composition as co
from solvers.errors import InvalidInputError


def random_parts(d, n=20):
    return np.random.default_rng(d).lognormal(sigma=2, size=(n, d))


def geometric_mean(parts):
    return parts.prod(axis=1) ** (1 / parts.shape[1])


@pytest.mark.parametrize("d", [2, 3, 9])
def test_ilr_is_an_isometry_that_the_back_transform_undoes(d):
    parts = random_parts(d)
    coordinates = co.ilr(parts)

    assert_allclose(np.linalg.norm(coordinates, axis=1), np.linalg.norm(co.clr(parts), axis=1))
    assert_allclose(co.clr_to_shares(co.ilr_to_clr(coordinates)), co.close(parts))
    assert_allclose(co.ilr(parts * np.arange(1, 21)[:, None]), coordinates, atol=1e-12)


def test_views_equal_their_definitions_in_the_parts():
    y = random_parts(5)
    c = co.clr(y)

    assert_allclose(c @ co.logratio(5, 3, 1), np.log(y[:, 3] / y[:, 1]))
    assert_allclose(
        c @ co.balance(5, [0, 4], [1, 2, 3]),
        np.sqrt(6 / 5) * np.log(geometric_mean(y[:, [0, 4]]) / geometric_mean(y[:, 1:4])),
    )
    assert_allclose(c @ co.first_pivot(5, 2), np.sqrt(5 / 4) * c[:, 2])
    assert_allclose(co.ilr(y)[:, 1], np.sqrt(3 / 4) * np.log(y[:, 1] / geometric_mean(y[:, 2:])))


@pytest.mark.parametrize("d", [3, 4, 12])
def test_symmetric_pivots_are_orthonormal_contrasts(d):
    pair = np.array([co.symmetric_pivot(d, 0, 2), co.symmetric_pivot(d, 2, 0)])

    assert_allclose(pair @ pair.T, np.eye(2), atol=1e-12)
    assert_allclose(pair.sum(axis=1), 0, atol=1e-12)


def test_log_odds_stay_exact_where_a_share_rounds_to_one():
    shares = co.close(random_parts(4))

    assert_allclose(co.clr_to_log_odds(co.clr(shares)), np.log(shares / (1 - shares)))
    assert_allclose(co.clr_to_log_odds(np.array([[100.0, -100.0]])), [[200, -200]])


def test_growth_advantage_is_the_difference_of_exponential_rates():
    x = np.array([0.0, 1, 3, 7, 8])
    parts = np.exp(np.outer(x, [0.5, 0.2, 0.2])) * [1, 30, 70]

    assert_allclose(co.growth_advantage(x, co.clr(parts))[:, 0], 0.3)


def test_gaps_are_interpolated_in_x_and_held_at_the_ends():
    parts = np.array([[0.0, 1], [2, np.nan], [-5, 4], [10, 0]])

    filled = co.interpolate_gaps(np.array([0.0, 1, 2, 5]), co.mask_gaps(parts))

    assert_allclose(filled, [[2, 1], [2, 2.5], [4, 4], [10, 4]])


def test_only_long_runs_of_zeros_count_as_absence():
    counts = np.array([[0, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 0, 0]], dtype=float).T

    assert_array_equal(np.flatnonzero(co.absent_stretches(counts)), [0, 1, 2, 3, 9, 10, 11, 12, 13])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: co.clr(np.array([[1.0, 0.0]])), r"\(0, 1\) is 0"),
        (lambda: co.balance(3, [0, 1], [1]), "no part twice"),
        (lambda: co.symmetric_pivot(2, 0, 1), "at least 3"),
        (lambda: co.interpolate_gaps(np.arange(2.0), np.full((2, 1), np.nan)), "no valid value"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(InvalidInputError, match=message):
        call()
