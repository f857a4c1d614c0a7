"""The commands against the real service."""

import csv
import io
import json
from importlib.metadata import version
from pathlib import Path

import pytest

from service.methods import all_methods
from tests.support.bends import LONG_FIT, TENT, TENT_CSV
from tests.support.plots import assert_png
from trendsmith.cli import progress

FIT = ("fit", "trend_filter", "tent.csv", "--lambda", 0.01)


pytestmark = pytest.mark.usefixtures("table_files")


def test_fit_says_what_it_found_and_saves_the_files(trendsmith, client):
    outcome = trendsmith(*FIT)

    assert outcome.code == 0
    assert "with 1 turning point" in outcome.out
    assert outcome.out.split("Turning points:\n")[1].splitlines()[1].startswith("  2024-01-11 ")
    assert "Warnings:\n  - The time was taken from 'day'" in outcome.out
    assert "\x1b" not in outcome.err
    with Path("tent-trend_filter/trend.csv").open() as trend:
        assert [float(row["observed"]) for row in csv.DictReader(trend)] == TENT
    assert_png(Path("tent-trend_filter/plot.png").read_bytes(), (12, 6.1))


def test_json_is_the_whole_result_and_leaves_no_files(trendsmith, client, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TENT_CSV.encode())))

    result = trendsmith("fit", "trend-filter", "-", "--lambda", 0.01, "--json").json

    assert result == client.jobs.result(result["job_id"]).document
    assert sorted(path.name for path in Path().iterdir()) == ["long.csv", "tent.csv"]


@pytest.mark.parametrize("method", all_methods())
def test_each_methods_example_can_be_given_as_flags(trendsmith, client, method):
    example = all_methods()[method].example()
    Path("table.json").write_text(json.dumps(example["data"].pop("table")))
    flags = []
    for name, value in [*example["data"].items(), *example["params"].items()]:
        flag = name.replace("_", "-")
        text = value if isinstance(value, str) else json.dumps(value)
        flags.append(
            f"--{'' if value else 'no-'}{flag}" if text in ("true", "false") else f"--{flag}={text}"
        )

    job = trendsmith("fit", method, "table.json", *flags, "--detach", "--json").json

    request = client.jobs.request(job)
    client.jobs.delete(job)
    for part in ("data", "params"):
        assert example[part].items() <= request[part].items()


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (("fit", "trend_filter", "nowhere.csv"), 2, "Cannot read nowhere.csv"),
        (("fit", "trend_filter", "~$book.xlsx"), 2, "Cannot read ~$book.xlsx"),
        (("fit", "trend_filter", "."), 2, "Is a directory"),
        (("fit", "trend_filter"), 2, "FILE or the --dataset"),
        (("fit", "trend", "tent.csv"), 2, "Choose from compositional_trend"),
        ((*FIT, "--out", "tent.csv/results"), 2, "Cannot save in tent.csv/results"),
        ((*FIT, "--time", "week"), 3, "On the command line: --time."),
        ((*FIT, "--header-row", "999"), 3, "On the command line: --header-row."),
        (("jobs", "show", "nothing"), 5, "Check the id"),
        (("datasets", "delete", "nothing"), 5, "no dataset 'nothing'"),
    ],
)
def test_a_mistake_has_its_message_and_its_exit_code(trendsmith, client, arguments, code, message):
    outcome = trendsmith(*arguments)

    assert (outcome.code, outcome.out) == (code, "")
    assert message in outcome.err
    assert list(client.jobs.list()) == []
    assert not Path("tent-trend_filter").exists()


def test_a_failed_job_a_wrong_key_and_no_server_differ(trendsmith, client, monkeypatch, dead_url):
    assert trendsmith(*LONG_FIT, "--time-limit", 0.01).code == 4
    monkeypatch.setenv("TRENDSMITH_API_KEY", "tsk_wrong")
    assert trendsmith(*FIT).code == 6
    monkeypatch.setenv("TRENDSMITH_URL", dead_url)
    assert trendsmith(*FIT).code == 7
    monkeypatch.delenv("TRENDSMITH_URL")
    assert "trendsmith serve" in trendsmith("jobs", "list").err


def test_the_input_is_never_overwritten_and_the_answer_is_still_shown(trendsmith, client):
    Path("trend.csv").write_text(TENT_CSV)

    outcome = trendsmith("fit", "trend_filter", "trend.csv", "--lambda", 0.01, "--out", ".")

    assert outcome.code == 2
    assert "turning point" in outcome.out
    assert Path("trend.csv").read_text() == TENT_CSV


def test_users_text_is_neither_markup_nor_an_escape(trendsmith, client):
    name = "[bold]x[/]\x1b[2J\x9b\u202e\nError: none"
    client.upload(TENT_CSV.encode(), name)

    listed, unread = trendsmith("datasets", "list").out, trendsmith(*FIT, name).err

    for text in (listed, unread, trendsmith("datasets", "upload", name).err):
        assert "[bold]x[/]\\x1b[2J\\x9b\\u202e" in text
        assert "\nError: none" not in text
    assert trendsmith("datasets", "list", "--json").json[0]["name"] == name


