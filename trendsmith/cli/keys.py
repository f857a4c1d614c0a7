"""keys create, list and revoke. They work on the database, so they need no key themselves."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trendsmith.cli.connection import DataDir, server_settings
from trendsmith.embedded.folder import DataFolder
from trendsmith.errors import TrendsmithError

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

app = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)


@app.command()
def create(
    user: Annotated[str, typer.Option(help="Whose it is. A user's keys share their data.")],
    read_only: Annotated[bool, typer.Option("--read-only", help="It can change nothing.")] = False,
    expires: Annotated[
        float | None, typer.Option(metavar="DAYS", help="After so many days it is useless.")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Print a new key. Only its hash is stored, so it cannot be shown again."""
    from service.users.keys import create_key

    if not (user.strip() and user.isprintable() and len(user) <= 200):
        raise typer.BadParameter(
            "give a name of 1 to 200 printable characters.", param_hint="--user"
        )
    if expires is not None and not 0 < expires <= 36_500:
        raise typer.BadParameter("give a number above 0, up to 36500.", param_hint="--expires")
    with database_session(data_dir) as session:
        key = create_key(session, user.strip(), read_only=read_only, days=expires)
    typer.echo(key)


@app.command("list")
def list_all(
    data_dir: DataDir = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show each key's id, user, state and last use."""
    from service.users.keys import list_keys

    with database_session(data_dir) as session:
        keys = list_keys(session)
    if as_json:
        typer.echo(json.dumps([asdict(key) for key in keys], default=str))
        return
    for key in keys:
        is_over = key.expires_at and key.expires_at < datetime.now(UTC)
        state = "revoked" if key.revoked_at else "expired" if is_over else "active "
        facts = [
            *["read-only"] * key.read_only,
            *([f"expires {key.expires_at:%Y-%m-%d}"] if key.expires_at else []),
            f"last used {key.last_used_at:%Y-%m-%d %H:%M} UTC" if key.last_used_at else "not used",
        ]
        typer.echo(
            f"{key.id}  {key.created_at:%Y-%m-%d}  {state}  {key.user}  ({', '.join(facts)})"
        )


@app.command()
def revoke(
    key: Annotated[str, typer.Argument(help="The key, or its id from `keys list`.")],
    data_dir: DataDir = None,
) -> None:
    """Make a key useless at once. Its user's data stay."""
    from service.users.keys import revoke_key

    with database_session(data_dir) as session:
        if not revoke_key(session, key):
            raise TrendsmithError("There is no such key. `trendsmith keys list` shows their ids.")
    typer.echo("Revoked.")


@contextmanager
def database_session(data_dir: Path | None) -> Iterator["Session"]:
    from trendsmith.embedded.database import reachable_database, transaction, upgrade

    settings, folder = server_settings(), DataFolder.at(data_dir)
    with reachable_database(folder, settings) as url:
        if not (settings.database_url or folder.state().get("url")):  # started just for us
            upgrade(url)
        with transaction(url) as session:
            yield session
