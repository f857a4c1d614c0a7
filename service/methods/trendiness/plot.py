"""Level, slope, TDI and local ETI through time; for many series, a map of their TDI."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from service.methods.style import ACCENT, ALARM, FAINT, INK, MUTED, colour, label, log_axis
from service.methods.trendiness import METHOD
from service.methods.trendiness.schema import Finding, Options, TrendinessParams, TrendinessSummary
from service.methods.words import probability_text
from service.results import Result

_SIDE_BY_SIDE, _MOST_MAPPED = 3, 50
_MOST_POINTS, _MOST_PATHS, _MOST_TURNS = 4_000, 20, 12
_BAND_COLOURS = (ACCENT, "#a9cbe8", "#f1f3f5", "#f0b3a9", ALARM)

Tables = dict[str, pl.DataFrame]


@METHOD.draws
def draw(result: Result[TrendinessSummary], asked_for: TrendinessParams) -> Figure:
    params = asked_for.settle(are_counts=False, is_daily=False)  # the data settle nothing drawn
    findings = [f for f in result.summary.series or [result.summary] if f.error is None]
    if len(findings) > _SIDE_BY_SIDE:
        return _draw_map(findings, result.tables["trend"], params)
    figure = Figure(figsize=(4 + 5 * len(findings), 9.5))
    grid = figure.subplots(4, len(findings), sharex=True, squeeze=False, height_ratios=(3, 2, 2, 2))
    for finding, panels in zip(findings, grid.T, strict=True):
        tables = {name: table.filter(series=finding.name) for name, table in result.tables.items()}
        curve = _curve(tables)
        _draw_level(panels[0], curve, tables, finding, params)
        _draw_slope(panels[1], curve, finding, params)
        _draw_tdi(panels[2], curve, tables, finding, params)
        _draw_eti(panels[3], curve, finding)
        for axes in panels:
            _shade_forecast(axes, tables["trend"])
            axes.margins(x=0.01)
        if finding.time_unit is None:  # years read 2000, 2005, and not 2002.5
            panels[0].locator_params("x", steps=[1, 2, 5, 10])
    return figure


def _thinned(table: pl.DataFrame) -> pl.DataFrame:
    """At most about as many rows as there are pixels, always with the last."""
    return table.reverse().gather_every(1 + table.height // _MOST_POINTS).reverse()


def _curve(tables: Tables) -> pl.DataFrame:
    between = tables["between"]
    listed = tables["trend"].select(between.columns).cast(between.schema)
    return _thinned(pl.concat([listed, between]).sort("time"))


def _line(axes: Axes, table: pl.DataFrame, name: str, title: str | None = None) -> None:
    time = table["time"].to_numpy()
    axes.plot(time, table[name], color=ACCENT, label=title)
    if f"{name}_lower" in table.columns:
        ends = table[f"{name}_lower"], table[f"{name}_upper"]
        axes.fill_between(time, *ends, color=ACCENT, alpha=0.2, linewidth=0)


def _draw_level(
    axes: Axes, curve: pl.DataFrame, tables: Tables, finding: Finding, params: Options
) -> None:
    axes.set_title(f"{label(finding.name)}: {finding.label}")
    seen = _thinned(tables["trend"].drop_nulls("observed"))
    size = 4 if seen.height < 200 else 1.5
    odd = tables["outliers"]["time"].to_list() if "outliers" in tables else []
    is_out = pl.col("forecast") | pl.col("time").is_in(odd) if odd else pl.col("forecast")
    used, dropped = seen.filter(~is_out), seen.filter(is_out)
    if "outliers" in tables:  # a code would flatten the picture
        codes = tables["outliers"].filter(reason="code").select("time")
        dropped = dropped.join(codes, on="time", how="anti")
    axes.plot(used["time"].to_numpy(), used["observed"], "o", color=INK, ms=size, label="observed")
    if dropped.height:
        time = dropped["time"].to_numpy()
        axes.plot(time, dropped["observed"], "x", color=ALARM, ms=5, label="left out")
    _line(axes, curve, "fitted", f"trend, {100 * params.level:g} % interval")
    if "paths" in tables:
        for path in tables["paths"].filter(pl.col("path") <= _MOST_PATHS).partition_by("path"):
            axes.plot(path["time"].to_numpy(), path["fitted"], color=ACCENT, lw=0.4, alpha=0.4)
    values = seen["observed"].to_numpy()
    if params.transform == "log" and not params.offset and values.max() > 20 * values.min() > 0:
        log_axis(axes, "y")
    axes.legend(loc="best", fontsize=9)


def _draw_slope(axes: Axes, curve: pl.DataFrame, finding: Finding, params: Options) -> None:
    kinds = {"none": "Slope", "log": "Growth rate"}
    kind = kinds.get(params.transform, f"Slope of the {params.transform}")
    axes.set_title(f"{kind} per {finding.time_unit or 'unit of time'}")
    axes.axhline(params.threshold, color=MUTED, linewidth=1)
    _line(axes, curve, "slope")
    if params.transform == "log":
        axes.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_tdi(
    axes: Axes, curve: pl.DataFrame, tables: Tables, finding: Finding, params: Options
) -> None:
    axes.set_title(f"{_tdi_title(params)}: {probability_text(finding.tdi or 0)} at the last value")
    axes.axhline(0.5, color=MUTED, linewidth=1)
    _line(axes, curve, "tdi", "in hindsight")
    turns = tables["crossings"].filter(level=0.5)["time"].to_numpy()
    if len(turns) <= _MOST_TURNS:
        axes.plot(turns, np.full(len(turns), 0.5), "o", color=INK, markerfacecolor="white", ms=5)
    if "realtime" in tables:
        known = _thinned(tables["realtime"])
        time, tdi = known["time"].to_numpy(), known["realtime_tdi"]
        axes.plot(time, tdi, ".-", color=colour(1), lw=0.8, ms=4, label="known at the time")
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.02), ncols=2, fontsize=9)
    axes.set_ylim(-0.04, 1.04)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _tdi_title(params: Options) -> str:
    event = f"a slope above {params.threshold:g}" if params.threshold else "a rise"
    return f"Probability of {event} (TDI)"


def _draw_eti(axes: Axes, curve: pl.DataFrame, finding: Finding) -> None:
    title = f"Turns per {finding.time_unit or 'unit of time'} (local ETI)"
    if finding.eti is None:
        axes.set(title=title, yticks=[])
        note = "Infinite for the matern32 kernel"
        axes.text(0.5, 0.5, note, color=MUTED, ha="center", transform=axes.transAxes)
        return
    axes.set_title(f"{title}: {finding.eti:.2f} over the data")
    _line(axes, curve, "local_eti")
    axes.set_ylim(0, 1.08 * axes.dataLim.y1 or None)


def _shade_forecast(axes: Axes, trend: pl.DataFrame) -> None:
    if ahead := int(trend["forecast"].sum()):
        start, end = trend["time"].gather([-ahead - 1, -1])
        axes.axvspan(start, end, color=FAINT, alpha=0.6, linewidth=0, zorder=0)


def _draw_map(findings: list[Finding], trend: pl.DataFrame, params: Options) -> Figure:
    """A row for each series, those likeliest to be rising now on top."""
    shown = sorted(findings, key=lambda finding: -finding.chance)[:_MOST_MAPPED]
    rows = [_thinned(trend.filter(series=finding.name)) for finding in shown]
    figure = Figure(figsize=(10, 2.2 + 0.22 * len(shown)))
    axes = figure.subplots()
    mesh = axes.pcolormesh(
        rows[0]["time"].to_numpy(),
        np.arange(len(shown)),
        np.array([row["tdi"].to_numpy() for row in rows]),
        cmap=ListedColormap(_BAND_COLOURS),
        norm=BoundaryNorm([0, *params.cutoffs, 1], len(_BAND_COLOURS)),
        shading="nearest",
        rasterized=True,
    )
    if ahead := int(rows[0]["forecast"].sum()):
        axes.axvline(rows[0]["time"][-min(ahead + 1, rows[0].height)], color=INK, linestyle=":")
    part = f", the highest {len(shown)} of {len(findings):,}" if len(shown) < len(findings) else ""
    axes.set_title(f"{_tdi_title(params)} in hindsight{part}")
    axes.set_yticks(range(len(shown)), [label(finding.name) for finding in shown])
    axes.invert_yaxis()
    axes.grid(visible=False)
    figure.colorbar(mesh, format=PercentFormatter(1, decimals=0), aspect=3 + len(shown))
    return figure