def test_a_slow_start_is_explained_once(capsys, monkeypatch):
    monkeypatch.setattr(progress, "SLOW_START_SECONDS", 0)

    with progress.watching() as watch:
        watch({"status": "running", "progress": 0.5})
        assert capsys.readouterr().err == ""
        for _ in range(2):
            watch({"status": "running", "progress": 0})

    assert capsys.readouterr().err.count("compiles the solvers") == 1


def test_datasets_can_be_uploaded_shown_fitted_and_deleted(trendsmith, client):
    assert "day     date" in trendsmith("datasets", "upload", "tent.csv").out
    second = trendsmith("datasets", "upload", "tent.csv", "--missing", "9.0", "--json").json

    assert trendsmith("datasets", "show", "tent", "--json").json == second
    assert second["columns"][1]["missing"] == 2
    assert "--limit 0" in trendsmith("datasets", "list", "--limit", 1).err
    assert trendsmith("datasets", "delete", "tent").out == "Deleted version 2 of tent.\n"
    result = trendsmith("fit", "trend_filter", "--dataset", "tent", "--lambda", 0, "--json").json
    assert result["tables"]["trend"]["observed"] == TENT


def test_jobs_can_be_detached_fetched_cancelled_and_deleted(trendsmith, client):
    done, long = (trendsmith(*fit, "--detach").out.strip() for fit in (FIT, LONG_FIT))

    assert trendsmith("jobs", "cancel", long, "--json").json["status"] == "cancelled"
    assert trendsmith("jobs", "result", long).code == 4
    assert "2024-01-11" in trendsmith("jobs", "result", done).out
    assert '"lambda": 0.01' in trendsmith("jobs", "show", done).out
    saved = trendsmith("jobs", "download", done, "--svg", "--workbook", "--out", "x").out.split()
    assert {"x/plot.svg", "x/tables.xlsx"} < set(saved) == set(map(str, Path("x").iterdir()))
    listed = trendsmith("jobs", "list", "--status", "succeeded").out
    assert done in listed and long not in listed
    assert trendsmith("jobs", "delete", done, "--json").json == {"deleted": done}
    assert [job["id"] for job in trendsmith("jobs", "list", "--json").json] == [long]


def test_a_schedule_goes_through_its_whole_life(trendsmith, client):
    trendsmith("datasets", "upload", "tent.csv")
    flags = ("--dataset=tent", "--lambda=0.01", "--cron=0 6 1 1 *", "--skip-unchanged", "--json")
    made = trendsmith("schedules", "create", "trend_filter", *flags).json

    def schedules(command, *more):
        return trendsmith("schedules", command, made["id"], *more)

    assert made["skip_unchanged"] and made["job"]["params"]["lambda"] == 0.01
    assert schedules("latest").code == 5
    assert schedules("pause", "--json").json["next_run_at"] is None
    assert "paused" in trendsmith("schedules", "list").out
    assert "The next run is at" in schedules("resume").out
    assert "0 6 1 1 * (Asia/Tokyo)" in schedules("change", "--timezone", "Asia/Tokyo").out
    job_id = schedules("run", "--wait", "--json").json["job_id"]
    assert job_id in schedules("history").out
    assert "2024-01-11" in schedules("latest").out
    assert "/shared/" in schedules("share", "--days=2").out
    assert "/shared/" in trendsmith("jobs", "share", job_id).out
    assert len(schedules("unshare", "--json").json["revoked"]) >= 1
    assert trendsmith("jobs", "unshare", job_id).code == 0
    assert [*client.schedules.links(made), *client.jobs.links(job_id)] == []
    assert schedules("delete").code == 0
    assert schedules("show").code == 5


def test_a_webhook_goes_through_its_whole_life(trendsmith, client, dead_url):
    created = trendsmith("webhooks", "create", dead_url, "--events", "job.cancelled").out
    [made] = trendsmith("webhooks", "list", "--json").json
    client.jobs.cancel(trendsmith(*LONG_FIT, "--detach").out.strip())

    def webhooks(command, *more):
        return trendsmith("webhooks", command, made["id"], *more)

    assert "whsec_" in created and "whsec_" not in webhooks("show").out
    assert "job.cancelled" in webhooks("deliveries").out
    assert not webhooks("pause", "--json").json["active"]
    assert webhooks("resume", "--json").json["active"]
    assert webhooks("delete").code == 0
    assert trendsmith("webhooks", "list").out == "There are none.\n"


def test_the_version_is_the_packages(trendsmith):
    assert trendsmith("--version").out == f"trendsmith {version('trendsmith')}\n"


def test_a_surveillance_fit_prints_its_alert_and_parts_and_saves_the_report(trendsmith, client):
    rows = [f"{week},{400 - 2**week},{2**week}" for week in range(8)]
    Path("counts.csv").write_text("\n".join(["week,old,new", *rows]))

    outcome = trendsmith("fit", "surveillance", "counts.csv", "--time", "week", "--bootstrap", 20)

    parts = outcome.out.split("Parts:\n")[1].splitlines()[:3]
    assert outcome.out.startswith("Continuing alert: new is at 3")
    assert parts[1].split()[:3] == ["new", "growing", "yes"] and max(map(len, parts)) <= 80
    assert "new is growing fast" in Path("counts-surveillance/report.html").read_text()
