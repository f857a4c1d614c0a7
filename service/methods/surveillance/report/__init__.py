"""The report of `surveillance`: one self-contained page for a reader without statistics."""

from functools import partial
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from service.methods.reports import Heading, page
from service.methods.surveillance import METHOD
from service.methods.surveillance.plot import draw_shares_now, part_colours
from service.methods.surveillance.schema import SurveillanceParams, SurveillanceSummary
from service.methods.surveillance.words import gain_text
from service.results import Result

_MOST_SUSPECTS, _MOST_TURNS = 8, 3
# The other notes are about options, and are for whoever set the job up.
_FOR_READERS = {"no_recent_counts", "too_short_for_outliers", "not_converged"}


@METHOD.reports
def report(
    result: Result[SurveillanceSummary], params: SurveillanceParams, heading: Heading
) -> str:
    tables = result.tables
    parts = tables["parts"].to_dicts()
    rare = [part for part in parts if part["label"] == "too rare to judge"]
    turns, outliers, forecast = (
        tables.get(name, pl.DataFrame()) for name in ("turning_points", "outliers", "forecast")
    )
    latest_turns = turns.drop_nulls().tail(_MOST_TURNS).reverse()
    farthest = [row for row in forecast.tail(len(parts)).to_dicts() if row["ahead"]]
    return page(
        "surveillance/report/page.html",
        partial(_figure, result),
        heading,
        summary=result.summary,
        params=params,
        colours=part_colours(result),
        parts=[part for part in parts if part not in rare],
        rare=[part["part"] for part in rare],
        turns=[_turn(tables["trend"], turn) for turn in latest_turns.to_dicts()],
        forecast={row["series"]: row for row in farthest},
        outliers=outliers.tail(_MOST_SUSPECTS).to_dicts(),
        warnings=[w for w in result.warnings if w.severity == "doubt" or w.code in _FOR_READERS],
        gain=gain_text,
        lists_series=True,
    )


def _turn(trend: pl.DataFrame, turn: dict[str, Any]) -> dict[str, Any]:
    """A turn in favour of a part may only slow its fall, and must not then read like a rise."""
    after = trend.filter(pl.col("time") >= turn["time"])
    up, down = (after.filter(series=turn[side])["fitted"].head(4) for side in ("up", "down"))
    return turn | {"gains": up[-1] * down[0] > up[0] * down[-1]}


def _figure(result: Result[SurveillanceSummary]) -> Figure:
    figure = Figure(figsize=(9, 3.7))
    draw_shares_now(figure.subplots(), result)
    return figure
