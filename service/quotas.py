"""Each user's share of the storage and of the queue."""

from uuid import UUID

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from service.db.models import Job, Owned, Storage
from service.errors import QuotaError
from service.settings import MIB, Settings


def charge(session: Session, user_id: UUID, size: int) -> int:
    """Add to a user's stored bytes, and return the total.

    The row stays locked until the commit, so what the caller counts for this user stays true.
    """
    return session.execute(
        update(Storage)
        .where(Storage.user_id == user_id)
        .values(stored_bytes=Storage.stored_bytes + size)
        .returning(Storage.stored_bytes)
    ).scalar_one()


def reserve_storage(session: Session, user_id: UUID, size: int, settings: Settings) -> None:
    total = charge(session, user_id, size)
    if total > settings.max_stored_bytes:
        raise QuotaError(
            f"Your datasets and results would take {total / MIB:,.1f} MiB, and your limit is "
            f"{settings.max_stored_bytes / MIB:,.1f} MiB. Delete some, or ask for a higher one."
        )


def reserve_queue_place(session: Session, user_id: UUID, settings: Settings) -> None:
    unfinished = select(func.count()).where(Job.user_id == user_id, Job.finished_at.is_(None))
    if session.execute(unfinished).scalar_one() >= settings.max_queued_jobs:
        raise QuotaError(
            f"You have {settings.max_queued_jobs} unfinished jobs, which is your limit. "
            "Wait for some to end, or cancel them."
        )


def reserve_row(session: Session, user_id: UUID, model: type[Owned], limit: int) -> None:
    charge(session, user_id, 0)
    if session.execute(select(func.count()).where(model.user_id == user_id)).scalar_one() >= limit:
        raise QuotaError(
            f"You have {limit} {model.__tablename__}, which is your limit. Delete one first."
        )
