"""The client against the real service."""

import io
import json
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from tests.support.api import eventually
from tests.support.bends import DAYS, LONG_CSV, LONG_PARAMS, TENT, TENT_CSV
from tests.support.plots import assert_png
from tests.support.stub_server import HANG_UP, relay, stub_server
from trendsmith import Client, errors
from trendsmith.client import documents

EXACT = {"lambda": 0}
LONG_JOB = ("trend_filter", LONG_CSV.encode(), {"time": "t"}, LONG_PARAMS)
REQUEST = {
    "method": "trend_filter",
    "data": {"table": {"day": DAYS, "y": TENT}, "time": "day"},
    "params": {"lambda": 0.01},
}


def saved_file():
    Path("tent.csv").write_text(TENT_CSV)
    return "tent.csv"


TABLES = {
    "path as text": saved_file,
    "path": lambda: Path(saved_file()),
    "bytes": TENT_CSV.encode,
    "lists": lambda: {"day": DAYS, "y": TENT},
    "arrays": lambda: {"day": np.array(DAYS, "datetime64[ns]"), "y": np.float32(TENT)},
    "pandas": lambda: pd.DataFrame({"day": pd.to_datetime(DAYS), "y": TENT}, range(5, 26)),
    "pandas index": lambda: pd.Series(TENT, pd.DatetimeIndex(DAYS, name="day"), name="y"),
    "pandas periods": lambda: pd.DataFrame({"day": pd.PeriodIndex(DAYS, freq="D"), "y": TENT}),
    "polars": lambda: pl.DataFrame({"day": DAYS, "y": TENT}),
}


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_every_form_of_a_table_arrives_whole(client, make):
    result = client.fit("trend_filter", make(), data={"time": "day"}, params=EXACT)

    trend = result.to_polars("trend")
    assert trend["time"].to_list() == DAYS
    assert trend["observed"].to_list() == TENT
    assert set(trend["series"]) == {"y"}


def test_a_whole_request_gives_its_result_in_every_form(client):
    seen = []

    result = client.run(REQUEST, progress=seen.append)

    assert (seen[-1]["status"], seen[-1]["progress"]) == ("succeeded", 1)
    assert "2024-01-11" in result.summary["text"]
    assert result.table("knots")["time"] == ["2024-01-11"]
    assert result.to_pandas("knots")["time"].tolist() == [pd.Timestamp("2024-01-11")]
    assert result.csv("knots").startswith(b"time,size\n2024-01-11,")
    assert_png(result.plot(), (12, 6.1))
    assert openpyxl.load_workbook(io.BytesIO(result.workbook())).sheetnames == result.table_names
    assert client.run(client.jobs.request(result.job_id)).tables == result.tables
    with pytest.raises(errors.UsageError, match="Choose from trend"):
        result.table("trends")
    assert "2024-01-11" in result.report()


def test_a_table_too_large_to_be_inline_is_fetched_with_its_timestamps(client):
    times = [datetime(2024, 1, 1) + timedelta(minutes=minutes) for minutes in range(20_001)]
    series = {f"=s{k}": np.arange(len(times)) * k for k in range(1, 6)}

    result = client.fit("trend_filter", pl.DataFrame({"at": times, **series}), params=EXACT)

    assert "trend" not in result.document["tables"]
    trend = result.to_pandas("trend").query("series == '=s2'")
    assert trend["time"].tolist() == times
    assert_allclose(trend["fitted"], series["=s2"], atol=1e-6)


def test_gaps_of_any_kind_are_missing_and_an_infinity_is_not(client):
    frame = pd.DataFrame(
        {
            "day": pd.to_datetime(["2024-01-01", None, "2024-01-03"]),
            "a": [1.5, np.nan, 3],
            "b": pd.array([1, None, 3], "Int64"),
        }
    )

    assert [values[1] for values in client.upload(frame)["preview"].values()] == [None] * 3
    with pytest.raises(errors.RefusedError) as refusal:
        client.fit("trend_filter", {"t": range(9), "y": [np.inf, *range(8)]}, {"time": "t"})
    assert (refusal.value.row, refusal.value.column) == (1, "y")


def test_a_refusal_carries_the_servers_account(client):
    table = TENT_CSV.replace("2024-01-04,3.0", "2024-01-04,many").encode()

    with pytest.raises(errors.RefusedError, match="many") as refusal:
        client.fit("trend_filter", table, data={"time": "day", "columns": ["y"]})

    error = refusal.value
    assert (error.status, error.code, error.row, error.column) == (422, "invalid_input", 5, "y")
    with pytest.raises(errors.RefusedError) as refusal:
        client.run(REQUEST | {"params": {"order": 9}})
    assert refusal.value.field == "params.order"
    with pytest.raises(errors.AuthenticationError), Client(api_key="tsk_wrong") as stranger:
        stranger.methods()


