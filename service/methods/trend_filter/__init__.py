"""The method `trend_filter`: series that change course at shared times."""

from service.methods.base import Method
from service.methods.filtering.examples import bent_series
from service.methods.filtering.prepare.costs import filter_cost
from service.methods.filtering.schema import FilterSummary
from service.methods.trend_filter.prepare import prepare
from service.methods.trend_filter.schema import TrendFilterParams

METHOD = Method(
    name="trend_filter",
    title="Trend filter",
    description=(
        "When did these series change course? Fits a piecewise constant, straight or curved trend "
        "to one or many series, over time or over a graph, and dates its turning points."
    ),
    params=TrendFilterParams,
    summary=FilterSummary,
    prepare=prepare,
    has_diagnostics=True,
    cost=lambda rows, params: filter_cost(rows, params, params.loss),
    kernels=("trend.chain", "turns"),
    example=lambda: {
        "data": {"table": bent_series(), "time": "week_start"},
        "params": {"order": 1},
    },
)
