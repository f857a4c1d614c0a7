"""API keys. Only their hashes are stored: 256 random bits need no slow hash."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from sqlalchemy import bindparam, func, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from service.db.engine import run
from service.db.models import ApiKey, Storage, User

_OWNER = select(ApiKey.user_id).where(
    ApiKey.sha256 == bindparam("sha256"), ApiKey.revoked_at.is_(None)
)


@dataclass(frozen=True, slots=True)
class KeyInfo:
    id: UUID
    user: str
    created_at: datetime
    revoked_at: datetime | None


def create_key(session: Session, user_name: str) -> str:
    """A new key for a user, who is created if need be."""
    session.execute(insert(User).values(name=user_name).on_conflict_do_nothing())
    user_id = session.execute(select(User.id).where(User.name == user_name)).scalar_one()
    session.execute(insert(Storage).values(user_id=user_id).on_conflict_do_nothing())
    key = f"tsk_{secrets.token_urlsafe(32)}"
    session.add(ApiKey(user_id=user_id, sha256=_digest(key)))
    return key


def owner_of(session: Session, key: str) -> UUID | None:
    return run(session, _OWNER, sha256=_digest(key)).scalar()


def list_keys(session: Session) -> list[KeyInfo]:
    rows = session.execute(
        select(ApiKey.id, User.name, ApiKey.created_at, ApiKey.revoked_at)
        .join(User)
        .order_by(ApiKey.created_at)
    )
    return [KeyInfo(*row) for row in rows]


def revoke_key(session: Session, key_or_id: str) -> bool:
    """False if there is no such key."""
    try:
        match = ApiKey.id == UUID(key_or_id)
    except ValueError:
        match = ApiKey.sha256 == _digest(key_or_id)
    revoked_at = func.coalesce(ApiKey.revoked_at, func.now())
    revoked = update(ApiKey).where(match).values(revoked_at=revoked_at).returning(ApiKey.id)
    return session.scalar(revoked) is not None


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