def test_a_table_is_uploaded_once_for_each_way_of_reading_it(client):
    for order in (0, 1):
        client.fit("trend_filter", TENT_CSV.encode(), params=EXACT | {"order": order})
    assert len(list(client.datasets.list())) == 1

    result = client.fit("trend_filter", TENT_CSV.encode(), params=EXACT, read={"missing": ["9.0"]})

    assert result.table("trend")["observed"].count(None) == 2


def test_lists_run_through_every_page_and_names_stand_for_the_newest(client):
    for number in range(52):
        client.upload({"y": [number]}, "a/b c")

    assert [each["version"] for each in client.datasets.list()] == list(range(52, 0, -1))
    client.datasets.delete("a/b c")
    assert client.datasets.get("a/b c")["preview"] == {"y": [50]}
    with pytest.raises(errors.NotFoundError, match="no dataset 'other'"):
        client.datasets.get("other")


def test_a_job_outlasts_a_timeout_and_can_be_cancelled_and_deleted(client):
    job = client.submit(*LONG_JOB)

    with pytest.raises(TimeoutError):
        client.wait(job, timeout=0.05)
    assert client.jobs.cancel(job)["status"] == "cancelled"
    with pytest.raises(errors.JobError) as failure:
        client.wait(job["id"])
    assert (failure.value.code, failure.value.job_id) == ("cancelled", job["id"])
    client.jobs.delete(job)
    with pytest.raises(errors.NotFoundError):
        client.jobs.get(job)


@pytest.mark.parametrize("moment", ["submitting", "waiting"])
def test_an_interrupted_fit_cancels_its_job(client, monkeypatch, moment):
    def interrupt(job):
        raise KeyboardInterrupt

    if moment == "submitting":
        create = client.jobs.create
        monkeypatch.setattr(client.jobs, "create", lambda *a, **k: interrupt(create(*a, **k)))

    with pytest.raises(KeyboardInterrupt):
        client.fit(*LONG_JOB, progress=interrupt)

    assert [job["status"] for job in client.jobs.list()] == ["cancelled"]


def test_lost_answers_make_no_second_job_and_no_false_error(client):
    def lose_first_answer(seen):
        answer = relay(seen, client.url)
        is_first = [each.verb for each in stub.saw].count(seen.verb) == 1
        return HANG_UP if is_first else answer

    with stub_server(lose_first_answer) as stub, Client(stub.url) as unlucky:
        result = unlucky.run(REQUEST)
        assert [job["id"] for job in client.jobs.list()] == [result.job_id]
        unlucky.jobs.delete(result.job_id)

    assert [seen.verb for seen in stub.saw].count("POST") == 2
    assert list(client.jobs.list()) == []


def test_a_schedule_runs_and_its_webhook_is_called(client):
    client.upload(TENT_CSV.encode(), "tent")
    request = REQUEST | {"data": {"dataset": "tent"}}
    schedule = client.schedules.create("0 6 1 1 *", request, paused=True)

    with stub_server(lambda seen: (200, {}, {})) as receiver:
        webhook = client.webhooks.create(receiver.url, schedule_id=schedule["id"])
        result = client.wait(client.schedules.run(schedule))
        eventually(lambda: receiver.saw)

    assert webhook["secret"] and "secret" not in client.webhooks.get(webhook)
    assert [each["job_id"] for each in client.webhooks.deliveries(webhook)] == [result.job_id]
    assert [each["job_id"] for each in client.schedules.history(schedule)] == [result.job_id]
    assert client.schedules.latest(schedule, tables=False).tables == result.tables
    assert client.schedules.resume(schedule)["next_run_at"] is not None


def test_groups_get_files_of_their_own_inside_the_folder(client, tmp_path):
    table = {"g": ["../x"] * 21 + ["..\\x"] * 21, "day": DAYS * 2, "y": TENT * 2}

    saved = client.fit("trend_filter", table, {"by": "g"}, EXACT).save("out", plot="svg")

    assert sorted(saved) == sorted(Path("out").iterdir())
    assert {path.name for path in saved if path.suffix == ".svg"} == {"plot-_x.svg", "plot-_x_.svg"}
    assert len(json.loads(Path("out/result.json").read_text())["groups"]) == 2


@pytest.mark.parametrize(
    ("typed", "schema"),
    [
        *((name, f"{name}Read") for name in ("Job", "Schedule", "Run", "Delivery", "Method")),
        *((name, name) for name in ("Fault", "Notice")),
        ("Dataset", "DatasetDetail"),
        ("Webhook", "NewWebhook"),
    ],
)
def test_the_typed_documents_have_the_fields_of_the_api(typed, schema, pytestconfig):
    document = json.loads((pytestconfig.rootpath / "openapi/openapi.json").read_text())

    fields = document["components"]["schemas"][schema]["properties"]

    assert getattr(documents, typed).__annotations__.keys() == fields.keys()


def test_the_client_imports_no_frame_library_and_nothing_of_the_server():
    script = "import sys; from trendsmith import Client; print(*sys.modules)"

    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert not {"numpy", "pandas", "polars", "pydantic", "service", "typer"} & set(loaded)
