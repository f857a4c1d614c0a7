"""The verdict of a forward search, in figures and in words."""

from typing import Any

import numpy as np

from service.methods.forward_search.prepare import Cases
from service.methods.forward_search.schema import Label, SearchSummary, SimulationFigures
from service.tables.names import listing
from solvers.arrays import BoolArray, IntArray
from solvers.forward_search import CleanFit, Decision, ForwardSearch, final_part

NAMED = 3  # outliers, and parts of each, in the text


def summarise(
    cases: Cases, search: ForwardSearch, simulation: SimulationFigures | None, logged: BoolArray
) -> SearchSummary:
    def labels(rows: IntArray) -> list[Label]:
        return [cases.labels[row] for row in rows.tolist()]

    text = _verdict(cases, search)
    in_logs = [cases.series.names[column] for column in np.flatnonzero(logged).tolist()]
    if in_logs:
        text += f" The search was on the logs of {listing(in_logs)}."
    if simulation:
        text += (
            f" Of {simulation.runs:,} simulated clean samples like this one, "
            f"{simulation.false_alarm_rate:.1%} raised a false alarm."
        )
    return SearchSummary(
        text=text,
        status=search.status,
        rows=len(cases.values),
        coordinates=search.coordinates,
        outliers=labels(search.outliers[np.argsort(cases.numbers[search.outliers])]),
        final_part=final_part(len(cases.values)),
        initial_subset=labels(search.initial_subset),
        exact_fit=None if search.exact_fit is None else labels(search.exact_fit),
        simulation=simulation,
        logged=in_logs,
        **(_decision(search.decision) if search.decision else {}),
    )


def _decision(decision: Decision) -> dict[str, Any]:
    return {
        "clean_size": decision.clean_size,
        "signal_step": decision.signal and decision.signal.step,
        "signal_clause": decision.signal and decision.signal.clause,
        "discarded_signals": decision.discarded,
        "stop_size": decision.stop_size,
        "stop_step": decision.stop_step,
        "exceedances": decision.exceedances,
    }


def _verdict(cases: Cases, search: ForwardSearch) -> str:
    n, outliers, clean = len(cases.values), search.outliers, search.clean
    if search.exact_fit is not None:
        return (
            f"{len(search.exact_fit):,} of the {n:,} rows fit one linear relation exactly, so "
            "distances from them are undefined and there is no verdict on outliers."
        )
    if clean is None or not len(outliers):
        return f"There is no sign of outliers among the {n:,} rows."
    farthest = outliers[np.argsort(-clean.distances[outliers], kind="stable")[:NAMED]]
    described = "; ".join(_describe(cases, clean, row) for row in farthest.tolist())
    if len(outliers) == 1:
        return f"1 of the {n:,} rows is an outlier: {described}."
    return f"{len(outliers):,} of the {n:,} rows are outliers. Farthest first: {described}."


def _describe(cases: Cases, clean: CleanFit, row: int) -> str:
    """Such as "row 7 (clay high, sand low)"."""
    culprits, series = clean.culprits, cases.series
    reasons = [
        f"{series.names[culprits.parts[i]]} {'high' if culprits.excess[i] > 0 else 'low'}"
        for i in np.flatnonzero(culprits.rows == row)
    ]
    if len(reasons) > NAMED:
        reasons[NAMED:] = [f"{len(reasons) - NAMED} more"]
    name = f"row {cases.labels[row]}" if series.ids is None else str(cases.labels[row])
    return f"{name} ({', '.join(reasons)})" if reasons else name
