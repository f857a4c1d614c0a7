import math
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

from service.methods.trendiness import METHOD
from service.methods.trendiness.examples import daily_cases
from service.methods.trendiness.prepare import limits
from solvers.trendiness import Model, fit_trendiness, problem
from tests.support.trendiness import warnings_of
from workers.local import run_locally

CASES = daily_cases()
DAILY = {"preset": "daily_counts"}
LOGS = DAILY | {"likelihood": "normal"}
WAVE = (5 + np.sin(np.arange(30) / 4) + np.random.default_rng(0).normal(0, 0.1, 30)).tolist()


def numbered(**columns):
    length = len(next(iter(columns.values())))
    return {"table": {"t": list(range(length)), **columns}, "time": "t"}


def dated(**columns):
    return {"table": {"date": CASES["date"], **columns}, "time": "date"}


def test_the_example_file_is_the_generated_table():
    path = Path(__file__).parents[4] / "examples" / "daily_cases.csv"

    assert pl.read_csv(path).to_dict(as_series=False) == CASES


def test_the_service_states_the_solvers_limit():
    assert limits.DENSE_LIMIT == problem.DENSE_LIMIT


def test_the_example_forecasts_a_week_and_its_provenance_repeats_it(api):
    example = METHOD.example()

    result = api.fit("trendiness", example["data"], **example["params"])

    trend = result["tables"]["trend"]
    assert trend["forecast"] == [False] * 70 + [True] * 7
    assert (trend["time"][-1], trend["observed"][-1]) == ("2025-03-23", None)
    assert (result["summary"]["time"], result["summary"]["label"]) == ("2025-03-16", "growing")
    low, high = (np.array(trend[f"prediction_{end}"][:70]) for end in ("lower", "upper"))
    assert ((low < CASES["North"]) & (high > CASES["North"])).mean() > 0.9
    again = api.fit("trendiness", example["data"], **result["provenance"]["params"])
    assert (again["summary"], again["tables"]) == (result["summary"], result["tables"])


def test_exponential_growth_gives_its_rate_and_doubling_time(api):
    noise = np.random.default_rng(0).lognormal(0, 0.001, 70)
    counts = (100 * 2 ** (np.arange(70) / 10) * noise).tolist()

    summary = api.fit("trendiness", dated(y=counts), mean="linear", **DAILY)["summary"]

    assert_allclose(summary["growth_rate"], math.log(2) / 10, rtol=0.02)
    assert_allclose(summary["doubling_time"], 10, rtol=0.02)
    assert_allclose(summary["fitted"], 100 * 2**6.9, rtol=0.02)
    assert (summary["time_unit"], summary["crosspoint_at_start"]) == ("day", True)


def test_incomplete_last_days_are_shown_but_not_fitted(api):
    late = [*CASES["North"][:-3], 200, 40, 0]
    shorter = {"table": {name: CASES[name][:-3] for name in ("date", "North")}, "time": "date"}

    result = api.fit("trendiness", dated(North=late), drop_last=3, **DAILY)

    assert result["summary"] == api.fit("trendiness", shorter, **DAILY)["summary"]
    assert result["tables"]["trend"]["observed"] == late
    assert sum(result["tables"]["trend"]["forecast"]) == 3


def test_ties_are_replicates_and_blanks_are_missing(api):
    t, y = [*range(30), 7, 30], [*WAVE, WAVE[7] + 0.2, None]

    result = api.fit("trendiness", {"table": {"t": t[::-1], "y": y[::-1]}, "time": "t"})

    assert_allclose(result["summary"]["tdi"], fit_trendiness(t[:-1], y[:-1]).posterior.tdi_now())
    assert_allclose(result["tables"]["trend"]["observed"][7], WAVE[7] + 0.1)
    assert (result["summary"]["time"], result["summary"]["observations"]) == (29, 31)
    assert {"tied_times", "ends_early"} <= set(warnings_of(result))


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_each_series_gets_its_own_variances_on_the_transformed_scale(api, layout):
    a, b = np.array(WAVE), np.array(WAVE[::-1])
    va, vb = np.linspace(0.01, 0.2, 30), np.linspace(0.5, 0.01, 30)
    if layout == "wide":
        data, named = numbered(a=list(a), b=list(b), va=list(va), vb=list(vb)), ["va", "vb"]
    else:
        table = {"t": [*range(30)] * 2, "k": [*"b" * 30, *"a" * 30], "y": [*b, *a], "v": [*vb, *va]}
        data, named = {"table": table, "time": "t", "key": "k"}, "v"

    result = api.fit("trendiness", data, kernel="matern52", transform="log", variances=named)

    expected = [
        fit_trendiness(range(30), np.log(y), Model("matern52"), variances=v / y**2).log_likelihood
        for y, v in ((a, va), (b, vb))
    ]
    assert_allclose([each["log_likelihood"] for each in result["summary"]["series"]], expected)


