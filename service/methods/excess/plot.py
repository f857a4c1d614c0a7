"""Counts beside their expected values and thresholds, the series with alarms first."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.methods.excess import METHOD
from service.methods.excess.schema import ExcessParams, ExcessSummary
from service.methods.style import ACCENT, ALARM, INK, MUTED, label
from service.results import Result

_MOST_PANELS = 4
_FEWEST_SHOWN = 60  # times


@METHOD.draws
def draw(result: Result[ExcessSummary], _: ExcessParams) -> Figure:
    trend, ranked = result.tables["trend"], result.tables["overview"]["series"]
    names = ranked.head(_MOST_PANELS).to_list()
    figure = Figure(figsize=(10, 0.8 + 2.4 * len(names)))
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(panels, names, strict=True):
        _draw_series(axes, result.tables["history"].filter(series=name), trend.filter(series=name))
        axes.set(title=label(name, 60), ylabel="count")
    panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, fontsize=9)
    shown = f" ({len(names)} of {len(ranked):,} series shown)" if len(names) < len(ranked) else ""
    panels[-1].set_xlabel(f"time{shown}")
    return figure


def _draw_series(axes: Axes, history: pl.DataFrame, judged: pl.DataFrame) -> None:
    counts = pl.concat([history.tail(_FEWEST_SHOWN), judged.select(history.columns)])
    axes.plot(
        counts["time"].to_numpy(),
        counts["observed"],
        ".-",
        color=INK,
        lw=0.7,
        ms=4,
        label="observed",
    )
    time, marker = judged["time"].to_numpy(), "_" if len(judged) == 1 else ""
    axes.plot(time, judged["expected"], color=ACCENT, lw=2.4, marker=marker, label="expected")
    axes.plot(time, judged["threshold"], "--", color=MUTED, marker=marker, label="threshold")
    alarms = judged.filter("alarm")
    axes.plot(alarms["time"].to_numpy(), alarms["observed"], "o", color=ALARM, ms=6, label="alarm")
