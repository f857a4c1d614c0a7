"""The plot of `density_spline`: one fit over its histogram, or many with their components."""

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.methods.density_spline import METHOD
from service.methods.density_spline.schema import DensitySplineParams, DensitySplineSummary
from service.methods.style import ACCENT, ALARM, FAINT, INK, MUTED, colour, legend
from service.methods.words import time_text
from service.results import Result

NAMED = 12  # more densities are shaded in their order, and only the ends named
DRAWN = 60
COMPONENTS = 3


@METHOD.draws
def draw(result: Result[DensitySplineSummary], params: DensitySplineParams) -> Figure:
    summary, tables = result.summary, result.tables
    if summary.histograms == 1:
        figure = Figure(figsize=(11, 4.4))
        plain, logged = figure.subplots(1, 2)
        _draw_one(plain, logged, result)
        return figure
    components = tables.get("components", pl.DataFrame({"component": []}))
    shown = components.partition_by("component")[:COMPONENTS] if len(components) else []
    figure = Figure(figsize=(11, 7.5 if shown else 4.5))
    top, *bottom = figure.subfigures(1 + bool(shown), squeeze=False).ravel()
    _draw_many(top.subplots(), tables["density"], summary)
    if shown:
        panels = bottom[0].subplots(1, len(shown), squeeze=False, sharey=True).ravel()
        for number, (axes, curves) in enumerate(zip(panels, shown, strict=True), start=1):
            _draw_component(axes, curves)
            axes.set_title(f"Component {number}: {summary.explained[number - 1]:.0%}")
        panels[0].legend(fontsize=9)
    return figure


def _draw_one(plain: Axes, logged: Axes, result: Result[DensitySplineSummary]) -> None:
    summary, curve, classes = result.summary, result.tables["density"], result.tables["classes"]
    edges = np.append(classes["lower"].to_numpy(), classes["upper"][-1])
    heights = classes["observed"].to_numpy() / np.diff(edges)
    plain.stairs(heights, edges, fill=True, color=FAINT, label="Histogram")
    plain.stairs(heights, edges, color=MUTED, linewidth=0.8)
    plain.plot(curve["x"], curve["density"], color=ACCENT, linewidth=2, label="Spline")
    plain.set_title(f"Density ({summary.edf:.1f} degrees of freedom)")
    plain.legend()

    logged.hlines(classes["clr"], edges[:-1], edges[1:], color=MUTED, label="Classes")
    logged.plot((edges[:-1] + edges[1:]) / 2, classes["clr"], "o", color=INK, markersize=3)
    logged.plot(curve["x"], curve["clr"], color=ACCENT, linewidth=2)
    knots, floor = summary.spline_knots, logged.get_xaxis_transform()
    logged.plot(knots, [0.015] * len(knots), "^", color=ALARM, transform=floor, label="Knots")
    logged.set_title("Centred log density")
    logged.margins(y=0.08)
    logged.legend()


def _draw_many(axes: Axes, density: pl.DataFrame, summary: DensitySplineSummary) -> None:
    count, key = summary.histograms, density.columns[0]
    points = len(density) // count
    places = np.linspace(0, count - 1, min(count, DRAWN)).round().astype(int).tolist()
    lines, names = [], []
    for place in places:
        curve = density.slice(place * points, points)
        ink = colour(place) if count <= NAMED else colormaps["viridis"](0.9 * place / (count - 1))
        width = 1.8 if count <= NAMED else 0.8
        lines += axes.plot(curve["x"], curve["density"], color=ink, linewidth=width)
        names.append(time_text(curve[key][0]))
    listed = range(count) if count <= NAMED else np.linspace(0, len(places) - 1, 5).astype(int)
    legend(axes, [lines[i] for i in listed], [names[i] for i in listed])
    some = f", {len(places)} shown" if len(places) < count else ""
    axes.set_title(f"{count:,} densities{some}")
    axes.set_ylim(bottom=0)


def _draw_component(axes: Axes, curves: pl.DataFrame) -> None:
    axes.plot(curves["x"], curves["mean"], color=INK, linewidth=1, label="Mean")
    axes.plot(curves["x"], curves["plus"], color=ALARM, label="+2 sd")
    axes.plot(curves["x"], curves["minus"], color=ACCENT, linestyle="--", label="−2 sd")
