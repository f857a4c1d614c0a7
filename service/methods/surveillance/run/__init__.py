"""Run `surveillance`: judge the latest counts, and unless told otherwise draw the past."""

from collections.abc import Mapping
from typing import get_args

import numpy as np
import polars as pl

from service.methods.alerts import State
from service.methods.steps import Steps
from service.methods.surveillance import METHOD
from service.methods.surveillance.prepare import Counts
from service.methods.surveillance.run.alerts import AlertStates, alert_states
from service.methods.surveillance.run.assessment import Assessment, assess
from service.methods.surveillance.run.curves import Curves, fit_curves
from service.methods.surveillance.run.tables import parts_table, replay_table, verdict_tables
from service.methods.surveillance.run.text import describe, ended_text, headline, rising_text
from service.methods.surveillance.run.warnings import suspect_warnings, verdict_warnings
from service.methods.surveillance.schema import Alert, SurveillanceParams, SurveillanceSummary
from service.methods.words import json_time
from service.results import Notice, Result
from solvers.constants import RECENT


@METHOD.joins
def join(groups: Mapping[str, Counts], params: SurveillanceParams) -> dict[str, Assessment]:
    return dict(zip(groups, assess(list(groups.values()), params), strict=True))


@METHOD.runs
def run(inputs: Counts, params: SurveillanceParams, steps: Steps) -> Result[SurveillanceSummary]:
    found: Assessment = steps.joined or steps.once(lambda: assess([inputs], params)[0])
    curves = fit_curves(inputs, found, params, steps) if params.curves else None
    states = alert_states(found, steps.previous)
    parts = _with_turns(parts_table(found, states.active), curves, found)
    tables = {"parts": parts, **(curves.tables if curves else {}), **verdict_tables(found, parts)}
    score = None
    if params.replay:
        tables["replay"], score = replay_table(found)
    if params.parents is not None:
        lineages = inputs.composition.rows.names
        tables["families"] = pl.DataFrame({"lineage": lineages, "part": found.homes})

    alerts, pace = _alerts(states, tables, found), found.calendar.pace
    summary = SurveillanceSummary(
        text="",
        headline=headline(alerts, parts),
        time=found.calendar.time(),
        time_unit=pace.unit,
        time_step=pace.step,
        alerts=alerts,
        labels=dict(parts.select("part", "label").rows()),
        suspect_times=[json_time(each) for each in tables["outliers"]["time"]] if curves else [],
        dispersion=found.dispersion,
        lam=curves and curves.lam,
        gap=curves and curves.gap,
        samples=np.nansum(found.counts[-RECENT:]),
        latest_samples=np.nansum(found.counts[-1]),
        reference=found.reference,
        replay=score,
        resting=states.resting,
    )
    warnings = list(verdict_warnings(inputs, found, params))
    if curves:
        warnings += [*curves.warnings, *suspect_warnings(tables["outliers"])]
    elif params.curves:
        warnings.append(Notice("no_curves", "There are too few times or parts to draw curves."))
    summary = summary.model_copy(update={"text": describe(summary, tables)})
    return Result(summary, tables, list(dict.fromkeys(warnings)))


def _with_turns(parts: pl.DataFrame, curves: Curves | None, found: Assessment) -> pl.DataFrame:
    if curves:
        return parts.join(curves.last_turns, on="part", how="left", maintain_order="left")
    time = found.calendar.labels(np.empty(0)).dtype
    return parts.with_columns(last_turn=pl.lit(None, time), turned=pl.lit(None, pl.String))


def _alerts(states: AlertStates, tables: dict[str, pl.DataFrame], found: Assessment) -> list[Alert]:
    """New ones first, then those that continue and those that have ended; each kind by share."""
    names, forecast = list(states.states), tables["forecast"].tail(len(found.names))
    now = {
        row["part"]: row for row in tables["parts"].filter(pl.col("part").is_in(names)).to_dicts()
    }
    then = {row["series"]: row for row in forecast.filter(pl.col("series").is_in(names)).to_dicts()}
    alerts = []
    for name in dict.fromkeys([*now, *names]):
        (state, raised), part = states.states[name], now.get(name, {})
        has_ended = state == "ended"
        text = (
            ended_text(name, part)
            if has_ended
            else rising_text(part, then[name], found.calendar.pace)
        )
        figures = {key: part.get(key) for key in ("share", "growth", "probability")}
        alerts.append(Alert(part=name, state=state, raised=raised, text=text, **figures))
    return sorted(alerts, key=lambda alert: get_args(State).index(alert.state))
