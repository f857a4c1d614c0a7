"""Rows too uneven to certify are refused, and up to that point a converged fit is right."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.trend_cases import lopsided_problem
from benchmarks.trend_hard import verdict
from benchmarks.trend_limits import survey
from solvers.errors import InvalidInputError
from solvers.trend import fit_trend, solve_path
from solvers.trend.evenness import MAX_SPACING_RATIO, MAX_UNEVENNESS

Y = np.array([1.0, 3, 2, 5, 4, 6])
PATH = [(i, i + 1) for i in range(5)]
NEAR_TIE = [0, 0.1, 0.3, 0.1 + 0.2, 0.5, 0.6]


@pytest.mark.parametrize(
    "options", [{}, {"order": 0}, {"penalty": "hp"}, {"loss": "poisson"}, {"edges": PATH}]
)
def test_weights_too_far_apart_are_refused_by_either_engine(options):
    with pytest.raises(InvalidInputError, match=r"from 1e-15 to 1, .* leave out the lightest"):
        fit_trend(Y, 1.0, weights=[1, 1, 1e-15, 1, 1, 1], **options)


@pytest.mark.parametrize("options", [{}, {"edges": PATH}])
def test_a_weight_of_zero_is_not_a_light_weight(options):
    light = fit_trend(Y, 0.1, weights=[1, 1, 1e-13, 1, 1, 1], order=1, **options)
    held_out = fit_trend(Y, 0.1, weights=[1, 1, 0, 1, 1, 1], order=1, **options)
    assert held_out.converged
    assert held_out.objective == pytest.approx(light.objective, rel=1e-6)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_times_that_differ_only_by_rounding_are_named(order):
    with pytest.raises(InvalidInputError, match=r"0\.3 and 0\.30000000000000004 .* round the"):
        fit_trend(Y, 1.0, x=NEAR_TIE, order=order)
    assert fit_trend(Y, 1.0, x=np.round(NEAR_TIE, 6), order=order).converged


def test_order_zero_ignores_the_spacing():
    assert_allclose(fit_trend(Y, 1, x=NEAR_TIE, order=0).fitted, fit_trend(Y, 1, order=0).fitted)


def test_uneven_times_leave_less_room_for_uneven_weights():
    x, weights = [0, 1, 2, 3, 4, 4 + 1e8], [1, 1, 1e8, 1, 1, 1]
    assert fit_trend(Y, 1.0, x=x).converged
    assert fit_trend(Y, 1.0, weights=weights).converged
    with pytest.raises(InvalidInputError, match=r"unevenly spaced .* ratio of 1e\+06"):
        fit_trend(Y, 1.0, x=x, weights=weights)


@pytest.mark.parametrize("spacing", [1, 1e6, MAX_SPACING_RATIO])
def test_on_the_limits_no_fit_claims_convergence_wrongly(spacing):
    outcomes = survey(MAX_UNEVENNESS / spacing, spacing, count=130)
    assert outcomes["confirmed"] >= 100
    assert outcomes["wrong"] == outcomes["undecided"] == 0


@pytest.mark.parametrize("spacing", [1e3, 1e6, 1e8, MAX_SPACING_RATIO])
def test_a_cubic_through_bunched_rows_claims_no_more_than_its_rounding_allows(spacing):
    problem, lam = lopsided_problem(127, 1, spacing)  # six rows in three bunches
    assert verdict(problem, next(solve_path(problem, [lam]))) != "false claim"
