"""The two servers and the settings, as every part of the service receives them."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from psycopg.errors import UndefinedTable
from sqlalchemy import event
from sqlalchemy.orm import sessionmaker

from service.db.engine import connect
from service.db.models import REVISION
from service.errors import NewerSchemaError, SchemaError
from service.queue.broker import Broker
from service.settings import Settings


class Backend:
    """Connects lazily, so a process starts while either server is away."""

    def __init__(self, settings: Settings) -> None:
        if not (settings.database_url and settings.broker_url):
            raise ValueError("Set both TRENDSMITH_DATABASE_URL and TRENDSMITH_BROKER_URL.")
        self.settings = settings
        self.broker = Broker(settings.broker_url)
        # Plain reads need no BEGIN and COMMIT, which would triple their round trips.
        self._engines = (
            connect(settings.database_url, idle_seconds=max(settings.lease_seconds, 10)),
            connect(settings.database_url, autocommit=True),
        )
        self.transaction = sessionmaker(self._engines[0], expire_on_commit=False).begin
        self.reader = sessionmaker(self._engines[1])
        self.knows_schema = False
        for engine in self._engines:
            event.listen(engine, "connect", self._check_schema)

    def close(self) -> None:
        self.broker.close()
        for engine in self._engines:
            engine.dispose()

    def _check_schema(self, connection: Any, _: object) -> None:
        """Until it has fitted once. A running process then outlasts the migration of an upgrade."""
        if self.knows_schema:
            return
        try:
            (found,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
        except UndefinedTable:
            found = ""
        connection.rollback()
        if found > REVISION:
            raise NewerSchemaError
        if found < REVISION:
            raise SchemaError("The database lacks this release's tables. Run `trendsmith migrate`.")
        self.knows_schema = True


InHelper = Callable[[UUID, Callable[[Backend], Any]], Any]
"""Runs a user's heavy work in one of the API's helper processes, and waits for it."""
