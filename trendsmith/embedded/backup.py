"""Backups of the embedded database, in pg_dump's custom format."""

import os
import subprocess
from pathlib import Path
from typing import IO, Any

import psycopg

from trendsmith.embedded.children import supervising
from trendsmith.embedded.database import upgrade
from trendsmith.embedded.folder import DataFolder
from trendsmith.embedded.postgres import DATABASE, database_url, programs, start_postgres
from trendsmith.errors import TrendsmithError

_DRAFT = "restoring"


def back_up(url: str, target: Path) -> None:
    """A consistent snapshot, taken while jobs run. It holds users' data, so only we may read it."""
    draft = target.with_name(f"{target.name}.partial")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            _run("pg_dump", "--format=custom", url, stdout=file)
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def restore(folder: DataFolder, source: Path, *, replace: bool) -> None:
    """The folder's own database is touched only once the backup has been read in full."""
    had_database = (folder.postgres / "data").exists()
    with supervising(folder) as children:
        url = start_postgres(children)
        if had_database and not replace and _has_tables(url):
            raise TrendsmithError(
                f"{folder.path} already holds a database. Restore into a new --data-dir, or add "
                "--replace to discard what is there."
            )
        draft = database_url(children.run_dir, _DRAFT)
        with psycopg.connect(database_url(children.run_dir, "postgres"), autocommit=True) as admin:
            admin.execute(f"DROP DATABASE IF EXISTS {_DRAFT}")
            admin.execute(f"CREATE DATABASE {_DRAFT}")
            with source.open("rb") as file:
                _run("pg_restore", "--no-owner", "--no-acl", "-1", f"--dbname={draft}", stdin=file)
            if not _has_tables(draft):
                raise TrendsmithError(f"{source} is not a backup of Trendsmith. Choose another.")
            upgrade(draft)
            admin.execute("DROP DATABASE IF EXISTS replaced")
            with admin.transaction():
                admin.execute(f"ALTER DATABASE {DATABASE} RENAME TO replaced")
                admin.execute(f"ALTER DATABASE {_DRAFT} RENAME TO {DATABASE}")
            admin.execute("DROP DATABASE replaced")


def _has_tables(url: str) -> bool:
    with psycopg.connect(url) as connection:
        return connection.execute("SELECT to_regclass('api_keys')").fetchone() != (None,)


def _run(program: str, *arguments: str, **streams: IO[Any]) -> None:
    done = subprocess.run(
        [programs() / program, *arguments],
        stdin=streams.get("stdin"),
        stdout=streams.get("stdout"),
        stderr=subprocess.PIPE,
        text=True,
    )
    if done.returncode:
        raise TrendsmithError(f"Nothing was changed. {done.stderr.strip()}")
