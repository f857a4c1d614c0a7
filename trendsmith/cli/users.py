"""users list, quota and remove. Like `keys`, they work on the database."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from trendsmith.cli.connection import DataDir
from trendsmith.cli.keys import database_session
from trendsmith.cli.terminal import AsJson, say
from trendsmith.errors import TrendsmithError
from trendsmith.settings import read_settings

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

    from service.db.models import User
    from service.users.accounts import Usage

app = typer.Typer(help="List users, set their quotas and remove them.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="From `trendsmith users list`.")]


@app.command("list")
def list_all(data_dir: DataDir = None, as_json: AsJson = False) -> None:
    """Show what each user holds, and their limits."""
    from sqlalchemy import select

    from service.db.models import User
    from service.users.accounts import usage

    with database_session(data_dir) as session:
        users = session.scalars(select(User).order_by(User.name)).all()
        found = [usage(session, user, read_settings()) for user in users]
    say(*([json.dumps([dict(each) for each in found])] if as_json else map(_line, found)))


@app.command()
def quota(
    name: Name,
    limits: Annotated[
        list[str],
        typer.Argument(help="Such as stored_bytes=1000000000, or queued_jobs=default to undo it."),
    ],
    data_dir: DataDir = None,
) -> None:
    """Give one user limits of their own, in place of the settings."""
    from service.settings import QUOTAS
    from service.users.accounts import usage

    changes = {}
    for limit in limits:
        setting, _, value = f"max_{limit.removeprefix('max_')}".partition("=")
        if setting not in QUOTAS or not (value == "default" or _is_positive(value)):
            known = ", ".join(each.removeprefix("max_") for each in QUOTAS)
            raise typer.BadParameter(f"write NAME=NUMBER or NAME=default, with one of {known}.")
        changes[setting] = value
    with database_session(data_dir) as session:
        user = _find(session, name)
        quotas = (user.quotas or {}) | changes
        user.quotas = {key: int(value) for key, value in quotas.items() if value != "default"}
        line = _line(usage(session, user, read_settings()))
    say(line)


@app.command()
def remove(
    name: Name,
    yes: Annotated[bool, typer.Option("--yes", help="Confirm it. It cannot be undone.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Delete a user with their keys, datasets, jobs, results, schedules and webhooks."""
    from service.users.accounts import remove_user, usage

    with database_session(data_dir) as session:
        user = _find(session, name)
        if not yes:
            held = _line(usage(session, user, read_settings()))
            raise TrendsmithError(f"{held}\nAdd --yes to delete all of it for good.")
        remove_user(session, user.id)
    say("Removed.")


def _find(session: "Session", name: str) -> "User":
    from service.db.models import User

    if user := session.query(User).filter_by(name=name).one_or_none():
        return user
    raise TrendsmithError("There is no such user. `trendsmith users list` shows their names.")


def _is_positive(text: str) -> bool:
    return text.isascii() and text.isdigit() and 0 < int(text) < 2**62


def _line(found: "Usage") -> str:
    parts = [
        f"{name} {f'{found.used[name]:,} of ' if name in found.used else ''}{limit:,}"
        for name, limit in found.limits.items()
        if limit is not None
    ]
    return f"{found.user}: {'; '.join(parts)}"
