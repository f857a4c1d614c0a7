"""The histogram of job durations, kept in Postgres so that every API process reports the same."""

import math

from sqlalchemy import text
from sqlalchemy.orm import Session

from service.db.engine import run
from service.db.models import Job

BOUNDS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600, math.inf)

_COUNT = text("""
    INSERT INTO duration_buckets AS bucket (method, status, upper_seconds, jobs, seconds)
    VALUES (:method, :status, :upper, 1, :seconds)
    ON CONFLICT (method, status, upper_seconds)
    DO UPDATE SET jobs = bucket.jobs + 1, seconds = bucket.seconds + :seconds
""")


def record_duration(session: Session, job: Job) -> None:
    started, finished = job.started_at, job.finished_at
    seconds = (finished - started).total_seconds() if started and finished else 0.0
    upper = float(next(bound for bound in BOUNDS if seconds <= bound))
    run(session, _COUNT, method=job.method, status=str(job.status), upper=upper, seconds=seconds)
