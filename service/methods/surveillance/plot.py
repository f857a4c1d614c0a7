"""The plot of `surveillance`: the recent shares and their forecast, and who is gaining now."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from polars.selectors import by_name

from service.methods.compositional_trend.plot import draw_shares
from service.methods.filtering.plot import MOST_SERIES, draw_series, leading_series
from service.methods.style import ALARM, FAINT, INK, MUTED, colour, label
from service.methods.surveillance import METHOD
from service.methods.surveillance.schema import SurveillanceParams, SurveillanceSummary
from service.methods.surveillance.words import earlier_share
from service.methods.words import percent_text, time_text
from service.results import Result

Colours = dict[str, str]

_MOST_PARTS = 8
_MOST_FORECASTS = 6
_MOST_SUSPECTS = 30
_MOST_TURNS = 6
_NAMED_PEAK = 0.2
_NAME_HEIGHT = 0.05  # of the axes


@METHOD.draws
def draw(result: Result[SurveillanceSummary], params: SurveillanceParams) -> Figure:
    """Results of release 0.1 have no forecast, and show the whole history in its place."""
    tables = result.tables
    has_more = "forecast" in tables and "trend" in tables and _starts_earlier(tables)
    figure = Figure(figsize=(12, 6.6 if has_more else 5.2))
    mosaic: list[Any] = [["shares", "now"], *[["history", "now"]] * has_more]
    axes = figure.subplot_mosaic(mosaic, width_ratios=[2.5, 1], height_ratios=[3, 1][: len(mosaic)])
    draw_shares_now(axes["shares"], result)
    if has_more:
        _draw_history(axes["history"], result)
    _draw_now(axes["now"], result)
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.08)
    ink = ALARM if tables["parts"]["alert"].any() else INK
    headline = label(result.summary.headline, 72)
    figure.suptitle(headline, x=0.006, ha="left", size=17, weight="bold", color=ink)
    return figure


def part_colours(result: Result[SurveillanceSummary]) -> Colours:
    """The parts that are drawn: those that matter now, then those with the highest peaks."""
    tables = result.tables
    past = tables["trend"] if "trend" in tables else tables["recent"].rename({"observed": "fitted"})
    current = tables["parts"]["part"].head(_MOST_PARTS)
    shown = list(dict.fromkeys([*current, *leading_series(past)]))[:MOST_SERIES]
    order = dict.fromkeys([*past["series"].unique(maintain_order=True), *current])
    return {name: colour(index) for index, name in enumerate(n for n in order if n in shown)}


def draw_shares_now(axes: Axes, result: Result[SurveillanceSummary]) -> None:
    """The recent shares, running on into the forecast."""
    tables, colours = result.tables, part_colours(result)
    if "forecast" not in tables:
        _draw_history(axes, result)
        return
    keys = {"observed": Line2D([], [], color=MUTED, marker="o", ms=4, ls="", alpha=0.6, mew=0)}
    recent, forecast = tables["recent"], tables["forecast"]
    peaks = forecast.filter(pl.col("series").is_in(list(colours)), pl.col("share") >= 0.001)
    foremost = peaks.sort("share", descending=True)["series"].unique(maintain_order=True)
    foremost = foremost.head(_MOST_FORECASTS)
    if "trend" in tables and len(recent):
        trend = _with_bands(tables["trend"]).filter(pl.col("time") >= recent["time"][0])
        draw_series(axes, trend.drop("observed"), list(colours))
        keys["trend"] = Line2D([], [], color=MUTED, lw=1.9)
        keys |= _mark_events(axes, result, recent["time"][0])
    for name, shade in colours.items():
        seen, ahead = recent.filter(series=name), forecast.filter(series=name)
        marks = "o" if "trend" in tables else "o-"
        time, observed = seen["time"].to_numpy(), seen["observed"].to_numpy()
        axes.plot(time, observed, marks, color=shade, lw=0.8, ms=4, mew=0, alpha=0.5)
        if name in foremost:
            time, limits = ahead["time"].to_numpy(), ahead.select("lower", "upper").to_numpy().T
            axes.fill_between(time, *limits, color=shade, alpha=0.12, lw=0)
            axes.plot(time, ahead["share"].to_numpy(), "--", color=shade, lw=1.6, zorder=3)
    keys["forecast, with 95% bands"] = Line2D([], [], color=MUTED, lw=1.6, ls="--")
    axes.axvline(forecast["time"].to_numpy()[0], color=FAINT, lw=1.5, zorder=1)
    for name in tables["parts"].filter("alert")["part"].head(_MOST_PARTS):
        now = forecast.filter(series=name).head(1)
        point = now["time"].to_numpy(), now["share"].to_numpy()
        axes.plot(*point, "o", color=colours[name], ms=8, mec="white", zorder=5, clip_on=False)
    axes.set(ylim=(0, min(axes.get_ylim()[1], 1.02)), ylabel="share of the samples")
    axes.margins(x=0.01)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    ends = forecast.filter(ahead=forecast["ahead"].max()).filter(
        pl.col("series").is_in(foremost.to_list())
    )
    _name_ends(axes, ends, colours)
    former = recent.filter(~pl.col("series").is_in(foremost.to_list()))
    _name_peaks(axes, former.rename({"observed": "fitted"}), colours)
    total = len(tables["parts"])
    axes.set_title(
        "Shares" + (f", {len(colours)} of {total} parts" if len(colours) < total else "")
    )
    axes.legend(
        keys.values(), keys.keys(), loc="lower right", bbox_to_anchor=(1, 1), ncols=5, fontsize=8,
        borderpad=0, handlelength=1.6, handletextpad=0.4, columnspacing=1.0,
    )  # fmt: skip


def _starts_earlier(tables: dict[str, pl.DataFrame]) -> bool:
    recent = tables["recent"]["time"]
    return recent.is_empty() or (tables["trend"]["time"] < recent[0]).mean() > 0.15


def _draw_history(axes: Axes, result: Result[SurveillanceSummary]) -> None:
    trend, colours = _with_bands(result.tables["trend"]), part_colours(result)
    draw_shares(axes, trend, list(colours))
    leaders = trend.filter(pl.col("fitted") == pl.col("fitted").max().over("time"))["series"]
    _name_peaks(axes, trend.filter(~pl.col("series").is_in(leaders.to_list())), colours)
    _mark_events(axes, result, trend["time"][0])
    axes.set_title("The whole history")


def _with_bands(trend: pl.DataFrame) -> pl.DataFrame:
    """While a part is absent, its band only mirrors the treatment of zeros."""
    bands = pl.when(~pl.col("absent")).then(by_name("lower", "upper", require_all=False))
    return trend.with_columns(bands)


def _mark_events(axes: Axes, result: Result[SurveillanceSummary], start: Any) -> dict[str, Line2D]:
    """The largest turning points and the suspect times from `start` on, and their keys."""
    tables, keys, since = result.tables, {}, pl.col("time") >= start
    turns = tables["turning_points"].filter(since).top_k(_MOST_TURNS, by="size")
    for time in turns["time"].to_numpy():
        keys["turning point"] = axes.axvline(time, color=MUTED, lw=0.9, ls=":", zorder=1)
    for ends in turns.select("earliest", "latest").to_numpy() if "latest" in turns else ():
        axes.axvspan(*ends, color=MUTED, alpha=0.1, lw=0, zorder=0)
    suspects = tables["outliers"].filter(since).tail(_MOST_SUSPECTS)
    for time, name in suspects.select("time", "part").rows():
        keys["suspect date"] = _ring(axes, tables["trend"].filter(time=time, series=name))
    return keys


def _ring(axes: Axes, cell: pl.DataFrame) -> Line2D:
    """Around a suspect observation, with a line to where the trend would have it."""
    time, observed = cell["time"].to_numpy(), cell["observed"].to_numpy()
    axes.vlines(time, observed, cell["fitted"].to_numpy(), color=INK, lw=0.8, ls="--")
    return axes.plot(time, observed, "o", ms=10, mfc="none", mec=INK, clip_on=False, zorder=5)[0]


def _name_peaks(axes: Axes, table: pl.DataFrame, colours: Colours) -> None:
    """Parts that were once large, at their peaks."""
    for name, shade in colours.items():
        peak = table.filter(pl.col("fitted") >= _NAMED_PEAK, series=name).top_k(1, by="fitted")
        if len(peak):
            _name(axes, name, peak["time"], peak["fitted"][0], shade, (2, 5), "left")


def _name_ends(axes: Axes, ends: pl.DataFrame, colours: Colours) -> None:
    """A name where each sizeable forecast ends, moved up as far as is needed to keep them apart."""
    top, floor = axes.get_ylim()[1], -np.inf
    ends = ends.filter(pl.col("share") >= 0.01 * top)
    for name, share in ends.sort("share").select("series", "share").rows():
        floor = max(share, floor + _NAME_HEIGHT * top)
        _name(axes, name, ends["time"], min(floor, top), colours[name], (7, -3), "left")


def _name(
    axes: Axes, name: str, times: pl.Series, y: float, shade: str, shift: tuple[int, int], ha: str
) -> None:
    style: dict[str, Any] = {"size": 9, "weight": "bold", "color": shade, "ha": ha}
    point = (times.to_numpy()[0], y)
    axes.annotate(label(name, 12), point, shift, textcoords="offset points", **style)


def _draw_now(axes: Axes, result: Result[SurveillanceSummary]) -> None:
    """A line for each current part: its share some steps ago and now, its label and its growth."""
    summary, colours = result.summary, part_colours(result)
    parts = result.tables["parts"].head(_MOST_PARTS)
    if len(parts) < len(result.tables["parts"]):  # of those that are gone, show all or none
        parts = parts.filter(pl.col("growth").is_not_null() | (pl.col("share") >= 0.001))
    for place, part in enumerate(parts.to_dicts()):
        _draw_part(axes, place, part, colours[part["part"]])
    reach = parts.select(pl.max_horizontal(-pl.col("growth_lower"), "growth_upper").max()).item()
    reach = 1.15 * (reach or 0.5)
    axes.set(xlim=(-reach, reach), ylim=(max(len(parts), 5) - 0.4, -0.7), yticks=[])
    axes.set_xticks([-0.7 * reach, 0, 0.7 * reach], ["losing", "level", "gaining"])
    samples = "" if summary.samples is None else f", from {summary.samples:,.0f} samples"
    axes.set_title(f"At {label(time_text(summary.time))}{samples}")
    axes.set_xlabel("against the other parts, with a 95% interval", size=9)
    axes.tick_params(length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(False)


def _draw_part(axes: Axes, place: int, part: dict[str, Any], shade: str) -> None:
    across = axes.get_yaxis_transform()
    shares = [share for share in (earlier_share(part), part["share"]) if share is not None]
    figures = " → ".join(percent_text(share) if share >= 0.001 else "0%" for share in shares)
    name = f"{label(part['part'], 11)}  {figures}"
    axes.text(0, place - 0.2, name, transform=across, color=shade, weight="bold")
    verdict = "ALERT" if part["alert"] else part["label"]
    ink = ALARM if part["alert"] else MUTED if part["growth"] is None else INK
    if part["growth"] is not None:
        axes.plot([-1e9, 1e9], [place + 0.1] * 2, color=FAINT, lw=1)
        axes.plot([0, 0], [place - 0.04, place + 0.24], color=MUTED, lw=1)
        limits = [part["growth_lower"], part["growth_upper"]]
        axes.plot(limits, [place + 0.1] * 2, color=shade, lw=5, alpha=0.35, solid_capstyle="round")
        axes.plot(part["growth"], place + 0.1, "o", color=shade, ms=7)
    weight = "bold" if part["alert"] else "normal"
    axes.text(
        1, place - 0.2, verdict, transform=across, ha="right", size=9, color=ink, weight=weight
    )
