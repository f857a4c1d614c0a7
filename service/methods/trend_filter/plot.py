"""The plot of `trend_filter`."""

from matplotlib.figure import Figure

from service.methods.filtering.plot import (
    draw_legend,
    draw_series,
    heading,
    leading_series,
    time_figure,
)
from service.methods.filtering.plot.graph import graph_figure
from service.methods.filtering.schema import FilterSummary
from service.methods.trend_filter import METHOD
from service.methods.trend_filter.schema import TrendFilterParams
from service.results import Result


@METHOD.draws
def draw(result: Result[FilterSummary], params: TrendFilterParams) -> Figure:
    what = "Trend" if params.exposure is None else "Trend of the rate"
    if params.graph:
        return graph_figure(result, params, what)
    trend = result.tables["trend"]
    names = leading_series(trend)
    figure, axes = time_figure(result, "trend")
    draw_series(axes["trend"], trend, names)
    draw_legend(axes["legend"], names)
    axes["trend"].set_title(heading(what, result.summary, len(names), trend["series"].n_unique()))
    return figure
