"""Health and metrics, which need no key."""

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from pydantic import BaseModel, Field
from sqlalchemy import text

from service.db.outages import DISK_FULL, READ_ONLY, is_disk_full
from service.errors import UnavailableError
from service.http.guard import AppBackend
from service.http.problems import problems
from service.operations.metrics import Metrics
from service.queue.leases import live_workers
from service.settings import VERSION

router = APIRouter(tags=["Operations"])


class Health(BaseModel):
    status: str = "ok"
    version: str = VERSION


class Readiness(Health):
    workers: int = Field(description="Live worker processes. With none, jobs wait in the queue.")


@router.get("/healthz")
async def check_health() -> Health:
    """The process is alive."""
    return Health()


@router.get("/readyz", responses=problems(503))
def check_readiness(backend: AppBackend) -> Readiness:
    """A job can be accepted, which takes Postgres but neither the broker nor a worker."""
    if is_disk_full(backend.settings):
        raise UnavailableError(DISK_FULL)
    with backend.reader() as session:
        if session.scalar(text("SHOW transaction_read_only")) == "on":
            session.invalidate()  # after a failover, a new connection finds the new primary
            raise UnavailableError(READ_ONLY)
        return Readiness(workers=live_workers(session))


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def read_metrics(backend: AppBackend) -> Response:
    """For Prometheus."""
    return Response(generate_latest(Metrics(backend)), media_type=CONTENT_TYPE_PLAIN_0_0_4)
