"""The result of one of a user's own jobs, which must have succeeded."""

from uuid import UUID

from service.backend import Backend
from service.jobs.store import get_succeeded_job
from service.outputs.store import load_for_readers, load_views
from service.outputs.views import ResultViews


def own_views(
    backend: Backend, user_id: UUID, job_id: UUID, *, for_readers: bool = False
) -> ResultViews:
    """`for_readers` also loads what only a board and a report need."""
    load = load_for_readers if for_readers else load_views
    with backend.reader() as session:
        return load(backend, session, get_succeeded_job(session, user_id, job_id))
