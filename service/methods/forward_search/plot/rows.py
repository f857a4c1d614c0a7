"""The rows themselves, with the outliers marked and the farthest of them named."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator
from numpy.typing import NDArray

from service.methods.style import ALARM, FAINT, MUTED, label, log_axis

NAMED = 15
CROWDED = 2000  # more points are drawn small, and as an image inside an SVG
LOG_FROM = 20  # times the median distance
CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]])


def draw_distances(axes: Axes, rows: pl.DataFrame) -> None:
    distances = rows["distance"].to_numpy()
    _scatter(axes, rows["time" if "time" in rows.columns else "row"], rows["distance"], rows)
    if distances.max() > LOG_FROM * np.median(distances) > 0:
        log_distances(axes)
    axes.set_title("Distance from the clean rows")
    if "time" not in rows.columns:
        axes.set_xlabel("Row")
        axes.locator_params(axis="x", integer=True)
    axes.margins(y=0.08)


def log_distances(axes: Axes) -> None:
    """A logarithmic y axis, with ticks at 1, 2 and 5 while it spans few powers of ten."""
    log_axis(axes, "y")
    low, high = axes.get_ylim()
    if high < 1000 * low:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def draw_ternary(axes: Axes, rows: pl.DataFrame, residuals: pl.DataFrame) -> None:
    """A corner is 100 % of its part, and grid lines are 20 % apart."""
    for turn, name in enumerate(residuals["part"].head(3)):
        corner, left, right = np.roll(CORNERS, -turn, axis=0)
        for share in np.arange(5) / 5:
            ends = share * corner + (1 - share) * np.array([left, right])
            axes.plot(*ends.T, color=FAINT if share else MUTED, linewidth=0.8, zorder=1)
        offset = (0, 6) if turn == 2 else (0, -14)
        axes.annotate(label(name, 20), corner, offset, textcoords="offset points", ha="center")
    x, y = (residuals["share"].to_numpy().reshape(-1, 3) @ CORNERS).T
    _scatter(axes, pl.Series(x), pl.Series(y), rows)
    axes.set(aspect="equal", xlim=(-0.1, 1.1), ylim=(-0.07, 0.94))
    axes.set_title("Shares")
    axes.set_axis_off()


def _scatter(axes: Axes, x: pl.Series, y: pl.Series, rows: pl.DataFrame) -> None:
    flagged, crowded = rows["outlier"], len(rows) > CROWDED
    for chosen, ink, marker in ((~flagged, MUTED, "o"), (flagged, ALARM, "D")):
        points = x.filter(chosen).to_numpy(), y.filter(chosen).to_numpy()
        axes.plot(*points, marker, color=ink, markersize=1 if crowded else 3.5, rasterized=crowded)
    names = rows["id" if "id" in rows.columns else "row"]
    for row in _worth_naming(x, y, rows):
        text = label(names[row], 14)
        axes.annotate(text, (x[row], y[row]), (4, 3), textcoords="offset points", fontsize=8)


def _worth_naming(x: pl.Series, y: pl.Series, rows: pl.DataFrame) -> list[int]:
    """The farthest outliers, less those whose name would cover another's."""
    farthest = rows.with_row_index().filter("outlier").sort("distance", descending=True)["index"]
    places = np.column_stack([_relative(x), _relative(y)])
    named: list[int] = []
    for row in farthest.head(NAMED):
        if (np.abs(places[named] - places[row]) > [0.07, 0.05]).any(axis=1).all():
            named.append(row)
    return named


def _relative(values: pl.Series) -> NDArray[np.float64]:
    numbers = values.to_physical().cast(pl.Float64).to_numpy()
    return numbers / (np.ptp(numbers) or 1)
