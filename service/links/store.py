"""A link's token is 256 random bits, of which only the hash is stored."""

import secrets
from datetime import timedelta
from uuid import UUID, uuid4

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from service.db.engine import database_time
from service.db.models import Link
from service.users.keys import digest

USUAL_DAYS = 30


def create_link(
    session: Session,
    user_id: UUID,
    base: str,
    *,
    job_id: UUID | None = None,
    schedule_id: UUID | None = None,
    days: float = USUAL_DAYS,
) -> tuple[Link, str]:
    """The link, and its address below `base`, which cannot be shown again."""
    token = f"tsl_{secrets.token_urlsafe(32)}"
    link = Link(id=uuid4(), user_id=user_id, job_id=job_id, schedule_id=schedule_id)
    link.sha256, link.expires_at = digest(token), database_time(session) + timedelta(days=days)
    session.add(link)
    return link, f"{base}/shared/{token}"


def find_link(session: Session, token: str) -> Link | None:
    return session.scalar(
        select(Link).where(Link.sha256 == digest(token), Link.expires_at > func.now())
    )
