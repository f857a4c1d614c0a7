"""API keys. Only their hashes are stored: 256 random bits need no slow hash."""

import hashlib
import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import bindparam, func, or_, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from service.db.engine import run
from service.db.models import ApiKey, Storage, User
from service.db.outages import DATABASE_AWAY
from service.results import Json

_CALLER = (
    select(
        ApiKey.user_id,
        User.quotas,
        ApiKey.read_only,
        ApiKey.expires_at,
        (ApiKey.last_used_at > func.now() - timedelta(minutes=1)).label("is_noted"),
    )
    .join(User)
    .where(ApiKey.sha256 == bindparam("sha256"), ApiKey.revoked_at.is_(None))
    .where(or_(ApiKey.expires_at.is_(None), ApiKey.expires_at > func.now()))
)
_USED = update(ApiKey).where(ApiKey.sha256 == bindparam("hash")).values(last_used_at=func.now())


@dataclass(frozen=True, slots=True)
class Caller:
    """Who holds a key, and what it allows."""

    user_id: UUID
    quotas: Json | None
    read_only: bool
    expires_at: datetime | None


@dataclass(frozen=True, slots=True)
class KeyInfo:
    id: UUID
    user: str
    created_at: datetime
    revoked_at: datetime | None
    read_only: bool
    expires_at: datetime | None
    last_used_at: datetime | None


def create_key(
    session: Session, user_name: str, *, read_only: bool = False, days: float | None = None
) -> str:
    """A new key for a user, who is created if need be."""
    session.execute(insert(User).values(name=user_name).on_conflict_do_nothing())
    user_id = session.execute(select(User.id).where(User.name == user_name)).scalar_one()
    session.execute(insert(Storage).values(user_id=user_id).on_conflict_do_nothing())
    key = f"tsk_{secrets.token_urlsafe(32)}"
    expires_at = None if days is None else func.now() + timedelta(days=days)
    session.add(
        ApiKey(user_id=user_id, sha256=digest(key), read_only=read_only, expires_at=expires_at)
    )
    return key


def caller_of(session: Session, key: str) -> Caller | None:
    """Notes the use of the key, to the minute."""
    row = run(session, _CALLER, sha256=digest(key)).first()
    if row is None:
        return None
    if not row.is_noted:
        with suppress(*DATABASE_AWAY):  # a database that cannot be written still serves reads
            run(session, _USED, hash=digest(key))
    return Caller(row.user_id, row.quotas, row.read_only, row.expires_at)


def list_keys(session: Session) -> list[KeyInfo]:
    rows = session.execute(select(ApiKey, User.name).join(User).order_by(ApiKey.created_at))
    return [
        KeyInfo(k.id, name, k.created_at, k.revoked_at, k.read_only, k.expires_at, k.last_used_at)
        for k, name in rows
    ]


def revoke_key(session: Session, key_or_id: str) -> bool:
    """False if there is no such key."""
    try:
        match = ApiKey.id == UUID(key_or_id)
    except ValueError:
        match = ApiKey.sha256 == digest(key_or_id)
    revoked_at = func.coalesce(ApiKey.revoked_at, func.now())
    revoked = update(ApiKey).where(match).values(revoked_at=revoked_at).returning(ApiKey.id)
    return session.scalar(revoked) is not None


def digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
