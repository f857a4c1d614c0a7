"""Bring a database up to date."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from sqlalchemy.orm import Session

from service.db.engine import Lock, connect, hold


def migrate(url: str, revision: str = "head") -> None:
    """Apply the missing revisions in one transaction; safe to run from several processes."""
    engine = connect(url)
    try:
        with Session(engine) as session, session.begin():
            hold(session, Lock.MIGRATE)
            config = Config(attributes={"connection": session.connection()})
            config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
            command.upgrade(config, revision)
    finally:
        engine.dispose()