def test_labels_follow_the_cutoffs_and_do_not_call_a_slow_rise_a_decline(api):
    data = dated(North=CASES["North"])

    strict = api.fit("trendiness", data, cutoffs=[0.0001, 0.25, 0.75, 0.9999], **DAILY)
    steep = api.fit("trendiness", data, threshold=0.2, **DAILY)

    assert strict["summary"]["label"] == "likely growing"
    assert steep["summary"]["label"] == "below threshold"


@pytest.mark.parametrize("inference", ["ml", "bayes"])
def test_paths_are_seeded_and_rise_as_often_as_tdi_says(api, inference):
    options = {"kernel": "matern52", "inference": inference, "paths": 1000}

    first, again, other = (
        api.fit("trendiness", numbered(y=WAVE), seed=seed, **options)["tables"]
        for seed in (1, 1, 2)
    )

    rising = (np.reshape(first["paths"]["slope"], (1000, 30)) > 0).mean(axis=0)
    assert_allclose(rising, first["trend"].get("tdi_mean", first["trend"]["tdi"]), atol=0.06)
    assert first == again
    assert first["paths"] != other["paths"]


def test_the_table_of_moments_is_the_joint_posterior(api):
    moments = api.fit("trendiness", numbered(y=WAVE), moments=True)["tables"]["moments"]

    expected = fit_trendiness(range(30), WAVE).posterior.at(range(30))
    assert_allclose(moments["curvature"], expected.mean[:, 2])
    assert_allclose(moments["cov_level_slope"], expected.covariance[:, 0, 1])


def test_auto_by_one_step_error_passes_over_kernels_that_do_not_scale(api):
    y = np.sin(np.arange(2_100) / 50) + np.random.default_rng(0).normal(0, 0.3, 2_100)

    result = api.fit(
        "trendiness", numbered(y=y.tolist()), kernel="auto", mean="constant", selection="one_step"
    )

    models = result["tables"]["models"]
    assert [error is None for error in models["error"]] == [False, False, True, True]
    assert models["mspe"][models["chosen"].index(True)] == min(models["mspe"][2:])
    assert "at most 2,000" in warnings_of(result)["models_skipped"]


@pytest.mark.parametrize(
    ("regions", "options"),
    [(["North"], {"kernel": "auto", "realtime": True}), (["North", "South"], {"paths": 2})],
)
def test_sharding_changes_no_number(regions, options):
    data = {"table": daily_cases(*regions), "time": "date", "last": 25}
    request = {"method": "trendiness", "data": data, "params": DAILY | options}

    whole, sharded = run_locally(request), run_locally(request, sharded=True)

    assert (whole.summary, whole.warnings) == (sharded.summary, sharded.warnings)
    for name, table in whole.tables.items():
        assert_frame_equal(table, sharded.tables[name], check_exact=True)


def test_one_bad_column_does_not_fail_the_others(api):
    result = api.fit("trendiness", {"table": CASES | {"West": [0] * 70}, "time": "date"}, **DAILY)

    latest = result["tables"]["latest"]
    assert latest["series"] == ["North", "South", "East", "West"]
    assert latest["label"] == ["growing", "declining", "not changing", None]
    assert "constant" in latest["error"][3]
    assert "'West'" in warnings_of(result)["series_failed"]
    alone = api.fit("trendiness", dated(South=CASES["South"]), **DAILY)["summary"]
    assert result["summary"]["series"][1] | {"series": [], "alerts": []} == alone


def test_bad_groups_do_not_fail_the_others(api):
    groups = {
        "fine": CASES["North"],
        "flat": CASES["East"],
        "constant": [7] * 70,
        "zeros": [0] * 70,
        "three": [5, 9, 7],
        "one zero": [0, *CASES["South"][1:]],
    }
    rows = [(g, d, y) for g, ys in groups.items() for d, y in zip(CASES["date"], ys, strict=False)]
    table = dict(zip(("region", "date", "cases"), zip(*rows, strict=True), strict=True))

    result = api.fit("trendiness", {"table": table, "time": "date", "by": "region"}, **LOGS)

    errors = {group["group"]: str(group["error"]) for group in result["groups"]}
    assert sorted(result["tables"]["latest"]["group"]) == ["fine", "flat"]
    assert "constant" in errors["constant"]
    assert "constant" in errors["zeros"]
    assert "too few values" in errors["three"]
    assert "log of zero" in errors["one zero"]


