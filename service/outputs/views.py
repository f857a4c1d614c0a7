"""The forms in which a stored result is served."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Literal, Protocol
from uuid import UUID

import orjson
import polars as pl

from service.addresses import href
from service.coverage import FLAGS, Coverage, doubts_of, headline_of
from service.errors import InputError, NotFoundError
from service.methods import get_method
from service.methods.base import AnyMethod, Params
from service.methods.board import Board, make_board
from service.results import MAX_INLINE_ROWS, Json, Notice, Result
from service.tables.export import csv_chunks, json_chunks, xlsx_bytes
from service.tables.names import listing
from service.weights import weigh

FigureName = Literal["main", "diagnostics"]

_ROW_BYTES = 64  # packed tables can be far smaller than they are to write out


class Tables(Protocol):
    """Where a result's tables are: in Postgres, or in this process."""

    def runs(self, name: str) -> Iterator[pl.DataFrame]:
        """One table, a run of rows at a time."""

    def tables(self, names: Collection[str], group: str | None) -> dict[str, pl.DataFrame]:
        """Whole tables, or the rows of one group without their `group` column."""


@dataclass(frozen=True, slots=True)
class ResultViews:
    job_id: UUID
    findings: Json  # the document without its tables
    table_rows: dict[str, int]
    source: Tables
    dataset: str | None = None  # its name, for the report
    before: "ResultViews | None" = None  # the schedule's run before

    @property
    def method(self) -> AnyMethod:
        return get_method(self.findings["provenance"]["method"])

    def document(self, *, with_tables: bool = True) -> Iterator[bytes]:
        rows = self.table_rows
        links = {
            name: {"rows": count, "href": href(f"/v1/jobs/{self.job_id}/tables/{name}.csv")}
            for name, count in rows.items()
        }
        inline = [name for name in rows if with_tables and rows[name] <= MAX_INLINE_ROWS]
        tables, head = self._tables(inline), {"job_id": self.job_id, "method": self.method.name}
        yield orjson.dumps(head | self.findings | {"table_links": links})[:-1] + b',"tables":{'
        for place, (name, frame) in enumerate(tables.items()):
            yield b"," * (place > 0) + orjson.dumps(name) + b":"
            yield from json_chunks(frame)
        yield b"}}"

    def csv(self, name: str) -> Iterator[bytes]:
        weigh(_ROW_BYTES * self.table_rows[self._known(name)])
        runs = self.source.runs(name)
        return (
            chunk
            for part, frame in enumerate(runs)
            for chunk in islice(csv_chunks(frame), 1 if part else 0, None)  # one header
        )

    def json(self, name: str) -> Iterator[bytes]:
        return json_chunks(self._tables([self._known(name)])[name])

    def workbook(self, name: str | None = None) -> bytes:
        names = list(self.table_rows) if name is None else [self._known(name)]
        return xlsx_bytes(self._tables(names))

    def plot(
        self, image_format: Literal["png", "svg"], group: str | None, figure: FigureName = "main"
    ) -> bytes:
        from service.methods.filtering.plot.diagnostics import diagnose
        from service.methods.style import label, render  # matplotlib loads with the first plot

        if figure == "diagnostics" and not self.method.has_diagnostics:
            raise NotFoundError(f"{self.method.name} has no such figure. Leave out `figure`.")
        draw = self.method.draw
        name, result = self._result(group)

        def captioned() -> Any:
            drawn = draw(result, self._params()) if figure == "main" else diagnose(result)
            if name is not None:
                by = self.findings["provenance"]["data"]["by"]
                drawn.supxlabel(f"{label(by)}: {label(name, 60)}", fontweight="bold")
            return drawn

        return render(captioned, image_format)

    def board(self) -> Board | None:
        """None unless the result gives a direction for several groups or series."""
        if self.table_rows.get("overview", 0) < 2:
            return None
        kinds, before = self.method.lines, self.before
        names = ["overview", *(each.table for each in kinds if each.points)]
        tables = self._tables([name for name in names if name in self.table_rows])
        has_earlier = before is not None and "overview" in before.table_rows
        return make_board(
            tables["overview"],
            tables,
            kinds,
            failed=self.findings["summary"]["failed"] if self.findings["groups"] else 0,
            before=before._tables(["overview"])["overview"] if before and has_earlier else None,
        )

    def report(self, group: str | None, *, is_online: bool = False) -> str:
        """`is_online` says that the page is served where `?group=` gives that of another group."""
        from service.methods.reports import Heading  # which brings Jinja

        document = self.findings
        board = self.board() if group is None else None
        shown = board.rows[0].group if board else group
        name, result = self._result(shown)
        coverage = document.get("coverage")
        heading = Heading(
            title=self.method.title,
            headline=headline_of(document),
            dataset=self.dataset,
            group=name,
            where=document["provenance"]["data"].get("where") or {},
            coverage=coverage and Coverage(**coverage),
            flags=[each["message"] for each in document["warnings"] if each["code"] in FLAGS],
            doubts=doubts_of(document) if document["groups"] and group is None else [],
            board=board,
            is_of_all_groups=bool(document["groups"]) and group is None,
            findings={each["group"]: _finding(each) for each in document["groups"] or []},
            is_online=is_online,
        )
        unsaid = [each for each in result.warnings if each.message not in heading.flags]
        return self.method.report(replace(result, warnings=unsaid), self._params(), heading)

    def tables_of(self, group: str | None, names: list[str]) -> dict[str, pl.DataFrame]:
        """Those of these tables that one fit has."""
        known = [name for name in dict.fromkeys(names) if name in self.table_rows]
        return self._tables(known, self._outcome(group).get("group"))

    def _result(self, group: str | None) -> tuple[str | None, Result[Any]]:
        outcome = self._outcome(group)
        name = outcome.get("group")
        return name, Result(
            self.method.summary.model_validate(outcome["summary"]),
            self._tables(list(self.table_rows), name),
            [Notice(**warning) for warning in outcome["warnings"]],
        )

    def _outcome(self, group: str | None) -> Json:
        """One fit: the job's only one, the named group's, or else the first group's."""
        document = self.findings
        if document["groups"] is None:
            if group is None:
                return document
            raise InputError("This job has no `by`, so leave out `group`.", field="group")
        fitted = {each["group"]: each for each in document["groups"] if each["error"] is None}
        if group is None or group in fitted:
            return fitted[group or next(iter(fitted))]
        raise NotFoundError(
            f"The group {group!r} has no fit. Choose from {listing(list(fitted))}.", field="group"
        )

    def _params(self) -> Params:
        params = self.findings["provenance"]["params"]
        return self.method.params.model_validate(params)

    def _tables(self, names: list[str], group: str | None = None) -> dict[str, pl.DataFrame]:
        weigh(_ROW_BYTES * sum(self.table_rows[name] for name in names))
        return self.source.tables(names, group) if names else {}

    def _known(self, name: str) -> str:
        if name not in self.table_rows:
            known = ", ".join(self.table_rows)
            raise NotFoundError(f"The result has no table {name!r}. Choose from {known}.")
        return name


def _finding(outcome: Json) -> str:
    return (
        f"Not fitted. {outcome['error']['detail']}"
        if outcome["error"]
        else outcome["summary"]["text"]
    )
