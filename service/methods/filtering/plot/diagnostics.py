"""How λ was chosen: the held-out error and the number of knots along the path."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.methods.filtering.schema import FilterSummary
from service.methods.style import ALARM, colour, legend, log_axis
from service.results import Result

_MOST_PATHS = 8


def diagnose(result: Result[FilterSummary]) -> Figure:
    summary, path = result.summary, result.tables["path"]
    figure = Figure(figsize=(10, 4))
    error, knots = figure.subplots(1, 2, sharex=True)
    filters = dict(list((summary.filters or {"": summary}).items())[:_MOST_PATHS])
    lines = []
    for index, (name, figures) in enumerate(filters.items()):
        own = path.filter(series=name) if summary.filters else path
        if "psi" in own:
            own = own.filter(psi=own.sort("cv", nulls_last=True)["psi"][0])
        own = own.filter(pl.col("lambda") > 0)
        lam, cv, se = (own[column].to_numpy() for column in ("lambda", "cv", "se"))
        error.fill_between(lam, cv - se, cv + se, color=colour(index), alpha=0.18, lw=0)
        error.plot(lam, cv, color=colour(index))
        lines += knots.plot(lam, own["knots"].to_numpy(), color=colour(index))
        chosen = own.filter(pl.col("lambda") == figures.lam)
        for axes, column in ((error, "cv"), (knots, "knots")):
            axes.plot(chosen["lambda"], chosen[column].to_numpy(), "o", color=ALARM, ms=5)
    _label(error, "Held-out error, with its standard error", "mean error")
    _label(knots, "Knots of the fit; the chosen λ in red", "knots")
    if path["cv"].is_null().all():
        error.set_title("No cross-validation: λ was given")
    if summary.filters:
        legend(knots, lines, list(filters))
    return figure


def _label(axes: Axes, title: str, values: str) -> None:
    if any(len(line.get_xydata()) for line in axes.lines):  # type: ignore[arg-type]
        log_axis(axes, "x")
    axes.set(title=title, xlabel="λ", ylabel=values)
