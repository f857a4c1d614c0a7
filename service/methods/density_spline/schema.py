"""The options and the summary of `density_spline`."""

from pydantic import Field

from service.methods.densities.schema import SplineFigures, SplineParams
from service.results import Summary


class DensitySplineParams(SplineParams):
    components: int = Field(3, ge=0, le=200)
    """With several histograms, how many principal components to give curves and scores for."""


class DensitySplineSummary(Summary, SplineFigures):
    objective: float
    """(1 - alpha) times the roughness plus alpha times the squared error, over all histograms."""
    explained: list[float]
    """Each principal component's share of the variance; empty for one histogram."""
