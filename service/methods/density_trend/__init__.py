"""The method `density_trend`: when a distribution changed its shape."""

from service.methods.base import Lines, Method
from service.methods.densities.examples import customer_ages
from service.methods.density_trend.prepare import cost, prepare
from service.methods.density_trend.schema import DensityTrendParams, DensityTrendSummary

METHOD = Method(
    name="density_trend",
    title="Trend in a distribution",
    description=(
        "When did this distribution change its shape? From a histogram or a sample at each time, "
        "gives a density at each time, its quantiles over time, and the dates at which it turned."
    ),
    params=DensityTrendParams,
    summary=DensityTrendSummary,
    prepare=prepare,
    has_diagnostics=True,
    cost=cost,
    kernels=("trend.chain", "turns"),
    lines=(Lines("quantiles", series="level", line="value"),),
    example=lambda: customer_ages(months=48),
    takes="histograms",
)
