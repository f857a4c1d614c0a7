"""The command line. Commands import what they need when they run, so that `--help` is at once."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from trendsmith.cli import datasets, fit, jobs, keys, operating, schedules, users, webhooks
from trendsmith.cli.terminal import complain, say
from trendsmith.errors import ApiError, TrendsmithError, UsageError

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
app.add_typer(users.app, name="users")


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
    except typer.TyperException as error:  # shown by us, since it can quote any file's name
        complain(*_usage_lines(error))
        sys.exit(error.exit_code)
    except TrendsmithError as error:
        message = f"Error: {error}"
        quotes_users = isinstance(error, ApiError | UsageError)  # the others may quote a log
        lines = [message] if quotes_users else message.split("\n")
        complain(*lines, *getattr(error, "__notes__", ()))
        sys.exit(error.exit_code)
    except OSError as error:  # such as a full disk, or another user's data folder
        complain(f"Error: {error}")
        sys.exit(TrendsmithError.exit_code)


def _usage_lines(error: typer.TyperException) -> list[str]:
    message, context = error.format_message(), getattr(error, "ctx", None)
    if message.startswith("Usage:"):  # the help of a group that was given no command
        return message.splitlines()
    return [f"Error: {message}", *([f"Try `{context.command_path} --help`."] if context else [])]
