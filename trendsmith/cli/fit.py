"""`trendsmith fit [METHOD] FILE`, with a command for each method of the OpenAPI document."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from trendsmith.cli.commands import command_text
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
from trendsmith.cli.terminal import AsJson, complain, prose, say, show
from trendsmith.errors import QuestionError, UsageError

STANDARD_INPUT = Path("-")


def file_content(file: Path) -> bytes:
    from trendsmith.client.encoding import file_bytes

    return sys.stdin.buffer.read() if file == STANDARD_INPUT else file_bytes(file)


def _fit(
    method: str | None,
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
    options: dict[str, Any] = {part: given.get(part, {}) for part in ("data", "params", "read")}
    options |= given["job"]
    if detach:
        if method is None:
            raise UsageError("--detach needs a method. `trendsmith datasets upload` suggests one.")
        with connect() as client:
            job = client.submit(method, content, **options)
        show(job, as_json, job["id"])
        return

    def folder(method: str) -> Path | None:
        if out or not (svg or workbook or not as_json):
            return out
        return Path(f"{file.stem}-{method}" if file and file != STANDARD_INPUT else method)

    command = partial(command_text, file=str(file or ""), read=given["read"])
    check_writable(folder(method or "results"))
    with interruptible(), fitter(method, needs_server=file is None, via_server=via_server) as run:
        try:
            with watching() as progress:
                result = run(method, content, **options, progress=progress)
        except QuestionError as error:
            for choice in error.choices:
                error.add_note(f"{choice['answer']}:")
                error.add_note(f"  {command(choice)}")
            raise
        if suggestion := result.suggestion:
            tell = complain if as_json else say
            tell(*prose(" ".join(suggestion["reasons"])), f"  {command(suggestion)}", "")
        present(
            result, folder(result.method), as_json=as_json, svg=svg, workbook=workbook, source=file
        )


def _command(method: str, job: Schema) -> Any:
    sections = [*job_sections(job), reading_section()]
    return command_with_flags(method, partial(_fit, method), sections, job["description"])


def _builders() -> dict[str, Callable[[], Any]]:
    return {method: partial(_command, method, job) for method, job in job_schemas().items()}


def _suggested_command() -> Any:
    sections = [
        each for each in job_sections(job_schemas()["trend_filter"]) if each.key != "params"
    ]
    description = "Run the method that suits the file, and say why."
    return command_with_flags("", partial(_fit, None), [*sections, reading_section()], description)


class _Methods(lazy_group(_builders)):  # type: ignore[misc]
    """With a file or a flag in the place of the method, the method is left to us."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        first = args[0] if args else "--help"
        is_named = first.replace("-", "_") in job_schemas() or first == "--help"
        is_mistyped = first.isidentifier() and not Path(first).exists()
        return super().parse_args(ctx, args if is_named or is_mistyped else ["", *args])

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        return super().get_command(ctx, cmd_name) if cmd_name else _suggested_command()


app = typer.Typer(
    cls=_Methods,
    help="""Run a method on a file, say what it found, and save the tables and the plot.

    Without a METHOD, it runs the one that suits the file, and says why.

    It uses the server at TRENDSMITH_URL with TRENDSMITH_API_KEY, else the one running on this
    machine, else it fits in this process. `trendsmith fit METHOD --help` lists the options.
    """,
    short_help="Run a method on a file.",
    subcommand_metavar="[METHOD] FILE [ARGS]...",
    no_args_is_help=True,
)
