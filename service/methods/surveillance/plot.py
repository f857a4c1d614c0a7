"""The plot of `surveillance`: the shares over time, and who is gaining now."""

from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from polars.selectors import by_name

from service.methods.compositional_trend.plot import draw_shares
from service.methods.filtering.plot import MOST_SERIES, leading_series
from service.methods.style import ALARM, FAINT, INK, MUTED, colour, label
from service.methods.surveillance import METHOD
from service.methods.surveillance.schema import SurveillanceParams, SurveillanceSummary
from service.methods.surveillance.words import Pace
from service.methods.words import share_text, time_text
from service.results import Result

Colours = dict[str, str]

_MOST_PARTS = 8
_MOST_SUSPECTS = 30
_MOST_TURNS = 6
_NAMED_PEAK = 0.05


@METHOD.draws
def draw(result: Result[SurveillanceSummary], params: SurveillanceParams) -> Figure:
    figure = Figure(figsize=(12, 5.2))
    history, now = figure.subplots(1, 2, width_ratios=[2.5, 1])
    draw_history(history, result)
    _draw_now(now, result)
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.08)
    ink = ALARM if result.tables["parts"]["alert"].any() else INK
    headline = label(result.summary.headline, 72)
    figure.suptitle(headline, x=0.006, ha="left", size=17, weight="bold", color=ink)
    return figure


def part_colours(result: Result[SurveillanceSummary]) -> Colours:
    """The parts that are drawn: those that matter now, then those with the highest peaks."""
    trend = result.tables["trend"]
    current = result.tables["parts"]["part"].head(_MOST_PARTS)
    shown = list(dict.fromkeys([*current, *leading_series(trend)]))[:MOST_SERIES]
    names = [name for name in trend["series"].unique(maintain_order=True) if name in shown]
    return {name: colour(index) for index, name in enumerate(names)}


def draw_history(axes: Axes, result: Result[SurveillanceSummary]) -> None:
    """The shares, with the alerts, the largest turning points and the suspect times marked."""
    tables, colours = result.tables, part_colours(result)
    # While a part is absent, its band only mirrors the treatment of zeros.
    bands = pl.when(~pl.col("absent")).then(by_name("lower", "upper", require_all=False))
    draw_shares(axes, tables["trend"].with_columns(bands), list(colours))
    _name_former_parts(axes, result, colours)
    total = len(tables["parts"])
    some = f", {len(colours)} of {total} parts" if len(colours) < total else ""
    axes.set_title(f"Share of all samples{some}")
    keys = {"observed": Line2D([], [], color=MUTED, marker="o", ms=4, ls="", alpha=0.6, mew=0)}
    keys["trend, with its 95% band" if "lower" in tables["trend"] else "trend"] = Line2D(
        [], [], color=MUTED, lw=1.9
    )
    for time in tables["turning_points"].top_k(_MOST_TURNS, by="size")["time"].to_numpy():
        keys["turning point"] = axes.axvline(time, color=MUTED, lw=0.9, ls=":", zorder=1)
    for time, name in tables["outliers"].select("time", "part").tail(_MOST_SUSPECTS).rows():
        keys["suspect date"] = _ring(axes, tables["trend"].filter(time=time, series=name))
    _mark_alerts(axes, result, colours)
    axes.legend(
        keys.values(), keys.keys(), loc="lower right", bbox_to_anchor=(1, 1), ncols=4, fontsize=9,
        borderpad=0, handlelength=1.4, handletextpad=0.4, columnspacing=1.2,
    )  # fmt: skip


def _ring(axes: Axes, cell: pl.DataFrame) -> Line2D:
    """Around a suspect observation, with a line to where the trend would have it."""
    time, observed = cell["time"].to_numpy(), cell["observed"].to_numpy()
    axes.vlines(time, observed, cell["fitted"].to_numpy(), color=INK, lw=0.8, ls="--")
    return axes.plot(time, observed, "o", ms=10, mfc="none", mec=INK, clip_on=False, zorder=5)[0]


