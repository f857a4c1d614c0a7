import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from service.methods.excess.examples import weekly_cases
from tests.support.local import doubts, fit
from tests.support.shared import shared_file
from trendsmith.errors import RefusedError

CASES = weekly_cases()
NEWPORT = "data/salmonella_newport_weekly.csv"
DEATHS = "data/denmark_deaths_by_age_weekly.csv"


@pytest.mark.parametrize(
    ("name", "file", "data"),
    [
        ("salmonella_newport", NEWPORT, None),
        ("denmark_deaths", DEATHS, {"columns": ["deaths"], "duplicates": "sum"}),
    ],
)
def test_it_equals_farrington_flexible_of_r(name, file, data):
    expected = pl.read_csv(shared_file("reference/farrington.csv")).filter(series=name)

    trend = fit("excess", file, data, weeks=len(expected)).table("trend")

    assert trend["time"] == expected["week_start"].to_list()
    assert_allclose(trend["expected"], expected["expected"], atol=1e-3, rtol=1e-5)
    assert trend["threshold"] == expected["threshold"].to_list()
    assert trend["alarm"] == expected["alarm"].to_list()


def test_the_newport_outbreak_is_flagged_in_its_first_week():
    before, during = (
        fit("excess", NEWPORT, {"as_of": day}) for day in ("2011-10-24", "2011-10-31")
    )

    assert before.summary["text"].startswith("Nothing is unusually high at 2011-10-24.")
    assert [alert["state"] for alert in during.summary["alerts"]] == ["new"]


def test_names_stay_text_in_the_plot_and_the_report(api):
    table = {"week": CASES["week"], "<b>$N$": CASES["North"], "South": CASES["South"]}

    result = api.fit("excess", {"table": table, "time": "week"})

    page = api.get(f"/v1/jobs/{result['id']}/report.html").text
    assert result["tables"]["overview"]["alert"] == [True, False]
    assert "&lt;b&gt;$N$" in page and "<b>$N$" not in page and "New alert" in page
    assert "&lt;b&gt;$N$" in api.plot(result["id"], "svg").decode()


def test_more_tests_are_no_excess_once_they_are_the_exposure():
    tests = np.append(np.full(len(CASES["week"]) - 1, 1000), 3000)
    cases = np.random.default_rng(0).poisson(0.05 * tests)
    table = {"week": CASES["week"], "cases": cases.tolist(), "tests": tests.tolist()}

    plain, rated = (
        fit("excess", table, {"columns": ["cases"]}),
        fit("excess", table, exposure="tests"),
    )

    assert plain.summary["alerts"] and not rated.summary["alerts"]
    assert rated.table("trend")["expected"][-1] == pytest.approx(150, rel=0.1)


def test_missing_weeks_keep_the_season_in_its_place():
    kept = [week for week in range(len(CASES["week"])) if not 60 <= week < 80]
    gappy = {name: [values[week] for week in kept] for name, values in CASES.items()}

    expected = [fit("excess", table).table("trend")["expected"] for table in (gappy, CASES)]

    assert_allclose(*expected, rtol=0.1)


def test_a_short_history_and_plain_numbers_are_doubts_with_their_remedies():
    numbered = CASES | {"week": list(range(len(CASES["week"])))}
    short, plain = fit("excess", CASES, {"last": 30}), fit("excess", numbered, {"time": "week"})
    told = fit("excess", numbered, {"time": "week"}, steps_per_year=52)

    assert "3 years" in doubts(short)["no_season"] and short.summary["alerts"]
    assert "steps_per_year" in doubts(plain)["no_season"] and not doubts(told)
    assert told.table("trend")["threshold"] == fit("excess", CASES).table("trend")["threshold"]


def test_a_code_is_no_outbreak():
    result = fit("excess", CASES | {"South": [*CASES["South"][:-1], 9999]})

    assert [alert["series"] for alert in result.summary["alerts"]] == ["North"]
    assert "9999" in doubts(result)["missing_code"] and "'South'" in doubts(result)["not_judged"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"t": list(range(20)), "y": [0.5] * 20}, "no whole number"),
        ({"t": [1, 2, 3], "y": [4, 5, 6]}, "at 8 times"),
        ({"t": [*range(19), 3], "y": [4] * 20}, "data.duplicates"),
        ({"t": [*range(19), 1e9], "y": [4] * 20}, "far from"),
    ],
)
def test_what_cannot_be_judged_is_refused_with_a_remedy(table, message):
    with pytest.raises(RefusedError, match=message):
        fit("excess", table, {"time": "t"})


def test_weeks_without_a_row_are_zeros_if_the_request_says_so():
    whole = pl.DataFrame(weekly_cases()).select("week", pl.nth(1).alias("cases"))
    whole = whole.with_columns(pl.col("cases") * (pl.int_range(pl.len()) % 3 != 1))
    sparse = fit("excess", whole.filter(pl.col("cases") > 0), {"absent": "zero"})

    assert sparse.table("trend") == fit("excess", whole).table("trend")


def test_an_alarm_in_a_series_that_reports_late_is_not_dated_today():
    counts = np.random.default_rng(0).poisson(20, 40).tolist()
    late = [*counts[:-2], 200, None]
    result = fit("excess", {"t": list(range(40)), "early": counts, "late": late}, {"time": "t"})

    assert result.summary["headline"] == "'late' is unusually high at the last count"
    assert "not_judged" in doubts(result)
