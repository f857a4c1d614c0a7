"""Bring a database up to date."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from service.db.engine import Lock
from service.errors import NewerSchemaError


def migrate(session: Session, revision: str = "head") -> None:
    """Apply the missing revisions in this transaction; safe to run from several processes."""
    session.execute(select(func.pg_advisory_xact_lock(int(Lock.MIGRATE))))
    config = Config(attributes={"connection": session.connection()})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        raise NewerSchemaError from error