def _name_former_parts(axes: Axes, result: Result[SurveillanceSummary], colours: Colours) -> None:
    """Parts that came and went without ever leading, which nothing else would name."""
    trend = result.tables["trend"]
    leaders = set(trend.filter(pl.col("fitted") == pl.col("fitted").max().over("time"))["series"])
    for name, now in result.tables["parts"].select("part", "share").rows():
        if name in colours and name not in leaders and now < _NAMED_PEAK:
            peak = trend.filter(series=name).top_k(1, by="fitted")
            if peak["fitted"][0] >= _NAMED_PEAK:
                _name(axes, peak, colours[name], xytext=(0, 5), ha="center")


def _mark_alerts(axes: Axes, result: Result[SurveillanceSummary], colours: Colours) -> None:
    """A dot and a name at the end of each curve that has an alert."""
    trend = result.tables["trend"].filter(~pl.col("extrapolated"))
    for name in result.tables["parts"].filter("alert")["part"].head(3):
        end = trend.filter(series=name).tail(1)
        point = end["time"].to_numpy(), end["fitted"].to_numpy()
        axes.plot(*point, "o", color=colours[name], ms=8, mec="white", zorder=5, clip_on=False)
        _name(axes, end, colours[name], xytext=(8, 0), va="center")


def _name(axes: Axes, cell: pl.DataFrame, shade: str, **placement: Any) -> None:
    axes.annotate(
        label(cell["series"][0], 12),
        (cell["time"].to_numpy()[0], cell["fitted"][0]),
        textcoords="offset points",
        size=9,
        weight="bold",
        color=shade,
        path_effects=[withStroke(linewidth=2.5, foreground="white")],
        **placement,
    )


def _draw_now(axes: Axes, result: Result[SurveillanceSummary]) -> None:
    """A line for each current part: its share, its label, and its growth with an interval."""
    summary, colours = result.summary, part_colours(result)
    parts = result.tables["parts"].head(_MOST_PARTS)
    if len(parts) < len(result.tables["parts"]):  # of those that are gone, show all or none
        parts = parts.filter(pl.col("growth").is_not_null() | (pl.col("share") >= 0.001))
    for place, part in enumerate(parts.to_dicts()):
        _draw_part(axes, place, part, colours[part["part"]], summary.pace)
    reach = parts.select(pl.max_horizontal(-pl.col("growth_lower"), "growth_upper").max()).item()
    reach = 1.15 * (reach or 0.5)
    axes.set(xlim=(-reach, reach), ylim=(max(len(parts), 5) - 0.4, -0.7), yticks=[])
    axes.set_xticks([-0.7 * reach, 0, 0.7 * reach], ["losing", "level", "gaining"])
    axes.set_title(f"At {label(time_text(summary.time))}")
    axes.set_xlabel(f"change {summary.pace.per} relative to the rest", size=9)
    axes.tick_params(length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(False)


def _draw_part(axes: Axes, place: int, part: dict[str, Any], shade: str, pace: Pace) -> None:
    across = axes.get_yaxis_transform()
    name = f"{label(part['part'], 11)}  {share_text(part['share'])}"
    axes.text(0, place - 0.2, name, transform=across, color=shade, weight="bold")
    verdict = "ALERT" if part["alert"] else part["label"]
    ink = ALARM if part["alert"] else MUTED if part["growth"] is None else INK
    if part["growth"] is not None:
        verdict += f"  {pace.gain(part['growth'])}"
        axes.plot([-1e9, 1e9], [place + 0.1] * 2, color=FAINT, lw=1)
        axes.plot([0, 0], [place - 0.04, place + 0.24], color=MUTED, lw=1)
        limits = [part["growth_lower"], part["growth_upper"]]
        axes.plot(limits, [place + 0.1] * 2, color=shade, lw=5, alpha=0.35, solid_capstyle="round")
        axes.plot(part["growth"], place + 0.1, "o", color=shade, ms=7)
    weight = "bold" if part["alert"] else "normal"
    axes.text(
        1, place - 0.2, verdict, transform=across, ha="right", size=9, color=ink, weight=weight
    )
