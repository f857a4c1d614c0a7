"""What is suggested for a table runs, and gives the right verdict."""

import shlex
import subprocess

import pytest

import trendsmith
from benchmarks.clean_tables import doubts_of
from tests.support.local import rows_by
from tests.support.server import TRENDSMITH, environment
from tests.support.shared import shared_file
from trendsmith import Client
from trendsmith.errors import QuestionError

RIVM = "rivm_COVID-19_varianten_2021-10.csv"


def published(name):
    return shared_file(f"data/as-published/{name}")


def alerts(result):
    return [alert["part"] for alert in result.summary["alerts"] if alert["state"] != "ended"]


def test_an_upload_suggests_a_job_that_runs(api, server):
    dataset = api.upload(published(RIVM).read_bytes())
    suggestion = dataset["suggestion"]

    assert (suggestion["method"], suggestion["question"]) == ("surveillance", None)
    assert suggestion["data"] == {
        "time": "Date_of_statistics_week_start",
        "key": "Variant_code",
        "value": "Variant_cases",
        "total": "Sample_size",
    }
    assert "'Sample_size' is that whole." in suggestion["reasons"][0]
    with Client(server.url, api.key) as client:
        data = {"dataset": dataset["id"], "as_of": "2021-01-25"}
        result = client.fit(None, data=data, params={"curves": False})
    assert alerts(result) == ["B.1.1.7"]
    assert rows_by(result, "parts", "part")["B.1.1.7"]["share"] == pytest.approx(
        214 / 877, abs=0.03
    )


@pytest.mark.parametrize(
    ("name", "data", "largest"),
    [
        (RIVM, {"key": "Variant_code"}, "B.1.617.2"),
        ("cdc_WHO_NREVSS_Public_Health_Labs.csv", {"week_system": "cdc"}, "A (2009 H1N1)"),
        ("ecdc_erviss_variants_belgium_rows.csv", {"where": {"indicator": "detections"}}, "XFG"),
    ],
)
def test_a_published_file_needs_no_options(name, data, largest):
    result = trendsmith.fit(None, published(name), params={"curves": False})

    assert data.items() <= result.suggestion["data"].items()
    assert f"the largest part is {largest}," in result.summary["text"]
    assert alerts(result) == []


def test_an_open_question_comes_with_a_command_that_answers_it(tmp_path):
    def run(*arguments):
        command = [*TRENDSMITH, *arguments, "--json"]
        settings = environment(data_dir=tmp_path)
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=settings)

    asked = run("fit", published("rki_VOC_VOI_Tabelle_2021-12.xlsx"))
    command = next(line for line in asked.stderr.splitlines() if "trendsmith fit" in line)
    answered = run(*shlex.split(command)[1:], "--no-curves")

    assert (asked.returncode, answered.returncode) == (3, 0)
    assert "--year 2021" in command
    assert "alert: B.1.1.529+BA.1+BA.2_Anzahl" in answered.stdout


def test_rows_that_may_be_cases_or_measurements_are_asked_about():
    rows = range(60)
    table = {
        "sample": [f"s{row}" for row in rows],
        "date": [f"2025-01-{1 + row // 3:02}" for row in rows],
        "nitrate": [row / 7 for row in rows],
    }
    with pytest.raises(QuestionError, match="cases to count, or measurements") as asked:
        trendsmith.fit(None, table)

    assert [choice["data"].get("tally") for choice in asked.value.choices] == [True, False]


def test_the_names_of_samples_are_not_taken_for_their_kinds():
    rows = range(400)
    table = {
        "strain": [f"s{row}" for row in rows],
        "date": [f"2025-{1 + row % 12:02}-01" for row in rows],
        "clade": ["xy"[row % 5 > 0] for row in rows],
    }
    result = trendsmith.fit(None, table, params={"curves": False})
    assert result.suggestion["data"] == {"time": "date", "tally": True, "key": "clade"}


def test_clean_tables_raise_hardly_any_doubt():
    assert sum(bool(doubts_of(seed)[1]) for seed in range(54)) <= 1
