"""The distance of the next row to enter, against what clean samples would give."""

from collections.abc import Iterator

import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from service.methods.forward_search.plot.rows import log_distances
from service.methods.forward_search.schema import SearchParams, SearchSummary
from service.methods.style import ACCENT, ALARM, INK, MUTED, colour, legend
from service.results import Result

LOG_FROM = 3  # times the highest envelope; beyond it a linear axis would flatten them all
_DASHES = {0.5: "-", 0.999: "--", 0.9999: "-.", 0.99999: ":"}

Entries = Iterator[tuple[Artist, str]]


def draw_forward(axes: Axes, result: Result[SearchSummary], params: SearchParams) -> None:
    summary, tables = result.summary, result.tables
    envelopes = tables["envelopes"]
    first = 3 * summary.rows // 5 if len(envelopes) else 0
    curve = tables["monitoring"].filter(pl.col("m") >= first)
    [line] = axes.plot(curve["m"], curve["d_min"], color=INK, linewidth=1.8, zorder=4)
    entries = [(line, "Nearest row outside"), *_envelopes(axes, result), *_marks(axes, result)]
    legend(axes, *zip(*entries, strict=True))

    distances = curve["d_min"].drop_nulls().to_numpy()
    if len(envelopes) and distances.max() > LOG_FROM * envelopes["value"].to_numpy().max():
        log_distances(axes)
    axes.locator_params(axis="x", integer=True)
    axes.set_title(f"Forward search: {_headline(summary)}")
    axes.set_xlabel("Rows in the subset")
    axes.set_ylabel(f"{params.metric.title()} distance (not squared)")


def _headline(summary: SearchSummary) -> str:
    if summary.status == "exact_fit":
        return "an exact fit, and so no verdict"
    count = len(summary.outliers)
    found = "1 outlier" if count == 1 else f"{count:,} outliers" if count else "no outliers"
    return f"{found} in {summary.rows:,} rows"


def _at(table: pl.DataFrame, level: float) -> list[pl.Series]:
    return table.filter(pl.col("level") == level).select("m", "value").get_columns()


def _envelopes(axes: Axes, result: Result[SearchSummary]) -> Entries:
    tables = result.tables
    (m, low), (_, high) = (_at(tables["envelopes"], level) for level in (0.01, 0.99))
    yield axes.fill_between(m, low, high, color=ACCENT, alpha=0.15, lw=0), "Envelopes: 1% to 99%"
    for level, dashes in _DASHES.items():
        [line] = axes.plot(*_at(tables["envelopes"], level), dashes, color=ACCENT, linewidth=0.9)
        yield line, f"{100 * level:g}%"
    others = {
        "resuperimposed": (colour(1), f"1% and 99% for {result.summary.stop_size or 0:,} rows"),
        "simulated_envelopes": (colour(2), "1% and 99%, simulated"),
    }
    for name, (ink, text) in others.items():
        if name in tables:
            both = [*_at(tables[name], 0.01), *_at(tables[name], 0.99)]
            yield axes.plot(*both, color=ink, linewidth=1.1)[0], text


def _marks(axes: Axes, result: Result[SearchSummary]) -> Entries:
    summary = result.summary
    yield axes.axvline(summary.final_part, color=MUTED, linewidth=0.8, ls=":"), "Final part begins"
    if summary.signal_step is None or summary.clean_size is None:
        return
    signal = result.tables["monitoring"].filter(pl.col("m") == summary.signal_step)
    [point] = axes.plot(signal["m"], signal["d_min"], "o", color=ALARM, zorder=5)
    yield point, f"Signal at {summary.signal_step:,}"
    clean = axes.axvline(summary.clean_size, color=ALARM, linewidth=0.8)
    yield clean, f"{summary.clean_size:,} clean rows"
