"""Jensen and Ekstrøm's two analyses, through the API."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.shared import reference, shared_file
from tests.support.trendiness import assert_matches, warnings_of

SMOKERS, ITALY = (reference("trendiness")[name] for name in ("smokers", "italy_90d"))


@pytest.fixture(scope="module")
def smokers(api):
    return {"dataset": api.upload(shared_file("data/danish_smokers.csv"))["id"], "time": "year"}


@pytest.fixture(scope="module")
def italy(api):
    dataset = api.upload(shared_file("data/italy_covid_90d.csv"))["id"]
    return {"dataset": dataset, "time": "day", "columns": ["new_positives"]}


def at(table, column, time):
    return table[column][table["time"].index(time)]


def assert_estimates_match(summary, expected):
    assert_matches(summary["log_likelihood"], expected["loglik"])
    for name, value in summary["parameters"].items():
        if value is not None:
            assert_matches(value, expected[name])


def test_the_smokers_give_the_published_estimates_and_indices(api, smokers):
    expected = SMOKERS["ml_rq_constant"]

    result = api.fit("trendiness", smokers, eti_intervals=[[2008, 2018]], predict_at=[2005.94])

    summary, tables = result["summary"], result["tables"]
    assert_estimates_match(summary, expected)
    for year, leaf in expected["tdi"].items():
        assert_matches(at(tables["trend"], "tdi", int(year)), leaf)
    assert_matches(at(tables["trend"], "tdi", 2005.94), expected["local_peak_tdi"])
    assert_matches(summary["tdi"], expected["tdi"]["2018"])
    assert_matches(summary["crosspoint"], expected["crosspoint_2008_2018"])
    assert_matches(summary["eti"], expected["eti_1998_2018"])
    assert_matches(tables["eti"]["eti"][1], expected["eti_2008_2018"])
    assert_matches(tables["crossings"]["time"], expected["all_half_crossings"])
    assert tables["crossings"]["direction"] == expected["all_half_crossings"]["directions"]
    assert summary["label"] == "growing"
    assert "95.2%" in summary["text"]
    assert "rising since 2015.48" in summary["text"]


def test_the_smokers_give_the_published_bayesian_intervals(api, smokers):
    expected = SMOKERS["bayes_rq_constant_paper_priors"]
    options = {"eti_intervals": [[2008, 2018]], "predict_at": [2005.87]}

    result = api.fit("trendiness", smokers, inference="bayes", prior="paper", **options)

    summary, tables = result["summary"], result["tables"]

    def tdi(time):
        return [at(tables["trend"], name, time) for name in ("tdi", "tdi_lower", "tdi_upper")]

    for year, leaf in expected["tdi"].items():
        assert_matches(tdi(int(year)), leaf)
    assert [summary["tdi"], *summary["tdi_interval"]] == tdi(2018)
    assert_matches(tdi(2005.87)[0], expected["tdi_2005_87_median"])
    assert_matches(tdi(2005.87)[1:], expected["tdi_2005_87_interval"])
    assert_matches(summary["tdi_mean"], expected["posterior_mean_tdi_2018"])
    assert_matches([summary["crosspoint"], *summary["crosspoint_interval"]], expected["crosspoint"])
    assert_matches([summary["eti"], *summary["eti_interval"]], expected["eti_1998_2018"])
    later = [tables["eti"][name][1] for name in ("eti", "eti_lower", "eti_upper")]
    assert_matches(later, expected["eti_2008_2018"])
    for name, leaf in expected["parameter_medians"].items():
        assert_matches(summary["parameters"][name], leaf)
    row = tables["parameters"]["parameter"].index("nu")
    nu = [tables["parameters"][end][row] for end in ("estimate_lower", "estimate_upper")]
    assert_matches(nu, expected["nu_interval"])
    assert summary["sampling"]["r_hat"] < 1.01
    assert summary["sampling"]["ess_bulk"] > 2_000


def test_the_smokers_as_logit_shares_match(api, smokers):
    expected = SMOKERS["ml_rq_constant_logit"]

    result = api.fit("trendiness", smokers, transform="logit", maximum=100)

    trend = result["tables"]["trend"]
    assert_estimates_match(result["summary"], expected)
    assert_matches([at(trend, "tdi", year) for year in expected["tdi"]["t"]], expected["tdi"])
    assert np.abs(np.subtract(trend["fitted"], trend["observed"])).max() < 2


@pytest.mark.parametrize("refit", ["fixed", "refit"])
def test_realtime_tdi_of_the_smokers_matches_and_says_when_it_leaks(api, smokers, refit):
    expected = SMOKERS["ml_rq_constant"][f"realtime_{refit}"]

    result = api.fit("trendiness", smokers, realtime=True, realtime_refit=refit == "refit")

    table = result["tables"]["realtime"]
    assert_matches([at(table, "realtime_tdi", year) for year in expected["t"]], expected)
    assert table["hindsight_tdi"] == result["tables"]["trend"]["tdi"]
    assert ("realtime_leak" in warnings_of(result)) == (refit == "fixed")


@pytest.mark.parametrize("refit", ["fixed", "refit"])
def test_auto_picks_the_papers_model_among_twelve(api, smokers, refit):
    result = api.fit("trendiness", smokers, kernel="auto", selection_refit=refit == "refit")

    models = result["tables"]["models"]
    assert (result["summary"]["kernel"], result["summary"]["mean"]) == ("rq", "constant")
    assert (len(models["chosen"]), sum(models["chosen"])) == (12, 1)
    mspe = models["mspe"][models["chosen"].index(True)]
    assert_matches(mspe, SMOKERS["loo_mspe"]["rq_constant"][refit])


def test_italy_gives_the_published_fit_from_the_published_start(api, italy):
    expected = ITALY["rq_constant_paper_local_optimum"]
    start = {"alpha": 1800, "rho": 12, "nu": 5, "sigma": 450}

    result = api.fit("trendiness", italy, start=start, crossing_levels=[0.95])

    crossings = result["tables"]["crossings"]
    assert_estimates_match(result["summary"], expected)
    assert_matches(result["summary"]["tdi"], expected["tdi_day_89"])
    assert_matches(result["summary"]["eti"], expected["eti_0_89"])
    fall = crossings["time"][crossings["direction"].index("down")]
    assert_matches(fall, expected["tdi_falls_through_50"])
    assert_matches(result["summary"]["crosspoint"], expected["tdi_rises_through_50"])
    first = crossings["time"][crossings["level"].index(0.95)]
    assert_matches(first, expected["tdi_first_above_95"])


def test_italy_gives_the_better_optimum_and_warns_of_the_published_one(api, italy):
    expected = ITALY["rq_constant_best_optimum"]

    result = api.fit("trendiness", italy | {"time": "date"}, likelihood="normal")

    assert_estimates_match(result["summary"], expected)
    assert_matches(result["summary"]["tdi"], expected["tdi_day_89"])
    assert_matches(result["summary"]["eti"], expected["eti_0_89"])
    assert_matches(len(result["tables"]["crossings"]["time"]), expected["half_crossings"])
    published = ITALY["rq_constant_paper_local_optimum"]
    assert_matches(result["tables"]["optima"]["eti"][1], published["eti_0_89"])
    assert "-693.40" in warnings_of(result)["rival_optima"]
    assert "weekly_cycle" in warnings_of(result)


def test_the_daily_counts_preset_finds_italys_one_turn(api, italy):
    expected = ITALY["matern52_log_weekday"]

    result = api.fit(
        "trendiness", italy | {"time": "date"}, preset="daily_counts", likelihood="normal"
    )

    summary = result["summary"]
    turn = date(2020, 2, 24) + timedelta(days=round(expected["half_crossing"]["value"]))
    assert_estimates_match(summary, expected)
    assert_matches(summary["tdi"], expected["tdi_day_89"])
    assert_matches(summary["eti"], expected["eti_0_89"])
    assert_matches(result["tables"]["weekdays"]["effect"], expected["weekday_mon_to_sun"])
    assert result["tables"]["crossings"]["time"] == [str(turn)] == [summary["last_turn"]]
    assert (summary["label"], summary["crosspoint"]) == ("likely declining", None)
    assert result["warnings"] == []
