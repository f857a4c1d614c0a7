"""Whole visits. Each also checks that no script failed and no request left the server."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from service.methods import all_methods
from tests.support.api import eventually
from tests.support.plots import assert_png
from tests.support.shared import require

MARKUP = "<img src=x onerror=alert(1)>"
AWKWARD = 'it\'s "$(exit 1)" `x` \\n, 病例 😀'


def as_csv(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def bent(n=30):
    """Rises by 2 a step, and from the middle falls by as much."""
    t = np.arange(n)
    return (50 - 2 * np.abs(t - n // 2) + np.random.default_rng(1).normal(0, 1, n)).round(2)


def test_a_file_goes_to_a_plot_and_downloads_with_its_names_as_text(visitor):
    page, y = visitor.page, bent()
    page.goto(visitor.api.url)
    visitor.enter_key("wrong")
    expect(visitor.refusal_at("key")).to_contain_text("unknown, revoked or expired")
    visitor.enter_key(visitor.api.key)

    rows = zip(range(1990, 2020), y, 2 * y, strict=True)
    visitor.choose_file(f"{MARKUP}.csv", as_csv(["year", MARKUP, "=1+1"], *rows))
    visitor.await_heading(MARKUP)
    expect(page.get_by_role("columnheader", name=MARKUP)).to_be_visible()
    expect(visitor.field("Time")).to_have_value("year")
    expect(visitor.field(MARKUP)).to_be_checked()
    assert visitor.fits_a_narrow_screen()

    visitor.field("Lambda").fill("0")  # no penalty, so the fit is the data
    page.keyboard.press("Enter")
    assert visitor.await_plot() > 500
    [job] = visitor.api.items("/v1/jobs")
    expect(page.locator(".finding")).to_have_text(visitor.api.result(job)["summary"]["text"])
    visitor.button("View trend").click()
    expect(page.get_by_role("cell", name=MARKUP)).to_have_count(len(y))
    assert page.locator("main img").count() == 1
    assert visitor.fits_a_narrow_screen()

    name, content = visitor.download("CSV trend")
    lines = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert name == "trend.csv"
    np.testing.assert_allclose([float(r["fitted"]) for r in lines if r["series"] == MARKUP], y)
    sheet = openpyxl.load_workbook(io.BytesIO(visitor.download("XLSX trend")[1])).active
    assert {(cell.value, cell.data_type) for cell in sheet["B"][1:]} == {
        (MARKUP, "s"),
        ("=1+1", "s"),
    }
    assert_png(visitor.download("Plot as PNG")[1], (12, 6.1))
    assert visitor.download("Diagnostics")[1].startswith(b"\x89PNG")  # a given λ has no curve

    page.go_back()
    page.reload()
    expect(visitor.field("Lambda")).to_have_value("0")
    visitor.button("Sign out").click()
    visitor.await_heading("Sign in")
    assert page.evaluate("sessionStorage.length + localStorage.length") == 0


def test_refusals_appear_at_their_fields_and_a_misread_file_is_corrected(visitor):
    page = visitor.page
    visitor.open()
    page.get_by_text("Name and reading options").click()
    visitor.field("Header row").fill("150")
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "levels.csv"));
        dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }"""
    page.evaluate(drop, "t,y\n1,5\n2,-999\n3,7\n4,6\n")
    expect(visitor.refusal_at("header_row")).to_be_visible()
    visitor.field("Header row").clear()
    visitor.button("Read the file").click()

    expect(page.get_by_role("cell", name="-999")).to_be_visible()
    page.get_by_text("Not right?").click()
    page.locator('[data-field="missing"] input').fill("-999")
    visitor.button("Read again").click()
    expect(page.get_by_role("columnheader", name="y number, 1 missing")).to_be_visible()
    assert [each["version"] for each in visitor.api.items("/v1/datasets")] == [2]

    page.get_by_text("More options").click()
    visitor.field("Folds").fill("1,5")
    page.get_by_text("More options").click()
    visitor.button("Run").click()
    expect(visitor.refusal_at("params.folds")).to_be_visible()
    expect(visitor.field("Folds")).to_be_focused()
    expect(visitor.field("Folds")).to_have_attribute("aria-invalid", "true")
    assert visitor.api.items("/v1/jobs") == []


def test_the_copied_snippets_send_the_same_request_whatever_the_names(visitor, tmp_path):
    api = visitor.api
    dataset = api.upload(
        as_csv(["t", AWKWARD, "other"], *((t, y, 0) for t, y in enumerate(bent())))
    )
    visitor.open(f"/datasets/{dataset['id']}")
    visitor.field("other").uncheck()
    visitor.field("Lambda").fill("2.5")
    visitor.page.get_by_text("More options").click()
    visitor.field("Joint").select_option("no")
    visitor.field("Seed").fill(str(2**62 + 1))
    visitor.page.get_by_text("This request as curl, Python or R").click()

    require(shutil.which("Rscript"), "needs r-base-core and r-cran-httr2")
    programs = {"curl": ["sh"], "Python": [sys.executable], "R": ["Rscript"]}
    for language, program in programs.items():
        visitor.button(f"Copy {language}").click()
        expect(visitor.button(f"Copy {language}")).to_have_count(0)
        code = visitor.page.evaluate("navigator.clipboard.readText()")
        assert api.key not in code
        settings = {"TRENDSMITH_URL": api.url, "TRENDSMITH_API_KEY": api.key, "no_proxy": "*"}
        (script := tmp_path / "snippet").write_text(code)
        subprocess.run([*program, script], env=os.environ | settings, check=True, timeout=200)

    jobs = api.items("/v1/jobs")
    assert len(jobs) == 3
    for job in jobs:
        assert api.result(job)["tables"]["trend"]["series"][0] == AWKWARD
        assert api.get(f"/v1/web/requests/{job['id']}").json() == {
            "method": "trend_filter",
            "data": {"dataset": dataset["id"], "time": "t", "columns": [AWKWARD]},
            "params": {"lambda": 2.5, "joint": False, "seed": 2**62 + 1},
        }


