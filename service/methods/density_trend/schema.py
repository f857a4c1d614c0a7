"""The options and the summary of `density_trend`."""

from typing import Literal

from service.methods.densities.schema import SplineFigures, SplineParams
from service.methods.filtering.schema import BandParams, FilterSummary


class DensityTrendParams(BandParams, SplineParams):
    loss: Literal["squared", "huber"] = "squared"
    """`huber` resists single histograms that are far from their neighbours."""
    time_weighting: Literal["equal", "counts"] = "equal"
    """`counts` trusts each time in proportion to its number of observations."""
    joint: bool = True
    """Always true: separate filters would give other densities in another basis."""


class DensityTrendSummary(FilterSummary, SplineFigures):
    spline_objective: float
    """The objective of the splines, over all histograms; `objective` is that of the trend."""
    sparse_share: float
    """The share of the variation, of histograms or of the trend, that sparse classes cause."""
