"""Panels along time: series with their fit, and turning points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from service.methods.filtering.plot.pieces import mark_turns
from service.methods.filtering.schema import FilterSummary
from service.methods.style import INK, MUTED, colour, label, legend
from service.methods.words import count_text, time_text
from service.results import Result

MOST_SERIES = 16  # as many as the palette has colours
_MOST_POINTS = 3000  # of one series; a figure has fewer pixels across
_MOST_TURNS = 300
_NAMED_TURNS = 4


def time_figure(
    result: Result[FilterSummary], *panels: str, equal: bool = False
) -> tuple[Figure, dict[str, Axes]]:
    """Panels over one time axis, the first the tallest, with the turns and room for a legend."""
    turns = result.tables["turning_points"]
    has_stems = len(turns) > 0 and "pieces" not in result.tables
    names = [*panels, *(["turns"] if has_stems else [])]
    heights = [2.2 if equal else 4.0, *(1.3 if name == "turns" else 2.2 for name in names[1:])]
    mosaic: list[Any] = [[name, "legend"] for name in names]
    figure = Figure(figsize=(12, sum(heights) + 0.8))
    axes = figure.subplot_mosaic(mosaic, width_ratios=[6.5, 1], height_ratios=heights)
    for name in names[1:]:
        axes[name].sharex(axes[names[0]])
    axes["legend"].set_axis_off()
    axes[names[-1]].set_xlabel("time")
    above = [axes[name] for name in panels]
    if has_stems:
        draw_turns(axes["turns"], turns, above)
    else:
        mark_turns(above, turns, result.tables["trend"]["time"])
    return figure, axes


def heading(what: str, summary: FilterSummary, shown: int = 0, total: int = 0) -> str:
    facts = [f"{shown} of {total} shown"] if shown < total else []
    if summary.turns is None:
        facts.insert(0, "a λ for each" if summary.lam is None else f"λ = {summary.lam:.3g}")
    else:
        what += f", with {count_text(summary.turns, 'turning point')}".replace(" 0 ", " no ")
    return (
        what + f" ({', '.join(facts)})" * bool(facts) + ": not converged" * (not summary.converged)
    )


def leading_series(trend: pl.DataFrame, most: int = MOST_SERIES) -> list[str]:
    """The names of the series with the largest peaks, in the order of the table."""
    peaks = trend.group_by("series", maintain_order=True).agg(peak=pl.col("fitted").abs().max())
    kept = peaks.with_row_index().top_k(most, by=["peak", "index"], reverse=[False, True])
    return kept.sort("index")["series"].to_list()


def draw_series(
    axes: Axes, table: pl.DataFrame, names: Sequence[str], value: str = "fitted", first: int = 0
) -> None:
    """A line for each name, dashed where extrapolated, with any observations and band.

    Where there are tested pieces, they are the bold line. Colours count from `first`.
    """
    for index, name in enumerate(names, start=first):
        series = table.filter(pl.col("series") == name)
        series = series.gather_every(-(-len(series) // _MOST_POINTS))
        time, line, shade = series["time"].to_numpy(), series[value].to_numpy(), colour(index)
        if "observed" in series:
            size = float(np.clip(40 / np.sqrt(len(series)), 1.5, 4))
            observed = series["observed"].to_numpy()
            axes.plot(time, observed, "o", color=shade, ms=size, alpha=0.4, mew=0)
        if "lower" in series:
            limits = series["lower"].to_numpy(), series["upper"].to_numpy()
            axes.fill_between(time, *limits, color=shade, alpha=0.18, lw=0)
        if "extrapolated" in series and (beyond := series["extrapolated"].to_numpy()).any():
            touching = np.convolve(beyond, [1, 1, 1], "same") > 0
            axes.plot(time, np.where(touching, line, np.nan), "--", color=shade, lw=1.4, zorder=3)
            line = np.where(beyond, np.nan, line)
        if "piecewise" in series:
            axes.plot(time, line, color=shade, lw=0.7, alpha=0.6, zorder=3)
            kept = series["piecewise"].is_not_null().to_numpy()
            time, line = time[kept], series["piecewise"].to_numpy()[kept]
        axes.plot(time, line, color=shade, lw=1.9, zorder=3)
    axes.margins(x=0.01)


def draw_legend(axes: Axes, names: Sequence[str]) -> None:
    handles = [Line2D([], [], color=colour(index), lw=2.5) for index in range(len(names))]
    legend(axes, handles, [label(name, 22) for name in names])
    if box := axes.get_legend():
        box.set_bbox_to_anchor((-0.15, 1))
        box.set_in_layout(False)


def draw_turns(axes: Axes, turns: pl.DataFrame, above: Sequence[Axes] = ()) -> None:
    """A stem for each turning point. The largest are dated, and traced through the panels above."""
    turns = turns.sort("size", descending=True).head(_MOST_TURNS)
    time, size = turns["time"].to_numpy(), turns["size"].to_numpy()
    axes.vlines(time, 0, size, color=INK, lw=1.2)
    axes.set(title="Turning points", ylabel="size", ylim=(0, 1.35 * size[0] or 1))
    place = turns["time"].to_physical().to_numpy().astype(np.float64)
    named: list[int] = []
    for index in np.flatnonzero(size >= 0.1 * size[0]).tolist():
        is_clear = all(abs(place[index] - place[other]) > np.ptp(place) / 11 for other in named)
        if is_clear and len(named) < _NAMED_TURNS:
            named.append(index)
    for index in named:
        axes.plot(time[index], size[index], "o", color=INK, ms=4)
        axes.annotate(
            time_text(turns["time"][index]),
            (time[index], size[index]),
            xytext=(0, 4),
            textcoords="offset points",
            ha="center",
            size=8,
        )
        for panel in above:
            panel.axvline(time[index], color=MUTED, lw=0.9, ls=":", zorder=2)