def test_each_group_has_a_lambda_path_whose_trials_leave_no_job_unless_kept(visitor):
    api, page = visitor.api, visitor.page
    rows = [(place, t, y) for place in ("North", MARKUP) for t, y in enumerate(bent())]
    dataset = api.upload(as_csv(["place", "t", "y"], *rows, ("Short", 1, "")))
    data = {"dataset": dataset["id"], "time": "t", "by": "place"}
    result = api.fit("trend_filter", data, lambda_grid=[0.1, 3, 1e4], folds=3)
    visitor.open(f"/jobs/{result['id']}")

    page.get_by_text("Every group in words").click()
    visitor.field("Short").check()
    expect(page.locator(".card .note.error")).to_be_visible()
    visitor.field(MARKUP).check()
    page.reload()
    expect(page.get_by_role("heading", name=f"Finding for {MARKUP}")).to_be_visible()
    expect(page.locator(".finding")).to_contain_text("y is falling by")

    def trials():
        return [json.loads(each.post_data) for each in visitor.requests if each.method == "POST"]

    for _ in range(2):  # so large a λ leaves a straight line
        visitor.field("Smoothing").press("End")
        expect(page.locator(".finding:not(.stale)")).to_contain_text("0 turning points")
        visitor.button("Back to the job’s fit").click()
        expect(page.locator(".finding")).to_contain_text("y is falling by")
    [trial] = trials()
    assert (trial["params"]["lambda"], trial["data"]["where"]) == (1e4, {"place": MARKUP})
    eventually(lambda: len(api.items("/v1/jobs")) == 1)

    visitor.field("Smoothing").press("End")
    visitor.button("Keep this fit").click()
    expect(page.get_by_text("1 group fitted.")).to_be_visible()
    kept, _ = api.items("/v1/jobs")
    assert api.result(kept)["groups"][0]["summary"]["lambda"] == 1e4


def test_a_job_becomes_a_schedule_that_is_paused_run_changed_and_deleted(visitor):
    api, page = visitor.api, visitor.page
    api.upload(as_csv(["t", "y"], *enumerate(bent())), "weekly")
    api.fit("trend_filter", {"dataset": "weekly", "time": "t"}, **{"lambda": 1e4})
    visitor.open("/jobs")
    visitor.link("Trend filter").click()
    visitor.link("Schedule").click()
    visitor.field("Repeat").select_option("By a cron expression")
    visitor.field("Cron expression").fill("often")
    visitor.button("Create the schedule").click()
    expect(visitor.refusal_at("cron")).to_contain_text("five fields")
    visitor.field("Repeat").select_option("Every Monday")
    visitor.field("At").fill("07:30")
    visitor.button("Create the schedule").click()

    visitor.button("Pause").click()
    expect(visitor.button("Resume")).to_be_visible()
    [schedule] = api.items("/v1/schedules")
    assert (schedule["cron"], schedule["paused"]) == ("30 7 * * MON", True)
    assert schedule["job"]["data"]["dataset"] == "weekly"

    visitor.button("Run now").click()
    visitor.link("from a schedule").click()
    expect(page.get_by_text("By hand")).to_be_visible()
    api.result(api.items("/v1/jobs")[0])
    page.get_by_text("Change its name, times or source").click()
    visitor.field("Name").fill(MARKUP)
    visitor.button("Save").click()
    visitor.await_heading(MARKUP)
    expect(page.locator(".finding")).to_contain_text("0 turning points")
    assert visitor.fits_a_narrow_screen()

    visitor.link("Schedules").click()
    visitor.link(MARKUP).click()
    visitor.button("Delete").click()
    expect(page.get_by_text("No schedules yet")).to_be_visible()


@pytest.mark.parametrize("name", ["surveillance", "excess"])
def test_an_example_runs_and_its_report_downloads(visitor, name):
    visitor.open()
    visitor.page.get_by_role("button", name=all_methods()[name].title).click()
    visitor.button("Run").click()

    file_name, report = visitor.download("Download the report")

    assert file_name == f"{name}.html"
    assert report.lower().startswith(b"<!doctype html")


def test_a_new_method_gets_a_form_and_its_job_shows_progress_and_is_cancelled(probe_visitor):
    visitor, page = probe_visitor, probe_visitor.page
    visitor.open()
    page.get_by_role("button", name="Probe").click()
    page.get_by_text("More options").click()
    visitor.field("Shards").fill("200")
    visitor.field("Seconds").fill("0.5")
    visitor.button("Run").click()

    expect(page.get_by_text("% done")).to_be_visible()
    visitor.button("Cancel").click()
    expect(page.get_by_text("This job was cancelled before it ended.")).to_be_visible()
    assert [job["status"] for job in visitor.api.items("/v1/jobs")] == ["cancelled"]

    visitor.link("Change and run again").click()
    expect(visitor.field("Shards")).to_have_value("200")
    visitor.field("Shards").clear()
    page.get_by_text("More options").click()
    visitor.field("Mishap").select_option("bug")
    visitor.button("Run").click()
    expect(page.get_by_role("heading", name="Why it failed")).to_be_visible()

    visitor.link("Jobs").click()
    visitor.field("Status").select_option("Cancelled")
    expect(visitor.link("Probe")).to_have_count(1)
    visitor.link("Probe").click()
    visitor.button("Delete").click()
    visitor.await_heading("Jobs")
    assert [job["status"] for job in visitor.api.items("/v1/jobs")] == ["failed"]
