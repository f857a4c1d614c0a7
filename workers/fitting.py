"""From a job and its table to a result, or to an interruption when the method wants shards."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import polars as pl

from service.errors import InputError
from service.jobs.preparation import Group, Preparation, no_group_fits
from service.jobs.requests import StoredRequest
from service.methods import get_method
from service.methods.steps import Steps
from service.methods.words import merge_warnings
from service.outputs.packing import PackedResult, pack
from service.results import GroupsSummary, Json, Notice, Result
from service.settings import VERSION, Settings
from service.tables import DataSpec, Table
from workers.faults import fault_of
from workers.replay import SHARD_SECONDS


@dataclass(frozen=True, slots=True)
class Failure:
    """The fault of one group, which does not fail the rest."""

    fault: Json


class PreparedJob:
    """One job, ready to be run by each of its shards that this process takes."""

    def __init__(
        self,
        request: StoredRequest,
        table: Table,
        data_sha256: str,
        settings: Settings,
        previous: Json | None = None,
    ) -> None:
        self._method = get_method(request.method)
        params = self._method.params.model_validate(request.params)
        spec = DataSpec.model_validate(request.data)
        self._provenance = {
            "version": VERSION,
            "method": request.method,
            "data": request.data,
            "data_sha256": data_sha256,
            "params": request.params,
            "seed": request.params.get("seed"),
        }
        self._preparation = Preparation(request.method, spec, params, settings)
        self._groups = self._preparation.groups(table)
        self._inputs = None if spec.by else self._preparation.inputs(self._groups[0][1])
        earlier = (previous["groups"] or [previous]) if previous else []
        self._previous = {fit.get("group"): fit["summary"] for fit in earlier}

    def check(self) -> None:
        """Refuse what the API would. Without `by`, preparing has done that already."""
        if self._preparation.data.by is not None:
            self._preparation.check(self._groups)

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
        result = self._method.run(inputs, self._preparation.params, steps)
        return replace(result, warnings=list(dict.fromkeys([*rows.warnings, *result.warnings])))

    def _try_group(self, group: Group, steps: Steps) -> Result[Any] | Failure:
        try:
            return self._run_group(group, self._preparation.inputs(group[1]), steps)
        except Exception as error:
            return Failure(fault_of(error))

    def _pack(self, result: Result[Any], groups: list[Json] | None) -> PackedResult:
        document = _findings(result) | {"groups": groups, "provenance": self._provenance}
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
    for name, result in results.items():
        for title, frame in result.tables.items():
            labels = pl.Series("group", [name]).new_from_index(0, frame.height)
            tables.setdefault(title, []).append(pl.DataFrame([labels, *frame]))
    failures = {name: [Notice("group_failed", fault["detail"])] for name, fault in faults.items()}

    text = f"{len(results)} of {len(outcomes)} groups were fitted; `groups` has each one's summary."
    return Result(
        GroupsSummary(text=text, succeeded=len(results), failed=len(faults)),
        {title: pl.concat(frames, how="diagonal_relaxed") for title, frames in tables.items()},
        merge_warnings(failures | {name: result.warnings for name, result in results.items()}),
    )
