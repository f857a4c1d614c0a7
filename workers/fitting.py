"""From a job and its table to a result, or to an interruption when the method wants shards."""

from dataclasses import asdict, dataclass, replace
from importlib import import_module
from typing import Any

import polars as pl

from service.db.models import Job, Json
from service.errors import InputError
from service.jobs.preparation import Group, Preparation, no_group_fits
from service.methods import get_method
from service.outputs.store import PackedResult, pack
from service.results import GroupsSummary, Notice, Result
from service.settings import VERSION, Settings
from service.tables import DataSpec, Table
from service.tables.names import listing
from workers.faults import fault_of
from workers.steps import SHARD_SECONDS, Steps


@dataclass(frozen=True, slots=True)
class Failure:
    """The fault of one group, which does not fail the rest."""

    fault: Json


class Fit:
    """One job, ready to be run by each of its shards that this process takes."""

    def __init__(self, job: Job, table: Table, previous: Json | None, settings: Settings) -> None:
        params = get_method(job.method).params.model_validate(job.params)
        spec = DataSpec.model_validate(job.data)
        self._job = job
        self._preparation = Preparation(job.method, spec, params, settings)
        self._groups = self._preparation.groups(table)
        self._inputs = None if spec.by else self._preparation.inputs(self._groups[0][1])
        earlier = (previous["groups"] or [previous]) if previous else []
        self._previous = {fit.get("group"): fit["summary"] for fit in earlier}

    def run(self, steps: Steps) -> PackedResult:
        if self._preparation.data.by is None:
            return self._pack(self._run_group(self._groups[0], self._inputs, steps), None)
        outcomes = steps.map(
            lambda group: self._try_group(group, steps),
            self._groups,
            seconds=SHARD_SECONDS * len(self._groups),
        )
        named = {str(name): each for (name, _), each in zip(self._groups, outcomes, strict=True)}
        return self._pack(_combined(named), [_entry(*pair) for pair in named.items()])

    def _run_group(self, group: Group, inputs: Any, steps: Steps) -> Result[Any]:
        name, rows = group
        steps.previous = self._previous.get(name)
        run = import_module(f"workers.methods.{self._job.method}").run
        result = run(inputs, self._preparation.params, steps)
        return replace(result, warnings=list(dict.fromkeys([*rows.warnings, *result.warnings])))

    def _try_group(self, group: Group, steps: Steps) -> Result[Any] | Failure:
        try:
            return self._run_group(group, self._preparation.inputs(group[1]), steps)
        except Exception as error:
            return Failure(fault_of(error))

    def _pack(self, result: Result[Any], groups: list[Json] | None) -> PackedResult:
        job = self._job
        provenance = {
            "version": VERSION,
            "method": job.method,
            "data": job.data,
            "data_sha256": job.data_sha256,
            "params": job.params,
            "seed": job.params.get("seed"),
        }
        document = _findings(result) | {"groups": groups, "provenance": provenance}
        return pack(document, result.tables)


def _findings(result: Result[Any]) -> Json:
    return {
        "summary": result.summary.model_dump(mode="json"),
        "warnings": [asdict(notice) for notice in result.warnings],
    }


def _entry(name: str, outcome: Result[Any] | Failure) -> Json:
    if isinstance(outcome, Failure):
        return {"group": name, "summary": None, "warnings": [], "error": outcome.fault}
    return {"group": name, **_findings(outcome), "error": None}


def _combined(outcomes: dict[str, Result[Any] | Failure]) -> Result[GroupsSummary]:
    """One result for all groups: their tables stacked, and each kind of warning once."""
    results = {name: each for name, each in outcomes.items() if isinstance(each, Result)}
    faults = {name: each.fault for name, each in outcomes.items() if isinstance(each, Failure)}
    if not results:
        name, fault = next(iter(faults.items()))
        raise InputError(no_group_fits(name, fault["detail"]), field=fault.get("field"))

    tables: dict[str, list[pl.DataFrame]] = {}
    messages: dict[str, dict[str, str]] = {}
    if faults:
        messages["group_failed"] = {name: fault["detail"] for name, fault in faults.items()}
    for name, result in results.items():
        for title, frame in result.tables.items():
            labels = pl.Series("group", [name]).new_from_index(0, frame.height)
            tables.setdefault(title, []).append(pl.DataFrame([labels, *frame]))
        for notice in result.warnings:
            messages.setdefault(notice.code, {}).setdefault(name, notice.message)

    text = f"{len(results)} of {len(outcomes)} groups were fitted; `groups` has each one's summary."
    return Result(
        GroupsSummary(text=text, succeeded=len(results), failed=len(faults)),
        {title: pl.concat(frames, how="diagonal_relaxed") for title, frames in tables.items()},
        [Notice(code, _for_groups(by_group)) for code, by_group in messages.items()],
    )


def _for_groups(messages: dict[str, str]) -> str:
    first, *others = messages
    return f"In {listing([first])}: {messages[first]}" + (
        f" Likewise in {listing(others)}." if others else ""
    )
