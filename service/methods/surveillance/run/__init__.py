"""Run `surveillance`: set suspect times aside, fit the shares, and judge each part."""

from dataclasses import replace

import numpy as np

from service.methods.compositional_trend.prepare import Composition
from service.methods.compositional_trend.run import fit_shares, shares_table
from service.methods.filtering.run import bootstrap, changed_cells, describe_trend, usable_rows
from service.methods.steps import Steps
from service.methods.surveillance import METHOD
from service.methods.surveillance.run.alerts import alerts
from service.methods.surveillance.run.tables import outliers_table, parts_table
from service.methods.surveillance.run.text import describe, headline
from service.methods.surveillance.run.warnings import verdict_warnings
from service.methods.surveillance.schema import SurveillanceParams, SurveillanceSummary
from service.methods.surveillance.words import Pace
from service.methods.words import json_time
from service.results import Result
from solvers.arrays import FloatArray
from solvers.surveillance import Rule, find_suspects, judge

_NOTABLE_TURN = 0.005  # a lesser change in the slopes of the shares, per step, is not listed


@METHOD.runs
def run(
    inputs: Composition, params: SurveillanceParams, steps: Steps
) -> Result[SurveillanceSummary]:
    rows = inputs.rows
    observed = np.where(inputs.seen, rows.values, np.nan)
    x, means, weights = usable_rows(rows, observed)
    counts = means * weights[:, np.newaxis]
    verdicts = steps.once(lambda: judge(x, counts, alert_rule(params)))
    suspects = steps.once(lambda: find_suspects(x, counts))

    set_aside = x[suspects.rows[suspects.precede_an_ordinary_row(len(x))]]
    fit = fit_shares(_without(inputs, set_aside), params.trend, steps)
    trend = shares_table(fit, bootstrap(fit.trend, params.trend, steps))
    as_read = shares_table(replace(fit, observed=observed, used=observed), None)
    trend = trend.with_columns(as_read["observed"])  # what was set aside stays on view
    common = describe_trend(fit.trend, params.trend, effects=fit.effects)
    pace = Pace(common.figures["time_unit"], float(np.median(np.diff(x))))
    turns = common.tables["turning_points"]

    parts = parts_table(fit, trend, verdicts)
    outliers = outliers_table(rows, x, counts, suspects)
    tables = {
        "parts": parts,
        "trend": trend,
        "knots": common.tables["knots"],
        "turning_points": turns.filter(turns["size"] * pace.step >= _NOTABLE_TURN),
        "outliers": outliers,
        "changed_cells": changed_cells(rows, fit.used),
    }
    time = json_time(rows.labels(x[-1:])[0])
    raised = alerts(parts, time, pace, steps.previous)
    summary = SurveillanceSummary(
        text=describe(time, raised, tables),
        headline=headline(raised, parts),
        time=time,
        time_unit=pace.unit,
        time_step=pace.step,
        alerts=raised,
        labels=dict(parts.select("part", "label").rows()),
        suspect_times=[json_time(each) for each in outliers["time"]],
        dispersion=verdicts.dispersion.factor,
        lam=common.figures["lam"],
        gap=common.figures["gap"],
    )
    return Result(
        summary, tables, list(verdict_warnings(inputs, x, verdicts, suspects, common.warnings))
    )


def alert_rule(params: SurveillanceParams) -> Rule:
    return Rule(
        window=params.window,
        min_count=params.min_count,
        probability=params.alert_probability,
        growth=params.alert_growth,
        share=params.alert_share,
    )


def _without(inputs: Composition, times: FloatArray) -> Composition:
    """The rows at these times become gaps."""
    return replace(inputs, seen=inputs.seen & ~np.isin(inputs.rows.x, times)[:, np.newaxis])
