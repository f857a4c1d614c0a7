"""A job as the API shows it."""

from datetime import datetime
from uuid import UUID

from pydantic import computed_field

from service.addresses import href
from service.db.models import JobStatus
from service.http.paging import Resource
from service.http.problems import Fault
from service.methods import get_method


class JobRead(Resource):
    method: str
    status: JobStatus
    progress: float
    """From 0 to 1. It never falls."""
    started_at: datetime | None
    finished_at: datetime | None
    time_limit: float
    error: Fault | None
    """Why it failed."""
    dataset_id: UUID | None
    """The version that it fits; null once that is deleted."""
    schedule_id: UUID | None
    shards_total: int
    """The pieces of work planned so far."""
    shards_done: int
    shards_retried: int
    """How often a piece was started again because its worker was lost."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def links(self) -> dict[str, str]:
        """What can be done with the job now."""
        job = href(f"/v1/jobs/{self.id}")
        links = {"self": job, "request": f"{job}/request", "result": f"{job}/result"}
        if self.finished_at is None:
            links["cancel"] = f"{job}/cancel"
        if self.status == JobStatus.SUCCEEDED:
            links |= {"plot": f"{job}/plot.png", "workbook": f"{job}/tables.xlsx"}
            links |= {"report": f"{job}/report.html", "board": f"{job}/board"}
            if get_method(self.method).has_diagnostics:
                links["diagnostics"] = f"{job}/plot.png?figure=diagnostics"
        return links
