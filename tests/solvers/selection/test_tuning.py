"""Cross-validation in one call, against the same folds worked through by hand."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers import InvalidInputError, cross_validate_trend, fit_trend

X = np.arange(42.0)
Y = np.abs(X - 20) + np.random.default_rng(0).normal(0, 1, 42)


def test_the_curve_is_the_mean_error_of_interleaved_folds():
    lambdas, errors = [100.0, 10.0, 0.1], np.empty((4, 3))
    for fold in range(4):
        held = np.arange(1, 41)[fold::4]
        kept = np.setdiff1d(np.arange(42), held)
        for place, lam in enumerate(lambdas):
            predicted = np.interp(X[held], X[kept], fit_trend(Y[kept], lam, x=X[kept]).fitted)
            errors[fold, place] = np.mean((Y[held] - predicted) ** 2)

    found = cross_validate_trend(Y, lambdas=lambdas[::-1], folds=4, rule="min")

    assert_allclose(found.curve.cv, errors.mean(axis=0), rtol=1e-3)
    assert found.lam == lambdas[errors.mean(axis=0).argmin()]
    assert_allclose(found.fitted, fit_trend(Y, found.lam).fitted)


def test_neither_the_order_of_rows_nor_threads_change_a_digit():
    shuffled = np.random.default_rng(1).permutation(42)

    with ThreadPoolExecutor(2) as pool:
        found = cross_validate_trend(Y[shuffled], x=X[shuffled], map=pool.map)

    assert_array_equal(found.fitted, cross_validate_trend(Y).fitted[shuffled])


@pytest.mark.parametrize("options", [{"rule": "best"}, {"folds": 1}, {"lambdas": []}])
def test_options_that_leave_no_choice_are_refused(options):
    with pytest.raises(InvalidInputError):
        cross_validate_trend(Y, **options)
