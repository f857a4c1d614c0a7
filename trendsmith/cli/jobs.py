"""The commands under `trendsmith jobs`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from trendsmith.cli.connection import connect
from trendsmith.cli.findings import Out, Svg, Workbook, check_writable, present
from trendsmith.cli.links import Days, make_link, revoke_links
from trendsmith.cli.progress import watching
from trendsmith.cli.signals import interruptible
from trendsmith.cli.terminal import AsJson, Limit, fields, moment, show, show_list

if TYPE_CHECKING:
    from trendsmith.client import Client, Job, Result

app = typer.Typer(help="List, fetch, cancel and delete jobs.", no_args_is_help=True)

JobId = Annotated[str, typer.Argument(metavar="ID", help="From `trendsmith jobs list`.")]


@app.command("list")
def list_all(
    status: Annotated[
        Literal["queued", "running", "succeeded", "failed", "cancelled"] | None,
        typer.Option(help="Only those in this state."),
    ] = None,
    method: Annotated[str | None, typer.Option(help="Only those of this method.")] = None,
    schedule: Annotated[str | None, typer.Option(metavar="ID", help="Only this one's.")] = None,
    limit: Limit = 20,
    as_json: AsJson = False,
) -> None:
    """Show your jobs, newest first."""
    with connect() as client:
        jobs = client.jobs.list(status=status, method=method, schedule_id=schedule)
        show_list(jobs, _row, limit, as_json)


@app.command("show")
def show_one(job_id: JobId, as_json: AsJson = False) -> None:
    """Show a job's state and what it was asked."""
    with connect() as client:
        job, request = client.jobs.get(job_id), client.jobs.request(job_id)
    details = {
        "started": moment(job["started_at"]),
        "finished": moment(job["finished_at"]),
        "error": job["error"] and job["error"]["detail"],
        "schedule": job["schedule_id"],
        "data": request["data"],
        "params": {name: value for name, value in request["params"].items() if value is not None},
    }
    show({**job, "request": request}, as_json, *fields(_row(job) | details))


@app.command()
def result(
    job_id: JobId,
    out: Out = None,
    svg: Svg = False,
    workbook: Workbook = False,
    as_json: AsJson = False,
) -> None:
    """Wait for a job and say what it found. Ctrl-C leaves it running."""
    if out is None and (svg or workbook):
        out = _default_folder(job_id)
    check_writable(out)
    with connect() as client:
        present(_awaited(client, job_id), out, as_json=as_json, svg=svg, workbook=workbook)


@app.command()
def download(
    job_id: JobId,
    out: Out = None,
    svg: Svg = False,
    workbook: Workbook = False,
    as_json: AsJson = False,
) -> None:
    """Wait for a job, save its files and print their paths.

    Without --out they go to a folder named job- and the start of the id.
    """
    out = out or _default_folder(job_id)
    check_writable(out)
    with connect() as client:
        saved = _awaited(client, job_id).save(out, plot="svg" if svg else "png", workbook=workbook)
    paths = list(map(str, saved))
    show(paths, as_json, *paths)


@app.command()
def cancel(job_id: JobId, as_json: AsJson = False) -> None:
    """End a job now."""
    with connect() as client:
        show(client.jobs.cancel(job_id), as_json, "Cancelled.")


@app.command()
def share(job_id: JobId, days: Days = 30, as_json: AsJson = False) -> None:
    """Print a link that shows its result without a key."""
    with connect() as client:
        make_link(client.jobs, job_id, days, as_json)


@app.command()
def unshare(job_id: JobId, as_json: AsJson = False) -> None:
    """Revoke every link to it."""
    with connect() as client:
        revoke_links(client.jobs, job_id, as_json)


@app.command()
def delete(job_id: JobId, as_json: AsJson = False) -> None:
    """Remove a job and its result, cancelling it if need be."""
    with connect() as client:
        client.jobs.delete(job_id)
    show({"deleted": job_id}, as_json, "Deleted.")


def _awaited(client: "Client", job_id: str) -> "Result":
    with interruptible(), watching() as progress:
        return client.wait(job_id, progress=progress)


def _default_folder(job_id: str) -> Path:
    return Path(f"job-{job_id[:8]}")


def _row(job: "Job") -> dict[str, Any]:
    return {
        "id": job["id"],
        "method": job["method"],
        "status": job["status"],
        "progress": f"{job['progress']:.0%}" if job["status"] == "running" else None,
        "created": moment(job["created_at"]),
    }
