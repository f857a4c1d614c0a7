"""Tested turns with their intervals, and the slope of each piece with its own."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from service.methods.style import BACKING, INK, MUTED, colour
from service.methods.words import time_text, unit_text

_MOST_TURNS, _DATED_TURNS = 100, 7
_MOST_BANDS = 4
_NOTABLE_SHARE = 0.03


def mark_turns(panels: Sequence[Axes], turns: pl.DataFrame, times: pl.Series) -> None:
    """A line through the panels in a band that is its interval. The foremost are dated."""
    if turns.is_empty():
        return
    turns = turns.sort("major", "size", descending=True).head(_MOST_TURNS)
    time, earliest, latest = (turns[name].to_numpy() for name in ("time", "earliest", "latest"))
    place = turns["time"].to_physical().to_numpy().astype(np.float64)
    room = np.ptp(times.to_physical().to_numpy()) / 8
    dated: list[int] = []
    for index, is_major in enumerate(turns["major"]):
        for panel in panels:
            panel.axvspan(earliest[index], latest[index], color=MUTED, alpha=0.12, lw=0, zorder=0)
            panel.axvline(time[index], color=MUTED, lw=1.1, ls="--" if is_major else ":", zorder=2)
        is_clear = all(abs(place[index] - place[other]) > room for other in dated)
        if is_clear and len(dated) < _DATED_TURNS:
            dated.append(index)
            panels[0].annotate(
                time_text(turns["time"][index]),
                (time[index], 0.98),
                xycoords=panels[0].get_xaxis_transform(),
                ha="center",
                va="top",
                size=8,
                bbox=BACKING,
            )


def draw_slopes(axes: Axes, pieces: pl.DataFrame, names: Sequence[str], unit: str | None) -> None:
    """A level line for each piece of the named series, which share one scale."""
    scale = pieces["scale"][0]
    if scale == "log odds" and len(names) > _MOST_BANDS:
        pieces = pieces.filter(pl.max_horizontal("start_value", "end_value") >= _NOTABLE_SHARE)
    for index, name in enumerate(names):
        own = pieces.filter(series=name).drop_nulls("slope")
        slopes = own.select("slope", "slope_lower", "slope_upper").to_numpy().T
        slope, lower, upper = slopes if scale == "linear" else 100 * np.expm1(slopes.clip(max=3))
        ends = np.column_stack([own[name].to_numpy() for name in ("start", "end", "end")]).ravel()
        level, low, high = (
            np.outer(each, [1, 1, np.nan]).ravel() for each in (slope, lower, upper)
        )
        axes.plot(ends, level, color=colour(index), lw=1.9, zorder=3)
        if len(names) <= _MOST_BANDS:
            axes.fill_between(ends, low, high, color=colour(index), alpha=0.18, lw=0)
    axes.axhline(0, color=INK, lw=0.8)
    what = "Gain on the other parts at the end of" if scale == "log odds" else "Slope in"
    interval = ", with its 95% interval" if len(names) <= _MOST_BANDS else ""
    axes.set_title(f"{what} each piece{interval}")
    axes.set_ylabel(f"{'change' if scale == 'linear' else '%'} per {unit_text(unit)}")
