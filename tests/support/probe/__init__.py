"""A method for testing the queue: it adds up a column, at whatever cost it is told to."""

from typing import Literal

from service.methods.base import Cost, Method, Params
from service.results import Summary
from service.tables import numbers


class ProbeParams(Params):
    shards: int = 0
    seconds: float = 0
    """Spent by each shard in one call of compiled code."""
    mishap: Literal["crash", "bug", "hoard"] | None = None
    claimed_seconds: float = 0
    ballast: int = 0
    """Bytes that each shard hands on."""
    alerts: list[str] = []  # noqa: RUF012


class ProbeSummary(Summary):
    total: float
    starts: list[float]
    ends: list[float]
    alerts: list[dict[str, str]]


METHOD = Method(
    name="probe",
    title="Probe",
    description="Adds up the column `y`.",
    params=ProbeParams,
    summary=ProbeSummary,
    prepare=lambda table, spec, params: numbers(table, "y", "data.columns"),
    cost=lambda inputs, params: Cost(params.claimed_seconds, 0, 0),
    example=lambda: {"data": {"table": {"y": [1, 2, 3]}}, "params": {}},
)
