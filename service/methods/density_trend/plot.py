"""The plot of `density_trend`: quantiles over time, where the mass moved, and the turns."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.methods.density_trend import METHOD
from service.methods.density_trend.schema import DensityTrendParams, DensityTrendSummary
from service.methods.filtering.plot import draw_legend, draw_series, heading, time_figure
from service.results import Result

MOST_LEVELS = 9
MOST_TIMES = 1500  # a figure has fewer pixels across


@METHOD.draws
def draw(result: Result[DensityTrendSummary], params: DensityTrendParams) -> Figure:
    quantiles = result.tables["quantiles"]
    levels = quantiles["level"].unique().sort(descending=True)
    shown = levels.gather(
        np.linspace(0, len(levels) - 1, min(len(levels), MOST_LEVELS)).astype(int)
    )
    names = {level: f"{100 * level:.10g}%" for level in shown}
    named = quantiles.with_columns(series=pl.col("level").replace_strict(names, default=None))

    figure, axes = time_figure(result, "quantiles", "density")
    draw_series(axes["quantiles"], named, list(names.values()), "value")
    draw_legend(axes["legend"], list(names.values()))
    axes["quantiles"].set_title(heading("Quantiles of the fitted density", result.summary))
    for panel in ("quantiles", "density"):
        axes[panel].set_ylabel("value")
    _draw_departures(axes["density"], result.tables["density"])
    return figure


def _draw_departures(axes: Axes, density: pl.DataFrame) -> None:
    """The density less its mean over time: the density itself would hide small changes."""
    times, x = (density[name].unique(maintain_order=True).to_numpy() for name in ("time", "x"))
    values = density["density"].to_numpy().reshape(len(times), len(x))
    kept = np.linspace(0, len(times) - 1, min(len(times), MOST_TIMES)).astype(int)
    departures = (values - values.mean(axis=0))[kept].T
    # Not the maximum, which one narrow spike at an end of the support would set.
    limit = max(np.quantile(np.abs(departures), 0.985), 1e-6 * values.max())
    mesh = axes.pcolormesh(
        times[kept], x, departures, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True
    )
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.008, 0, 0.012, 1)))
    bar.ax.tick_params(labelsize=8)
    bar.ax.locator_params(nbins=4)
    axes.set(title="Density above (red) or below (blue) its mean over time", ylim=(x[0], x[-1]))
    axes.grid(False)
