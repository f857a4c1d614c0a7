"""The plot of `functional_trend`: the fitted curves, and where their scores turn."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.methods.filtering.plot import draw_series, draw_turns, heading
from service.methods.filtering.plot.graph import GraphDrawing
from service.methods.filtering.plot.pieces import mark_turns
from service.methods.functional_trend import METHOD
from service.methods.functional_trend.schema import FunctionalParams, FunctionalSummary
from service.methods.style import MUTED, colour, label, legend
from service.methods.words import time_text
from service.results import Result
from service.tables.table import FloatArray

_MOST_ROWS = 600
_MOST_COMPONENTS = 4
_CURVES_SHOWN = 5


@METHOD.draws
def draw(result: Result[FunctionalSummary], params: FunctionalParams) -> Figure:
    return _over_graph(result, params) if params.graph else _over_time(result)


def _over_time(result: Result[FunctionalSummary]) -> Figure:
    trend, turns = result.tables["trend"], result.tables["turning_points"]
    has_stems = len(turns) > 0 and "pieces" not in result.tables
    mosaic: list[Any] = [
        ["surface", "curves"],
        ["scores", "components"],
        *[["turns", "."]] * has_stems,
    ]
    heights = [3, 2.3, 1.4][: len(mosaic)]
    figure = Figure(figsize=(12, sum(heights) + 1.3))
    axes = figure.subplot_mosaic(mosaic, width_ratios=[2.5, 1], height_ratios=heights)
    grid, fitted = _matrix(trend, "fitted")
    times = trend["time"].gather_every(len(grid))
    every = -(-len(times) // _MOST_ROWS)
    mesh = axes["surface"].pcolormesh(
        times.to_numpy()[::every], grid, fitted[::every].T, cmap="YlGnBu", rasterized=True
    )
    figure.colorbar(mesh, cax=axes["surface"].inset_axes((1.01, 0, 0.015, 1)))
    axes["surface"].set(title=heading("Fitted curves", result.summary), ylabel="position")
    shown = np.unique(np.linspace(0, len(times) - 1, _CURVES_SHOWN).astype(int)).tolist()
    shades = [colormaps["plasma"](at) for at in np.linspace(0, 0.8, len(shown))]
    _draw_curves(axes["curves"], trend, {time_text(times[i]): i for i in shown}, shades)
    axes["curves"].set_title("Some of them, with the data")
    _draw_components(axes["components"], axes["scores"], result)
    axes["scores"].sharex(axes["surface"])
    axes[mosaic[-1][0]].set_xlabel("time")
    if has_stems:
        axes["turns"].sharex(axes["surface"])
        draw_turns(axes["turns"], turns, [axes["surface"], axes["scores"]])
    else:
        mark_turns([axes["scores"], axes["surface"]], turns, result.tables["trend"]["time"])
    return figure


def _over_graph(result: Result[FunctionalSummary], params: FunctionalParams) -> Figure:
    trend, drawing = result.tables["trend"], GraphDrawing(result, params)
    figure = Figure(figsize=(12, 9))
    on_graph, curves = figure.subplots(2, height_ratios=[1.7, 1])
    grid, fitted = _matrix(trend, "fitted")
    means = fitted.mean(axis=1)
    knots = "; knots in red" if result.summary.knots else ""
    drawing.draw(on_graph, means, heading("Mean of each fitted curve", result.summary) + knots)
    shown = np.argsort(-means, kind="stable")[: _CURVES_SHOWN - 1].tolist()
    curves.plot(grid, fitted[:: -(-len(fitted) // 100)].T, color=MUTED, lw=0.4, alpha=0.35)
    shades = [colour(index) for index in range(len(shown))]
    _draw_curves(curves, trend, {drawing.nodes[i]: i for i in shown}, shades)
    curves.set_title("Fitted curves; the highest with their data")
    return figure


def _matrix(trend: pl.DataFrame, column: str) -> tuple[FloatArray, FloatArray]:
    """The (H,) grid and the (n, H) values."""
    grid = trend["position"].unique(maintain_order=True).to_numpy()
    return grid, trend[column].to_numpy().reshape(-1, len(grid))


def _draw_curves(axes: Axes, trend: pl.DataFrame, rows: dict[str, int], shades: list[Any]) -> None:
    (grid, fitted), (_, observed) = _matrix(trend, "fitted"), _matrix(trend, "observed")
    lines = []
    for row, shade in zip(rows.values(), shades, strict=False):
        axes.plot(grid, observed[row], "o", color=shade, ms=2.5, alpha=0.4, mew=0)
        lines += axes.plot(grid, fitted[row], color=shade, lw=1.6, zorder=3)
    legend(axes, lines, list(rows))
    if not trend["series"][0].replace(".", "").isdigit():
        ticks = np.unique(np.linspace(0, len(grid) - 1, 5).astype(int)).tolist()
        axes.set_xticks(grid[ticks], [label(trend["series"][tick], 10) for tick in ticks])
    axes.set(xlabel="position", ylabel="value")
    axes.margins(x=0.01)


def _draw_components(shapes: Axes, scores: Axes, result: Result[FunctionalSummary]) -> None:
    leading = result.tables["variance"].head(_MOST_COMPONENTS)
    numbers = leading["component"].to_list()
    by_name = result.tables["scores"].with_columns(series=pl.col("component").cast(pl.String))
    draw_series(scores, by_name, [str(number) for number in numbers])
    scores.set(title="Scores of the leading components", ylabel="score")
    lines = []
    for index, number in enumerate(numbers):
        shape = result.tables["components"].filter(pl.col("component") == number)
        lines += shapes.plot(shape["position"], shape["value"], color=colour(index), lw=1.6)
    legend(shapes, lines, [f"{share:.1%}" for share in leading["share"]])
    shapes.set(title="Components, by variance", xlabel="position", ylabel="weight")
