"""The method `density_spline`: histograms as smooth densities."""

from pydantic import Field

from service.methods.base import Method
from service.methods.densities.checks import refuse_unobserved, spline_memory
from service.methods.densities.examples import customer_ages
from service.methods.densities.inputs import Distributions
from service.methods.densities.reading import read_distributions
from service.methods.densities.schemas import SplineFigures, SplineParams
from service.results import Summary
from service.tables import DataSpec, Table


class DensitySplineParams(SplineParams):
    components: int = Field(3, ge=0, le=200)
    """With several histograms, how many principal components to give curves and scores for."""


class DensitySplineSummary(Summary, SplineFigures):
    objective: float
    """(1 - alpha) times the roughness plus alpha times the squared error, over all histograms."""
    explained: list[float]
    """Each principal component's share of the variance; empty for one histogram."""


def prepare(table: Table, spec: DataSpec, params: DensitySplineParams) -> Distributions:
    found = read_distributions(table, spec, params)
    refuse_unobserved(found)
    return found


METHOD = Method(
    title="Density from a histogram",
    description=(
        "What smooth distribution lies behind these counts? Turns histograms with unequal, open or "
        "empty classes, or raw samples, into densities, and finds how several of them differ."
    ),
    params=DensitySplineParams,
    summary=DensitySplineSummary,
    prepare=prepare,
    memory=lambda found, params: spline_memory(found, params, len(found) + 4 * params.components),
    example=lambda: customer_ages(months=1),
    reads_histograms=True,
)
