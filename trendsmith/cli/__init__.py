"""The command line. Commands import what they need when they run, so that `--help` is at once."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from trendsmith.cli import datasets, fit, jobs, keys, operating, schedules, webhooks
from trendsmith.cli.terminal import complain, say
from trendsmith.errors import TrendsmithError

EXIT_CODES = """\b
Exit codes: 0 done, 1 another fault, 2 a mistake in the command,
3 data or option refused, 4 job failed or cancelled, 5 not found,
6 key refused, 7 server away or busy, 128+N ended by signal N."""

app = typer.Typer(
    help="What is trending, when it turned, how sure that is, and what does not belong.",
    epilog=EXIT_CODES,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(fit.app, name="fit")
app.add_typer(jobs.app, name="jobs")
app.add_typer(datasets.app, name="datasets")
app.add_typer(schedules.app, name="schedules")
app.add_typer(webhooks.app, name="webhooks")
app.add_typer(operating.app)
app.add_typer(keys.app, name="keys")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"trendsmith {version('trendsmith')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    try:
        sys.exit(app(arguments, prog_name="trendsmith", standalone_mode=False) or 0)
    except TrendsmithError as error:
        complain(f"Error: {error}", *getattr(error, "__notes__", ()))
        sys.exit(error.exit_code)
    except typer.TyperException as error:  # shown here, since it can quote any file's name
        lines = error.format_message().splitlines()
        if lines[0].startswith("Usage:"):
            complain(*lines)
        else:
            complain(f"Error: {error.format_message()}")
            if context := getattr(error, "ctx", None):
                complain(f"Try `{context.command_path} --help`.")
        sys.exit(error.exit_code)
