"""The method `density_spline`: histograms as smooth densities."""

from service.methods.base import Lines, Method
from service.methods.densities.examples import customer_ages
from service.methods.densities.prepare.checks import spline_cost
from service.methods.density_spline.prepare import prepare
from service.methods.density_spline.schema import DensitySplineParams, DensitySplineSummary

METHOD = Method(
    name="density_spline",
    title="Density from a histogram",
    description=(
        "What smooth distribution lies behind these counts? Turns histograms with unequal, open or "
        "empty classes, or raw samples, into densities, and finds how several of them differ."
    ),
    params=DensitySplineParams,
    summary=DensitySplineSummary,
    prepare=prepare,
    cost=lambda found, params: spline_cost(found, params, len(found) + 4 * params.components),
    lines=(Lines("density", x="x", series=None, points=None, line="density"),),
    example=lambda: customer_ages(months=1),
    takes="histograms",
)