def test_matern_three_halves_gives_tdi_and_explains_the_missing_eti(api):
    result = api.fit("trendiness", numbered(y=WAVE), kernel="matern32")

    assert 0.5 < result["summary"]["tdi"] < 1
    assert result["summary"]["eti"] is None
    assert set(result["tables"]["trend"]["local_eti"]) == {None}
    assert "matern52" in warnings_of(result)["no_eti"]


@pytest.mark.parametrize(
    ("y", "code"),
    [
        ([0, 1, 0, 2, 3, 1, 4, 6, 3, 7, 9, 8], "small_counts"),
        ([3, 5, 2, 6, 3, 5, 4, 2, 6, 3, 5, 2, 6, 4, 3, 5], "no_trend"),
        (WAVE[:6], "few_times"),
        (np.sin(np.arange(30) / 4).tolist(), "parameter_on_bound"),
    ],
)
def test_a_doubtful_fit_carries_a_warning(api, y, code):
    assert code in warnings_of(api.fit("trendiness", numbered(y=y), likelihood="normal"))


@pytest.mark.parametrize(
    ("data", "params", "message"),
    [
        (numbered(y=[3] * 20), {}, "constant, with every value 3"),
        (numbered(y=[0] * 20), {"transform": "log"}, "constant, with every value 0"),
        (numbered(y=[1, 3, 2]), {}, "It has 3, and this model needs at least 5"),
        (numbered(y=WAVE), {"drop_last": 99}, "smaller drop_last"),
        (
            numbered(y=[*WAVE, 0]),
            {"transform": "log"},
            "log of zero or less is undefined. Set offset",
        ),
        (numbered(y=WAVE), {"transform": "logit"}, "set maximum"),
        (numbered(y=[*WAVE, 0]), {"transform": "logit", "maximum": 10}, "Set offset"),
        (numbered(y=WAVE), {"maximum": 100}, "needs the logit"),
        (numbered(y=WAVE), {"prior": "paper"}, "needs inference 'bayes'"),
        (numbered(y=WAVE), {"kernel": "matern32", "eti_intervals": [[0, 9]]}, "ETI is infinite"),
        (numbered(y=list(range(2_001))), {}, "matern52, which has no limit"),
        (numbered(y=list(range(201))), {"inference": "bayes"}, "at most 200"),
        (numbered(y=list(range(201))), {"realtime": True}, "realtime_window"),
        (numbered(y=WAVE), {"likelihood": "counts", "kernel": "se"}, "needs the normal"),
        (numbered(y=WAVE), {"weekday": True}, "need daily dates"),
        (numbered(y=WAVE), {"eti_intervals": [[9, 2]]}, "start first"),
        (numbered(y=WAVE), {"predict_at": ["2020-01-01"]}, "times are numbers"),
        (numbered(y=WAVE), {"predict_at": [1e300]}, "far from the data"),
        (numbered(y=WAVE), {"cutoffs": [0.9, 0.7, 0.3, 0.1]}, "must ascend"),
        (numbered(y=WAVE), {"fixed": {"rho": 1e-6}}, "rho this short"),
        (numbered(y=WAVE, v=[None, *WAVE[1:]]), {"variances": "v"}, "variance is blank"),
        (numbered(y=WAVE, w=WAVE) | {"weights": "w"}, {}, "params.variances"),
    ],
)
def test_what_has_no_answer_is_refused_at_once_with_a_remedy(api, data, params, message):
    response = api.post("/v1/jobs", json={"method": "trendiness", "data": data, "params": params})

    assert response.status_code == 422
    assert message in response.json()["detail"]


def test_a_sampler_that_has_not_converged_fails_the_job(api):
    message = api.refusal("trendiness", numbered(y=WAVE), inference="bayes", draws=400)

    assert "did not converge: R-hat" in message


@pytest.mark.parametrize(
    ("count", "options", "shown"),
    [
        (1, {"realtime": True, "drop_last": 2, "paths": 3}, "known at the time"),
        (2, {"kernel": "matern32"}, "Infinite for the matern32 kernel"),
        (5, {"horizon": 3}, "in hindsight"),
    ],
)
def test_plots_show_each_series_name_as_text(api, count, options, shown):
    columns = {f"$x^{i}$ <b>": CASES["North"] for i in range(count)}

    result = api.fit("trendiness", dated(**columns), **DAILY | options)

    picture = api.plot(result["id"], "svg").decode()
    assert shown in picture
    assert all(f"$x^{i}$ &lt;b&gt;" in picture for i in range(count))
