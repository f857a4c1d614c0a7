"""The forward search for multivariate and compositional outliers."""

from typing import Any

import numpy as np

from service.methods.base import Cost, Lines, Method
from service.methods.forward_search.prepare import Cases, prepare
from service.methods.forward_search.schema import SIMULATED_STEPS, SearchParams, SearchSummary


def _cost(cases: Cases, params: SearchParams) -> Cost:
    n, parts = cases.values.shape
    seconds = 0.02 + 6e-7 * n * (20 + parts) + 4e-7 * n * parts**2
    seconds += params.simulations * (2e-3 + 2e-6 * n * parts)
    working = 40 * n * parts + 100 * parts**2 + 32 * SIMULATED_STEPS * params.simulations
    return Cost(seconds, working, n * (300 + 40 * parts))


def _example() -> dict[str, Any]:
    """Generated soil samples, of which the first four have eight times the usual clay."""
    grams = np.random.default_rng(3).lognormal(np.log([50, 35, 8]), 0.2, (60, 3))
    grams[:4, 2] *= 8
    sand, silt, clay = (100 * grams / grams.sum(axis=1, keepdims=True)).round(1).T.tolist()
    sites = [f"S{number:02}" for number in range(1, 61)]
    table = {"site": sites, "sand": sand, "silt": silt, "clay": clay}
    return {"data": {"table": table, "id": "site"}, "params": {"compositional": True}}


METHOD = Method(
    name="forward_search",
    title="Outliers",
    description=(
        "Which rows do not belong, and which columns make them stand out? The forward search "
        "finds outliers that hide one another, in measurements or in shares of a whole."
    ),
    params=SearchParams,
    summary=SearchSummary,
    prepare=prepare,
    takes="rows",
    cost=_cost,
    lines=(Lines("monitoring", x="m", series=None, points=None, line="d_min"),),
    example=_example,
)
