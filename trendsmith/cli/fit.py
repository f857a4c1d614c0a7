"""`trendsmith fit METHOD FILE`, with a command for each method of the OpenAPI document."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from trendsmith.cli.connection import connect, fitter
from trendsmith.cli.findings import Svg, Workbook, check_writable, present
from trendsmith.cli.flags import (
    Given,
    command_with_flags,
    job_sections,
    lazy_group,
    reading_section,
)
from trendsmith.cli.progress import watching
from trendsmith.cli.schemas import Schema, job_schemas
from trendsmith.cli.signals import interruptible
from trendsmith.cli.terminal import AsJson, show
from trendsmith.errors import UsageError

STANDARD_INPUT = Path("-")


def file_content(file: Path) -> bytes:
    from trendsmith.client.encoding import file_bytes

    return sys.stdin.buffer.read() if file == STANDARD_INPUT else file_bytes(file)


def _fit(
    method: str,
    given: Given,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="The table; - is standard input. Or give --dataset."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where to save the tables, plot and report. Default: FILE's name and the "
            "method's, as in sales-trendiness; with --json, nowhere.",
        ),
    ] = None,
    as_json: AsJson = False,
    svg: Svg = False,
    workbook: Workbook = False,
    detach: Annotated[
        bool, typer.Option("--detach", help="Print the job's id and do not wait for it.")
    ] = False,
    via_server: Annotated[
        bool,
        typer.Option(
            "--via-server", help="If no server is running, start a whole one for the run."
        ),
    ] = False,
) -> None:
    if (file is None) == ("dataset" not in given["data"]):
        raise UsageError("Give either a FILE or the --dataset that holds the table.")
    if detach and (out or svg or workbook):
        raise UsageError("--detach saves nothing. `trendsmith jobs result ID --out DIR` does.")
    content = None if file is None else file_content(file)
    options: dict[str, Any] = {part: given[part] for part in ("data", "params", "read")}
    options |= given["job"]
    if detach:
        with connect() as client:
            job = client.submit(method, content, **options)
        show(job, as_json, job["id"])
        return

    if out is None and (svg or workbook or not as_json):
        out = Path(f"{file.stem}-{method}" if file and file != STANDARD_INPUT else method)
    check_writable(out)
    with interruptible(), fitter(needs_server=file is None, via_server=via_server) as run:
        with watching() as progress:
            result = run(method, content, **options, progress=progress)
        present(result, out, as_json=as_json, svg=svg, workbook=workbook, source=file)


def _command(method: str, job: Schema) -> Any:
    sections = [*job_sections(job), reading_section()]
    return command_with_flags(method, partial(_fit, method), sections, job["description"])


def _builders() -> dict[str, Callable[[], Any]]:
    return {method: partial(_command, method, job) for method, job in job_schemas().items()}


app = typer.Typer(
    cls=lazy_group(_builders),
    help="""Run a method on a file, say what it found, and save the tables and the plot.

    It uses the server at TRENDSMITH_URL with TRENDSMITH_API_KEY, else the one running on this
    machine, else it fits in this process. `trendsmith fit METHOD --help` lists the options.
    """,
    short_help="Run a method on a file.",
    subcommand_metavar="METHOD FILE [ARGS]...",
    no_args_is_help=True,
)
