"""Connections to Postgres."""

from datetime import datetime
from enum import IntEnum
from typing import Any

import orjson
from sqlalchemy import Engine, create_engine, func, make_url, select
from sqlalchemy.exc import InterfaceError, InternalError, OperationalError, TimeoutError
from sqlalchemy.orm import Session

DATABASE_AWAY = (OperationalError, InterfaceError, InternalError, TimeoutError)
"""The errors that trying again later may cure."""


class Lock(IntEnum):
    """Postgres advisory locks."""

    MIGRATE = 0x7453_0001
    CLAIM = 0x7453_0002
    SWEEP = 0x7453_0003


def connect(url: str, *, idle_seconds: float = 60, pool_size: int = 10) -> Engine:
    """A lazy pool. Transactions idle for `idle_seconds` end, freeing a frozen process's locks."""
    parsed = make_url(url).set(drivername="postgresql+psycopg")
    options = (
        f"-c timezone=UTC -c jit=off -c idle_in_transaction_session_timeout={idle_seconds:.0f}s"
        f" {parsed.query.get('options', '')}"
    )
    return create_engine(
        parsed,
        pool_size=pool_size,
        max_overflow=pool_size,
        pool_timeout=10,
        pool_pre_ping=True,
        hide_parameters=True,  # they hold users' data and secrets, and errors are logged
        json_serializer=_to_json,
        json_deserializer=orjson.loads,
        connect_args={"connect_timeout": 5, "tcp_user_timeout": 15_000, "options": options},
    )


def hold(session: Session, lock: Lock) -> None:
    """Wait for a lock, and keep it until the transaction ends."""
    session.execute(select(func.pg_advisory_xact_lock(int(lock))))


def database_time(session: Session) -> datetime:
    """The one clock that all processes share."""
    return session.execute(select(func.clock_timestamp())).scalar_one()


def _to_json(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)  # NaN and infinity become null
