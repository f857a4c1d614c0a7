"""Run `excess`: judge each of the last times by those before it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from service.errors import InputError
from service.methods.alerts import OPENINGS, SeriesAlert, alerting, with_states
from service.methods.excess import METHOD
from service.methods.excess.prepare import Counts
from service.methods.excess.schema import ExcessParams, ExcessSummary
from service.methods.groups import overview_table
from service.methods.steps import Steps
from service.methods.words import count_text, json_time, list_text, number_text, time_text
from service.results import Notice, Result, doubt
from service.tables.names import listing, quote
from solvers.arrays import FloatArray
from solvers.constants import FEWEST_YEARS
from solvers.excess import Calendar, Expectation, judge

_SHOWN_BEFORE = 110  # times in the table `history`
_MOST_TOLD = 3


@METHOD.runs
def run(counts: Counts, params: ExcessParams, steps: Steps) -> Result[ExcessSummary]:
    calendar = Calendar(counts.steps_per_year, daily=counts.is_daily)
    rows = range(len(counts.x))[-params.weeks :]

    def one(row: int) -> Expectation:
        years, alpha, exposure = params.years, params.alpha, counts.exposure
        return judge(counts.values, row, calendar, years=years, alpha=alpha, exposure=exposure)

    found = steps.map(one, rows, seconds=METHOD.cost(counts, params).seconds)
    trend = _table(
        counts,
        rows,
        expected=np.array([each.expected for each in found]),
        threshold=np.array([each.threshold for each in found]),
    ).with_columns(
        excess=pl.col("observed") - pl.col("expected"),
        alarm=pl.col("observed") > pl.col("threshold"),
    )
    latest = trend.drop_nulls("alarm").group_by("series", maintain_order=True).last()
    if latest.is_empty():
        detail = "No series has enough counts just before the last times. Give a longer series."
        raise InputError(detail, field="data")
    now = trend["time"][-1]
    raised = latest.filter("alarm").sort(
        pl.col("observed") / (pl.col("threshold") + 1), descending=True
    )
    alerts = with_states([_alert(row) for row in raised.to_dicts()], steps.previous)
    when = time_text(now) if (raised["time"] == now).all() else "the last count"
    headline = _headline(raised["series"].to_list(), when)
    summary = ExcessSummary(
        text=" ".join([f"{headline}.", *_details(alerts, latest, trend)]),
        headline=headline,
        time=json_time(now),
        alarms=int(trend["alarm"].sum()),
        alerts=alerts,
    )
    history = _table(counts, range(rows.start)[-_SHOWN_BEFORE:])
    tables = {"trend": trend, "history": history, "overview": _overview(latest, alerts, now)}
    return Result(summary, tables, [*counts.warnings, *_warnings(counts, found, latest, now)])


def _table(counts: Counts, rows: range, **columns: FloatArray) -> pl.DataFrame:
    """Series by series, from arrays of (rows, series)."""
    series, row = np.divmod(np.arange(len(counts.names) * len(rows)), max(len(rows), 1))
    values = {"observed": counts.values[rows], **columns}
    return pl.DataFrame(
        {
            "time": counts.axis.labels(counts.x[rows]).gather(row),
            "series": pl.Series(counts.names).gather(series),
            **{name: each.T.ravel() for name, each in values.items()},
        },
        nan_to_null=True,
    )


def _alert(row: dict[str, Any]) -> SeriesAlert:
    return SeriesAlert(series=row["series"], raised=json_time(row["time"]), text=_standing(row))


def _standing(row: dict[str, Any]) -> str:
    expected = number_text(round(row["expected"], 2))
    return (
        f"{quote(row['series'])} had {row['observed']:,.0f} at {time_text(row['time'])}, where "
        f"{expected} were expected and up to {row['threshold']:,.0f} is ordinary."
    )


def _headline(names: list[str], now: str) -> str:
    if not names:
        return f"Nothing is unusually high at {now}"
    quoted = list_text([quote(name) for name in names], _MOST_TOLD)
    verb = "is" if len(names) == 1 else "are"
    return f"{quoted} {verb} unusually high at {now}"


def _details(alerts: list[SeriesAlert], latest: pl.DataFrame, trend: pl.DataFrame) -> Iterator[str]:
    yield from (f"{OPENINGS[each.state]}: {each.text}" for each in alerts[:_MOST_TOLD])
    if len(latest) == 1 and not alerting(alerts):
        yield _standing(latest.row(0, named=True))
    earlier = trend.filter("alarm").join(latest, on=["series", "time"], how="anti")
    if len(earlier):
        times = [time_text(time) for time in earlier["time"].unique().sort(descending=True)]
        names = listing(earlier["series"].unique(maintain_order=True).to_list())
        alarms = count_text(len(earlier), "alarm")
        yield f"Before that: {alarms}, in {names}, at {list_text(times, 3)}."


def _overview(latest: pl.DataFrame, alerts: list[SeriesAlert], now: object) -> pl.DataFrame:
    return overview_table(
        series=latest["series"],
        label=[
            "unusually high" if is_high else "ordinary" if time == now else "not judged"
            for is_high, time in latest.select("alarm", "time").rows()
        ],
        value=latest["observed"],
        growth=[None] * len(latest),
        probability=[None] * len(latest),
        alert=latest["series"].is_in(list(alerting(alerts))),
    )


def _warnings(
    counts: Counts, found: list[Expectation], latest: pl.DataFrame, now: object
) -> Iterator[Notice]:
    names, judged = np.array(counts.names, dtype=object), set(latest["series"])
    if short := [name for name in names[~found[0].is_seasonal] if name in judged]:
        remedy = f"Give {FEWEST_YEARS} years before the times that are judged."
        if not counts.steps_per_year:
            remedy = "Give daily, weekly or monthly dates, or set steps_per_year."
        yield doubt(
            "no_season",
            f"Counts of {listing(short, 4)} were compared only with those just before, so the "
            f"start of a season can raise an alarm, and a slow outbreak none. {remedy}",
        )
    current = set(latest.filter(pl.col("time") == now)["series"])
    if unjudged := [name for name in counts.names if name not in current]:
        yield doubt(
            "not_judged",
            f"At {time_text(now)} there is no count of {listing(unjudged)}, or too few before it. "
            "If a missing row means no cases, set data.absent to zero.",
        )
