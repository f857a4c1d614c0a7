"""The commands under `trendsmith schedules`."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trendsmith.cli.connection import connect
from trendsmith.cli.findings import Out, check_writable, present
from trendsmith.cli.flags import Given, command_with_flags, job_sections, lazy_group, section
from trendsmith.cli.links import Days, make_link, revoke_links
from trendsmith.cli.progress import watching
from trendsmith.cli.schemas import Schema, job_schemas, schedule_schema
from trendsmith.cli.signals import interruptible
from trendsmith.cli.terminal import AsJson, Limit, fields, moment, show, show_list
from trendsmith.errors import UsageError

if TYPE_CHECKING:
    from trendsmith.client import Run, Schedule

app = typer.Typer(help="Fit the newest version of a dataset at set times.", no_args_is_help=True)

ScheduleId = Annotated[str, typer.Argument(metavar="ID", help="From `trendsmith schedules list`.")]


def _create(method: str, given: Given, as_json: AsJson = False) -> None:
    if "dataset" not in given["data"]:
        raise UsageError("Name a --dataset. `trendsmith datasets upload FILE` makes one.")
    job = {"method": method, "data": given["data"], "params": given["params"], **given["job"]}
    with connect() as client:
        _show(client.schedules.create(job=job, **given["schedule"]), as_json)


def _create_command(method: str, job: Schema) -> Any:
    timing = section("schedule", "The schedule", schedule_schema(), without=["job"])
    sections = [timing, *job_sections(job)]
    return command_with_flags(method, partial(_create, method), sections, job["description"])


def _builders() -> dict[str, Callable[[], Any]]:
    return {method: partial(_create_command, method, job) for method, job in job_schemas().items()}


app.add_typer(
    typer.Typer(
        cls=lazy_group(_builders),
        help="Schedule a method, with the options of `trendsmith fit`.",
        subcommand_metavar="METHOD --dataset NAME --cron TEXT [ARGS]...",
        no_args_is_help=True,
    ),
    name="create",
)


@app.command("list")
def list_all(limit: Limit = 20, as_json: AsJson = False) -> None:
    """Show your schedules, newest first."""
    with connect() as client:
        show_list(client.schedules.list(), _row, limit, as_json)


@app.command("show")
def show_one(schedule_id: ScheduleId, as_json: AsJson = False) -> None:
    """Show a schedule and its job."""
    with connect() as client:
        _show(client.schedules.get(schedule_id), as_json)


@app.command()
def change(
    schedule_id: ScheduleId,
    name: Annotated[str | None, typer.Option(help="What you call it.")] = None,
    cron: Annotated[str | None, typer.Option(help="Minute, hour, day, month and weekday.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Such as Europe/Berlin.")] = None,
    source_url: Annotated[
        str | None, typer.Option(help="Where its file is; '' for nowhere.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Rename a schedule, or change its times or its source."""
    with connect() as client:
        _show(
            client.schedules.change(
                schedule_id, name=name, cron=cron, timezone=timezone, source_url=source_url
            ),
            as_json,
        )


@app.command()
def pause(schedule_id: ScheduleId, as_json: AsJson = False) -> None:
    """Start no more runs until it is resumed."""
    with connect() as client:
        show(client.schedules.pause(schedule_id), as_json, "Paused.")


@app.command()
def resume(schedule_id: ScheduleId, as_json: AsJson = False) -> None:
    """Go on from the next slot."""
    with connect() as client:
        schedule = client.schedules.resume(schedule_id)
    show(schedule, as_json, f"The next run is at {moment(schedule['next_run_at'])}.")


@app.command()
def run(
    schedule_id: ScheduleId,
    wait: Annotated[bool, typer.Option("--wait", help="Wait, and say what it found.")] = False,
    as_json: AsJson = False,
) -> None:
    """Start a run now, and print its job's id."""
    with connect() as client:
        job = client.schedules.run(schedule_id)
        if not wait:
            show(job, as_json, job["id"])
            return
        with interruptible(), watching() as progress:
            result = client.wait(job, progress=progress)
        present(result, None, as_json=as_json)


@app.command()
def history(schedule_id: ScheduleId, limit: Limit = 20, as_json: AsJson = False) -> None:
    """Show what happened at each slot, newest first."""
    with connect() as client:
        show_list(client.schedules.history(schedule_id), _run_row, limit, as_json)


@app.command()
def latest(schedule_id: ScheduleId, out: Out = None, as_json: AsJson = False) -> None:
    """Say what the last run that succeeded found."""
    check_writable(out)
    with connect() as client:
        present(client.schedules.latest(schedule_id, tables=False), out, as_json=as_json)


@app.command()
def share(schedule_id: ScheduleId, days: Days = 30, as_json: AsJson = False) -> None:
    """Print a link that shows its latest result without a key."""
    with connect() as client:
        make_link(client.schedules, schedule_id, days, as_json)


@app.command()
def unshare(schedule_id: ScheduleId, as_json: AsJson = False) -> None:
    """Revoke every link to it."""
    with connect() as client:
        revoke_links(client.schedules, schedule_id, as_json)


@app.command()
def delete(schedule_id: ScheduleId, as_json: AsJson = False) -> None:
    """Remove a schedule and its history. Its jobs stay."""
    with connect() as client:
        client.schedules.delete(schedule_id)
    show({"deleted": schedule_id}, as_json, "Deleted.")


def _show(schedule: "Schedule", as_json: bool) -> None:
    job = schedule["job"]
    details = {
        "skip unchanged": schedule["skip_unchanged"],
        "source": schedule["source_url"],
        "trouble": schedule["trouble"],
        "data": job["data"],
        "params": {name: value for name, value in job["params"].items() if value is not None},
    }
    show(schedule, as_json, *fields(_row(schedule) | details))


def _row(schedule: "Schedule") -> dict[str, Any]:
    return {
        "id": schedule["id"],
        "name": schedule["name"],
        "method": schedule["job"]["method"],
        "dataset": schedule["job"]["data"]["dataset"],
        "cron": f"{schedule['cron']} ({schedule['timezone']})",
        "next run": moment(schedule["next_run_at"]) or "paused",
    }


def _run_row(run: "Run") -> dict[str, Any]:
    return {
        "at": moment(run["created_at"]),
        "due": moment(run["due_at"]) or "by hand",
        "outcome": run["outcome"],
        "job": run["job_id"],
        "detail": run.get("headline") or run["detail"],
    }
