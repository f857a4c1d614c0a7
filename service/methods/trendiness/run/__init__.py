"""Trendiness of one series, or of several side by side."""

import polars as pl

from service.errors import InputError
from service.methods.steps import Steps
from service.methods.trendiness import METHOD
from service.methods.trendiness.prepare import Inputs
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.run.analysis import analyse
from service.methods.trendiness.run.models import series_seconds
from service.methods.trendiness.run.tables import latest_table
from service.methods.trendiness.run.text import describe_all
from service.methods.trendiness.schema import Finding, TrendinessParams, TrendinessSummary
from service.methods.words import merge_warnings
from service.results import Notice, Result
from service.tables.names import quote
from solvers import SolverError


@METHOD.runs
def run(inputs: Inputs, params: TrendinessParams, steps: Steps) -> Result[TrendinessSummary]:
    if len(inputs.columns) == 1:
        results = [analyse(inputs.columns[0], inputs, params, steps)]
        summary, warnings = TrendinessSummary(**dict(results[0].summary)), results[0].warnings
    else:
        results = _analyse_all(inputs, params, steps)
        findings = [result.summary for result in results]
        summary = TrendinessSummary(text=describe_all(findings), series=findings)
        warnings = merge_warnings({each.summary.name or "": each.warnings for each in results})
    fitted = [result.tables for result in results if result.tables]
    tables = {name: pl.concat(each[name] for each in fitted) for name in fitted[0]}
    tables["latest"] = latest_table([result.summary for result in results], inputs.axis, params)
    return Result(summary, tables, inputs.warnings + warnings)


def _analyse_all(inputs: Inputs, params: TrendinessParams, steps: Steps) -> list[Result[Finding]]:
    """A series that cannot be fitted says why, and does not fail the others."""

    def attempt(column: Column) -> Result[Finding]:
        if problem := inputs.problems.get(column.name):
            return _failure(column, problem.detail)
        try:
            return analyse(column, inputs, params, steps)
        except (SolverError, InputError) as error:
            return _failure(column, f"Series {quote(column.name)}: {error}")

    seconds = sum(series_seconds(len(column.y), params) for column in inputs.columns)
    results = steps.map(attempt, inputs.columns, seconds=seconds)
    if not any(result.tables for result in results):
        raise InputError(f"No series could be fitted. {results[0].summary.error}")
    return results


def _failure(column: Column, message: str) -> Result[Finding]:
    finding = Finding(text=message, name=column.name, error=message)
    return Result(finding, {}, [Notice("series_failed", message)])
