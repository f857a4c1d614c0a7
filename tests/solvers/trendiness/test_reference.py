"""Against Jensen and Ekstrøm's figures and an independent implementation."""

import numpy as np
import pytest

from solvers.trendiness import (
    Guess,
    Model,
    crossings,
    eti,
    fit_trendiness,
    make_series,
    prediction_error,
    realtime_tdi,
)
from tests.support.shared import reference
from tests.support.trendiness import assert_matches, given, italy, smokers

REFERENCE = reference("trendiness")
SMOKERS = REFERENCE["smokers"]
MODELS = [name for name, values in SMOKERS["ml_all_models"].items() if "note" not in values]


def assert_fit_matches(fit, expected):
    found = fit.parameters
    assert_matches(found.beta[: fit.posterior.model.degree + 1], expected["beta"])
    assert_matches(fit.log_likelihood, expected["loglik"])
    for name in {"alpha", "rho", "nu", "sigma"} & set(expected):
        assert_matches(getattr(found, name), expected[name])


def test_moments_at_the_published_parameters_match_to_seven_decimals():
    expected = SMOKERS["fixed_parameters_rq_constant"]
    posterior = given(*smokers(), "rq", **expected["parameters"])

    moments = posterior.at(expected["t"])

    for a, name in enumerate(["f", "df", "d2f"]):
        assert_matches(moments.mean[:, a], expected[f"mean_{name}"])
        assert_matches(moments.covariance[:, a, a], expected[f"var_{name}"])
    assert_matches(moments.covariance[:, 1, 2], expected["cov_df_d2f"])
    assert_matches(moments.tdi(), expected["tdi"])
    assert_matches(moments.local_eti(), expected["local_eti"])
    assert_matches(eti(posterior), expected["eti_1998_2018"])


@pytest.mark.parametrize("name", MODELS)
def test_every_model_of_the_smokers_reaches_the_reference_optimum(name):
    expected = SMOKERS["ml_all_models"][name]

    fit = fit_trendiness(*smokers(), Model(*name.split("_"), integrate_mean=False))

    assert_fit_matches(fit, expected)
    assert_matches(fit.posterior.tdi_now(), expected["tdi_2018"])
    assert_matches(
        prediction_error(fit.posterior, "loo", refit=False), SMOKERS["loo_mspe"][name]["fixed"]
    )
    if "matern32" not in name:
        assert_matches(eti(fit.posterior), expected["eti_1998_2018"])


@pytest.mark.parametrize("name", [name for name in MODELS if name != "se_constant"])
def test_leaving_one_out_with_refits_matches(name):
    posterior = fit_trendiness(*smokers(), Model(*name.split("_"))).posterior

    error = prediction_error(posterior, "loo", refit=True)

    assert_matches(error, SMOKERS["loo_mspe"][name]["refit"])


def test_the_smokers_oversmoothed_rival_is_reported():
    expected = SMOKERS["ml_rq_constant"]["inferior_local_optimum"]

    [rival] = fit_trendiness(*smokers()).rivals

    assert_matches(rival.log_likelihood, expected["loglik"])
    assert_matches(rival.parameters.rho, expected["rho"])
    assert rival.on_bound == (("nu", "upper"),)


def test_thresholds_forecasts_and_crossings_of_the_smokers_match():
    expected, posterior = SMOKERS["ml_rq_constant"], fit_trendiness(*smokers()).posterior
    above, shifted = expected["tdi_2018_threshold"], expected["eti_1998_2018_threshold"]

    assert_matches([posterior.tdi_now(u) for u in above["u"]], above)
    assert_matches(eti(posterior, threshold=shifted["u"]), shifted)
    assert_matches(posterior.at(expected["forecast_tdi"]["t"]).tdi(), expected["forecast_tdi"])
    assert_matches([c.time for c in crossings(posterior)], expected["all_half_crossings"])
    assert [c.upward for c in crossings(posterior)] == [True, False, True]


def test_italys_interpolating_fit_is_a_plateau_and_no_optimum():
    expected = REFERENCE["italy_90d"]["rq_constant_third_optimum"]["loglik"]
    start = Guess(alpha=2800, rho=4.2, nu=0.027)

    heights = [
        fit_trendiness(*italy(), Model(fixed=Guess(sigma=sigma), starts=(start,))).log_likelihood
        for sigma in (0.3, 10, 100, 200)
    ]

    assert_matches(heights[0], expected)
    assert heights == sorted(heights)


def test_five_years_of_italian_counts_match_with_weekday_effects():
    expected, (t, y) = REFERENCE["italy_long"]["matern52_log_weekday"], italy("long")

    fit = fit_trendiness(t, np.log(y), Model("matern52"), weekdays=t % 7)

    assert_fit_matches(fit, expected)
    assert_matches(fit.posterior.weekday_effects, expected["weekday_mon_to_sun"])
    assert_matches(fit.posterior.at(expected["tdi"]["t"]).tdi(), expected["tdi"])
    realtime = fit.posterior.at(expected["tdi"]["t"], realtime=True)
    assert_matches(realtime.tdi(), expected["realtime_fixed"])


@pytest.mark.parametrize("weekday", ["with", "without"])
def test_replaying_italy_gives_the_reference_brier_score(weekday):
    t, y = italy("long")
    series = make_series(t, np.log(y), weekdays=t % 7 if weekday == "with" else None)
    origins = np.arange(120, 1766, 5)
    rose = np.array([y[day : day + 7].sum() > y[day - 6 : day + 1].sum() for day in origins])

    tdi = realtime_tdi(series, Model("matern52"), origins.astype(float), window=90)

    expected = REFERENCE["italy_long"]["replay"][f"brier_{weekday}_weekday"]
    assert_matches(np.mean((tdi - rose) ** 2), expected)
