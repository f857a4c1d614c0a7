"""Fitted values on a drawing of their graph."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from service.methods.filtering.plot import heading, leading_series
from service.methods.filtering.plot.layout import graph_layout
from service.methods.filtering.prepare import named_graph
from service.methods.filtering.schema import FilterSummary, TrendParams
from service.methods.style import ALARM, BACKING, INK, MUTED, label
from service.results import Result
from service.tables.table import FloatArray

_MOST_LABELS = 60
_MOST_MAPS = 4


class GraphDrawing:
    """One layout, on which any number of values can be drawn."""

    def __init__(self, result: Result[FilterSummary], params: TrendParams) -> None:
        self.nodes = result.tables["trend"]["node"].unique(maintain_order=True).to_list()
        self._edges = named_graph(self.nodes, params.graph or []).edges
        self._places = graph_layout(len(self.nodes), self._edges)
        self._knots = result.tables["knots"]

    def draw(self, axes: Axes, values: FloatArray, title: str) -> None:
        """Nodes shaded by value. Knots are red, the larger the bolder: edges, or rings at nodes."""
        n, places = len(self.nodes), self._places
        area = float(np.clip(9000 / n, 4, 320))
        axes.add_collection(LineCollection(list(places[self._edges]), color=MUTED, lw=0.5))
        self._draw_knots(axes, area)
        x, y = places.T
        dots = axes.scatter(x, y, c=values, s=area, cmap="YlGnBu", ec=MUTED, lw=0.4, zorder=3)
        axes.figure.colorbar(dots, ax=axes, shrink=0.6, pad=0.01, aspect=30)
        if n <= _MOST_LABELS:
            for name, place in zip(self.nodes, places, strict=True):
                axes.annotate(
                    label(name, 14),
                    tuple(place),
                    xytext=(0, -np.sqrt(area) / 2 - 7),
                    textcoords="offset points",
                    ha="center",
                    size=7,
                    color=INK,
                    bbox=BACKING,
                )
        axes.set_title(title)
        axes.set_axis_off()

    def _draw_knots(self, axes: Axes, area: float) -> None:
        if self._knots.is_empty():
            return
        size = self._knots["size"].to_numpy()
        weight = size / size.max()
        index = {name: place for place, name in enumerate(self.nodes)}
        columns = ["node"] if "node" in self._knots else ["source", "target"]
        ends = self._places[[[index[name] for name in row] for row in self._knots[columns].rows()]]
        if len(columns) == 1:
            x, y = ends[:, 0].T
            axes.scatter(x, y, s=area * (1 + 1.4 * weight), color=ALARM, lw=0, zorder=2)
        else:
            axes.add_collection(LineCollection(list(ends), color=ALARM, lw=3.5 * weight))


def graph_figure(result: Result[FilterSummary], params: TrendParams, what: str) -> Figure:
    """One map for each of the leading series."""
    trend = result.tables["trend"]
    names, drawing = leading_series(trend, _MOST_MAPS), GraphDrawing(result, params)
    columns = min(len(names), 2)
    rows = -(-len(names) // columns)
    figure = Figure(figsize=(12, 4.5 * rows if columns > 1 else 7))
    for place, name in enumerate(names, start=1):
        values = trend.filter(pl.col("series") == name)["fitted"].to_numpy()
        drawing.draw(figure.add_subplot(rows, columns, place), values, label(name))
    title = heading(what, result.summary, len(names), trend["series"].n_unique())
    knots = "; knots in red" if result.summary.knots else ""
    figure.suptitle(title + knots, x=0.01, ha="left", weight="bold")
    return figure
