import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers.trendiness import Model, fit_trendiness, make_series, prediction_error, realtime_tdi
from tests.support.trendiness import given, textbook_posterior, wavy

KERNELS = ["rq", "matern52"]


@pytest.mark.parametrize("kernel", KERNELS)
def test_realtime_tdi_at_given_parameters_is_hindsight_on_each_prefix(kernel):
    t, y = wavy()

    realtime = given(t, y, kernel).at(t[3:], realtime=True).tdi()

    assert_allclose(realtime, [given(t[t <= s], y[t <= s], kernel).tdi_now() for s in t[3:]])


@pytest.mark.parametrize("kernel", KERNELS)
def test_refitted_realtime_tdi_ignores_later_data_and_ends_in_hindsight(kernel):
    t, y = wavy()
    origins, model = t[[2, 20, 30, -1]], Model(kernel)

    tdi, altered = (
        realtime_tdi(make_series(t, values), model, origins) for values in (y, y + 9 * (t > t[30]))
    )

    assert np.isnan(tdi).tolist() == [True, False, False, False]
    assert_array_equal(tdi[:3], altered[:3])
    assert tdi[3] == fit_trendiness(t, y, model).posterior.tdi_now() != altered[3]


def test_a_realtime_window_forgets_what_came_before_it():
    (t, y), model = wavy(), Model("matern52")

    [tdi] = realtime_tdi(make_series(t, y), model, t[[30]], window=20)

    assert tdi == fit_trendiness(t[11:31], y[11:31], model).posterior.tdi_now()


@pytest.mark.parametrize("criterion", ["loo", "one_step"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_prediction_errors_are_those_of_holding_values_out(kernel, criterion):
    (t, y), rows = wavy(), np.arange(40)
    folds = {i: rows != i for i in rows} if criterion == "loo" else {i: rows < i for i in rows[20:]}
    errors = [
        y[i] - 5 - textbook_posterior(kernel, t[kept], y[kept] - 5, 0.09, t[[i]])[0]
        for i, kept in folds.items()
    ]

    found = prediction_error(given(t, y, kernel), criterion, refit=False)

    assert_allclose(found, np.mean(np.square(errors)))


def test_one_step_refits_predict_the_weekday_effect_too():
    t = np.arange(42)
    y = np.sin(t / 9) + 5 * (t % 7 == 0) + np.random.default_rng(0).normal(0, 0.05, 42)
    posterior = fit_trendiness(t, y, Model("matern52"), weekdays=t % 7).posterior

    assert 0.05**2 / 2 < prediction_error(posterior, "one_step", refit=True) < 0.15**2
