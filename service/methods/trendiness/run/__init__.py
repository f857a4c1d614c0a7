"""Trendiness of one series, or of several side by side."""

from service.errors import InputError
from service.methods.alerts import alert_sentences
from service.methods.steps import Steps
from service.methods.trendiness import METHOD
from service.methods.trendiness.prepare import Inputs
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.prepare.limits import series_seconds
from service.methods.trendiness.run.alerts import find_alerts, overview
from service.methods.trendiness.run.analysis import analyse
from service.methods.trendiness.run.counts import analyse_counts
from service.methods.trendiness.run.stacking import Analysis, stacked
from service.methods.trendiness.run.tables import latest_table
from service.methods.trendiness.run.text import describe_all
from service.methods.trendiness.schema import Finding, TrendinessParams, TrendinessSummary
from service.methods.words import merge_warnings
from service.results import Notice, Result
from service.tables.names import quote
from solvers import SolverError


@METHOD.runs
def run(inputs: Inputs, _: TrendinessParams, steps: Steps) -> Result[TrendinessSummary]:
    if len(inputs.columns) == 1:
        results = [_analyse(inputs.columns[0], inputs, steps)]
        figures, warnings = dict(results[0].finding), results[0].warnings
    else:
        results = _analyse_all(inputs, steps)
        several = [result.finding for result in results]
        figures = {"text": describe_all(several, inputs.ended), "series": several}
        warnings = merge_warnings({each.finding.name or "": each.warnings for each in results})
    findings = [result.finding for result in results]
    alerts = find_alerts(findings, inputs, steps.previous)
    figures["text"] = " ".join([figures["text"], *alert_sentences(alerts)])
    tables = stacked(results, inputs.axis)
    tables["latest"] = latest_table(findings, inputs.axis, inputs.options)
    tables["overview"] = overview(findings, alerts, inputs.ended)
    return Result(TrendinessSummary(**figures, alerts=alerts), tables, inputs.warnings + warnings)


def _analyse(column: Column, inputs: Inputs, steps: Steps) -> Analysis:
    if inputs.options.likelihood == "counts":
        return analyse_counts(column, inputs)
    return analyse(column, inputs, inputs.options, steps)


def _analyse_all(inputs: Inputs, steps: Steps) -> list[Analysis]:
    """A series that cannot be fitted says why, and does not fail the others."""

    def attempt(column: Column) -> Analysis:
        if problem := inputs.problems.get(column.name):
            return _failure(column, problem.detail)
        try:
            return _analyse(column, inputs, steps)
        except (SolverError, InputError) as error:
            return _failure(column, f"Series {quote(column.name)}: {error}")

    seconds = sum(series_seconds(column.t, inputs.options) for column in inputs.columns)
    results = steps.map(attempt, inputs.columns, seconds=seconds)
    if not any(result.tables for result in results):
        raise InputError(f"No series could be fitted. {results[0].finding.error}")
    return results


def _failure(column: Column, message: str) -> Analysis:
    finding = Finding(text=message, name=column.name, error=message)
    return Analysis(finding, {}, [Notice("series_failed", message)])
