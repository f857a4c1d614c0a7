"""The command line. Commands import what they need when they run, so that `--help` is at once."""

import sys

import typer

from trendsmith.cli import keys, operating
from trendsmith.errors import TrendsmithError

app = typer.Typer(
    help="What is trending, when it turned, how sure that is, and what does not belong.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(operating.app)
app.add_typer(keys.app, name="keys")


def main() -> None:
    try:
        app(prog_name="trendsmith")
    except TrendsmithError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)
