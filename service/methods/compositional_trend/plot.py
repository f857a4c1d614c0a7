"""The plot of `compositional_trend`: shares, growth advantages and turning points."""

from collections.abc import Sequence

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from service.methods.compositional_trend import METHOD
from service.methods.compositional_trend.schema import CompositionParams, CompositionSummary
from service.methods.filtering.plot import (
    draw_legend,
    draw_series,
    heading,
    leading_series,
    time_figure,
)
from service.methods.filtering.plot.graph import graph_figure
from service.methods.filtering.plot.pieces import draw_slopes
from service.methods.style import BACKING, INK, colour, label
from service.methods.words import unit_text
from service.results import Result

_VISIBLE_SHARE = 0.01  # the growth of smaller parts is mostly noise, and would crowd the panel


@METHOD.draws
def draw(result: Result[CompositionSummary], params: CompositionParams) -> Figure:
    if params.graph:
        return graph_figure(result, params, "Fitted shares")
    trend, summary = result.tables["trend"], result.summary
    names = leading_series(trend)
    figure, axes = time_figure(result, "shares", *(["growth"] if params.order else []))
    draw_shares(axes["shares"], trend, names)
    draw_legend(axes["legend"], names)
    axes["shares"].set_title(heading("Shares", summary, len(names), trend["series"].n_unique()))
    if params.order and "pieces" in result.tables:
        draw_slopes(axes["growth"], result.tables["pieces"], names, summary.time_unit)
    elif params.order:
        _draw_growth(axes["growth"], result, names)
    return figure


def draw_shares(axes: Axes, trend: pl.DataFrame, names: Sequence[str]) -> None:
    """The shares, with each part that was ever the largest named at its peak."""
    draw_series(axes, trend, names)
    leaders = trend.filter(pl.col("fitted") == pl.col("fitted").max().over("time"))
    for index, name in enumerate(names):
        lead = leaders.filter(pl.col("series") == name)
        if len(lead) < 0.015 * len(leaders) or lead.is_empty():
            continue
        plateau = lead.filter(pl.col("fitted") >= 0.98 * pl.col("fitted").max())
        peak = plateau.row(len(plateau) // 2, named=True)
        along = leaders["time"].search_sorted(peak["time"]) / len(leaders)
        axes.annotate(
            label(name, 16),
            (peak["time"], peak["fitted"]),
            xytext=(0, 6),
            textcoords="offset points",
            ha="left" if along < 0.03 else "right" if along > 0.97 else "center",
            size=9,
            weight="bold",
            color=colour(index),
            bbox=BACKING,
        )
    axes.set_ylim(0, min(axes.get_ylim()[1] * 1.04, 1.08))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel("share")


def _draw_growth(axes: Axes, result: Result[CompositionSummary], names: Sequence[str]) -> None:
    trend, unit = result.tables["trend"], result.summary.time_unit
    is_visible = trend["fitted"].is_between(_VISIBLE_SHARE, 1 - _VISIBLE_SHARE)
    growth = result.tables["growth"].with_columns(
        pl.when(is_visible).then(pl.exclude("time", "series")), trend["extrapolated"]
    )
    draw_series(axes, growth, names, "growth")
    axes.axhline(0, color=INK, lw=0.8)
    axes.set_title("Growth advantage over the other parts, at shares from 1% to 99%")
    axes.set_ylabel(f"log odds per {unit_text(unit)}")
