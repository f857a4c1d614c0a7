"""From a job and its table to a result, or to an interruption when the method wants shards."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import polars as pl

from service.coverage import Coverage, headline_of, in_schedule, observed
from service.errors import InputError, ServiceError
from service.jobs.preparation import Group, Preparation, no_group_fits
from service.jobs.requests import StoredRequest
from service.methods import get_method
from service.methods.groups import Tables, census, combine, joined, stacked
from service.methods.steps import Steps
from service.methods.words import Time, json_time, with_doubts
from service.outputs.packing import PackedResult, pack
from service.results import Json, Notice, Result
from service.settings import VERSION, Settings
from service.tables import DataSpec, Table, select_time
from workers.faults import fault_of
from workers.replay import SHARD_SECONDS

_FEW_GROUPS = 8


@dataclass(frozen=True, slots=True)
class Failure:
    """The fault of one group, which does not fail the rest."""

    fault: Json


class PreparedJob:
    """One job, ready to be run by each of its shards that this process takes.

    On a schedule, `previous` is the document of the last run, or empty in the first.
    """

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
        self._provenance: Json = {
            "version": VERSION,
            "method": request.method,
            "data_sha256": data_sha256,
            "params": request.params,
            "seed": request.params.get("seed"),
        }
        self._preparation = Preparation(request.method, spec, params, settings)
        self._groups = self._preparation.groups(table)
        self._provenance["data"] = {"week_system": _week_system(self._groups[0])} | request.data
        self._inputs = None if spec.by else self._preparation.inputs(self._groups[0])
        if not spec.by and (settled := self._method.settled(self._inputs)):
            self._provenance["params"] = settled.model_dump(mode="json")
        self._last_run = previous
        earlier = (previous["groups"] or [previous]) if previous else []
        summaries = {fit.get("group"): fit["summary"] for fit in earlier}
        self._previous = None if previous is None else summaries

    def check(self) -> None:
        """Refuse what the API would. Without `by`, preparing has done that already."""
        if self._preparation.data.by is not None:
            self._preparation.check(self._groups)

    def run(self, steps: Steps) -> PackedResult:
        if self._preparation.data.by is None:
            result = self._run_group(self._groups[0], self._inputs, steps)
            seen = observed(result.tables, self._method.lines)
            return self._pack(result, None, self._coverage(seen))
        joins = self._method.joins_groups(self._preparation.params)
        shared = steps.once(self._join) if joins else {}
        groups, size = self._groups, max(math.isqrt(len(self._groups) // _FEW_GROUPS), 1)
        runs = steps.map(
            lambda first: self._run_groups(groups[first : first + size], shared, steps),
            range(0, len(groups), size),
            seconds=self._seconds,
        )
        named = {name: outcome for outcomes, _ in runs for name, outcome in outcomes.items()}
        return self._pack_groups(named, joined(tables for _, tables in runs))

    def _run_groups(
        self, groups: list[Group], shared: Mapping[str, Any], steps: Steps
    ) -> tuple[dict[str, Result[Any] | Failure], Tables]:
        """Their tables are stacked here. Left to the last shard, that would keep all waiting."""
        named = {str(g.name): self._try_group(g, shared.get(str(g.name)), steps) for g in groups}
        fitted = {name: each for name, each in named.items() if isinstance(each, Result)}
        bare = {name: replace(each, tables={}) for name, each in fitted.items()}
        return {**named, **bare}, stacked({name: each.tables for name, each in fitted.items()})

    @cached_property
    def _seconds(self) -> float:
        """Of all the groups, judged by the largest. Even a few small ones are shared out."""
        groups, each = self._groups, SHARD_SECONDS
        with suppress(ServiceError):
            each = self._preparation.check([max(groups, key=lambda group: group.rows.rows)]).seconds
        return max(each * len(groups), SHARD_SECONDS * min(len(groups), _FEW_GROUPS))

    def _join(self) -> Mapping[str, Any]:
        """A group that cannot be prepared is left out here, and fails in its own turn."""
        inputs = {}
        for group in self._groups:
            with suppress(ServiceError):
                inputs[str(group.name)] = self._preparation.inputs(group)
        return self._method.join(inputs, self._preparation.params) if inputs else {}

    def _run_group(self, group: Group, inputs: Any, steps: Steps) -> Result[Any]:
        name, rows, _ = group
        steps.previous = None if self._previous is None else self._previous.get(name) or {}
        result = self._method.run(inputs, self._preparation.params, steps)
        return stated(result, rows.warnings)

    def _try_group(self, group: Group, shared: Any, steps: Steps) -> Result[Any] | Failure:
        try:
            steps.joined = shared
            return self._run_group(group, self._preparation.inputs(group), steps)
        except Exception as error:
            return Failure(fault_of(error))

    def _pack_groups(self, named: dict[str, Result[Any] | Failure], tables: Tables) -> PackedResult:
        results = {name: each for name, each in named.items() if isinstance(each, Result)}
        faults = {name: each.fault for name, each in named.items() if isinstance(each, Failure)}
        if not results:
            name, fault = next(iter(faults.items()))
            raise InputError(no_group_fits(name, fault["detail"]), field=fault.get("field"))
        seen = observed(tables, self._method.lines)
        coverage = self._coverage(seen)
        behind = coverage.behind(_last_times(results, seen))
        coverage.unjudged = [*faults, *behind]
        details = {name: fault["detail"] for name, fault in faults.items()}
        whole = stated(combine(results, tables, details, behind))
        return self._pack(whole, [_entry(*pair) for pair in named.items()], coverage)

    def _pack(
        self, result: Result[Any], groups: list[Json] | None, coverage: Coverage
    ) -> PackedResult:
        document = _findings(result) | {"groups": groups, "provenance": self._provenance}
        overview = result.tables.get("overview", pl.DataFrame())
        is_many = len(overview) > 1 and (groups or not hasattr(result.summary, "headline"))
        failed = getattr(result.summary, "failed", 0) if groups else 0
        document["headline"] = census(overview, failed) if is_many else headline_of(document)
        document["coverage"] = coverage.model_dump(mode="json")
        if self._last_run is not None:
            document = in_schedule(document, self._last_run, datetime.now(UTC))
        return pack(document, result.tables)

    def _coverage(self, seen: list[pl.DataFrame]) -> Coverage:
        rows = sum(group.rows.rows for group in self._groups)
        return Coverage.of(rows, seen)


def _last_times(results: Mapping[str, Result[Any]], seen: list[pl.DataFrame]) -> dict[str, Time]:
    """The time of each group's verdict, or else of its last observation."""
    ends: dict[str, Time] = {}
    for frame in seen:
        last = frame.group_by("group").agg(pl.col("time").max())
        ends |= {name: json_time(time) for name, time in last.rows()}
    times = {n: getattr(each.summary, "time", None) or ends.get(n) for n, each in results.items()}
    return {name: time for name, time in times.items() if time is not None}


def _week_system(group: Group) -> str:
    with suppress(ServiceError):
        return group.data.week_system or select_time(group.rows, group.data).week_system
    return "iso"


def _findings(result: Result[Any]) -> Json:
    return {
        "summary": result.summary.model_dump(mode="json"),
        "warnings": [asdict(notice) for notice in result.warnings],
    }


def _entry(name: str, outcome: Result[Any] | Failure) -> Json:
    if isinstance(outcome, Failure):
        return {"group": name, "summary": None, "warnings": [], "error": outcome.fault}
    return {"group": name, **_findings(outcome), "error": None}


def stated(result: Result[Any], of_the_table: Sequence[Notice] = ()) -> Result[Any]:
    """The result with each warning once, and with its doubts in its text."""
    warnings = list(dict.fromkeys([*of_the_table, *result.warnings]))
    summary = result.summary.model_copy(update={"text": with_doubts(result.summary.text, warnings)})
    return Result(summary, result.tables, warnings)
