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
from service.methods.filtering.plot.pieces import draw_slopes
from service.methods.filtering.schema import FilterSummary
from service.methods.style import label
from service.methods.trend_filter import METHOD
from service.methods.trend_filter.schema import TrendFilterParams
from service.results import Result

_MOST_PANELS = 5


@METHOD.draws
def draw(result: Result[FilterSummary], params: TrendFilterParams) -> Figure:
    what = "Trend" if params.exposure is None else "Trend of the rate"
    if params.graph:
        return graph_figure(result, params, what)
    trend, summary, pieces = result.tables["trend"], result.summary, result.tables.get("pieces")
    names = leading_series(trend)
    title = heading(what, summary, len(names), trend["series"].n_unique())
    if len(names) <= _MOST_PANELS and any(each.code == "unlike_scales" for each in result.warnings):
        panels = [f"series {index}" for index in range(len(names))]
        figure, axes = time_figure(result, *panels, equal=True)
        for index, (panel, name) in enumerate(zip(panels, names, strict=True)):
            draw_series(axes[panel], trend, [name], first=index)
            axes[panel].set_ylabel(label(name))
        axes[panels[0]].set_title(title)
    else:
        has_slopes = pieces is not None and params.order > 0 and pieces["scale"].n_unique() == 1
        figure, axes = time_figure(result, "trend", *["slopes"] * has_slopes)
        draw_series(axes["trend"], trend, names)
        axes["trend"].set(title=title, ylabel=label(names[0]) if len(names) == 1 else "value")
        if pieces is not None and has_slopes:
            draw_slopes(axes["slopes"], pieces, names, summary.time_unit)
    draw_legend(axes["legend"], names)
    return figure
