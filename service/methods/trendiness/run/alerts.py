"""Which series have an alert, and the table `overview`."""

from collections.abc import Sequence

import polars as pl

from service.methods.alerts import SeriesAlert, alerting, with_states
from service.methods.groups import overview_table
from service.methods.trendiness.prepare import Inputs
from service.methods.trendiness.schema import TOO_RARE, Finding, Options
from service.results import Json


def find_alerts(
    findings: Sequence[Finding], inputs: Inputs, previous: Json | None
) -> list[SeriesAlert]:
    """An alert goes on for as long as its series is at least likely growing."""
    params, raised, held = inputs.options, [], []
    for finding, column in zip(findings, inputs.columns, strict=True):
        if finding.error or finding.label == TOO_RARE or column.name in inputs.ended:
            continue
        alert = SeriesAlert(series=column.name, raised=finding.time, text=finding.text)
        if not column.is_unsure and _is_alarming(finding, params):
            raised.append(alert)
        elif finding.chance > params.cutoffs[2]:
            held.append(alert)
    return with_states(raised, previous, held)


def overview(
    findings: Sequence[Finding], alerts: Sequence[SeriesAlert], ended: set[str]
) -> pl.DataFrame:
    fitted = [each for each in findings if not each.error and each.name not in ended]
    active = alerting(alerts)
    return overview_table(
        series=[each.name for each in fitted],
        label=[each.label for each in fitted],
        value=[each.fitted for each in fitted],
        growth=[each.slope if each.growth_rate is None else each.growth_rate for each in fitted],
        probability=[None if each.label == TOO_RARE else each.chance for each in fitted],
        alert=[each.name in active for each in fitted],
    )


def _is_alarming(finding: Finding, params: Options) -> bool:
    assert finding.slope is not None and finding.fitted is not None
    level = abs(finding.fitted) if params.transform == "none" else 1
    is_fast = not params.alert_growth or finding.slope >= params.alert_growth * level
    return is_fast and finding.chance >= params.alert_probability
