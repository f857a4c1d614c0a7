"""The forms in which a stored result is served."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from itertools import islice
from typing import Any, Literal

import orjson
import polars as pl

from service.backend import Backend
from service.db.models import Job, Json, StoredResult
from service.errors import InputError, NotFoundError
from service.methods import get_method
from service.methods.base import Params
from service.outputs import store
from service.outputs.schemas import MAX_INLINE_ROWS
from service.reports import has_report
from service.results import Notice, Result
from service.tables.export import csv_chunks, json_chunks, xlsx_bytes
from service.tables.names import listing


@dataclass(frozen=True, slots=True)
class ResultViews:
    backend: Backend
    job: Job
    stored: StoredResult

    def document(self, *, with_tables: bool = True) -> bytes:
        rows = self.stored.table_rows
        links = {
            name: {"rows": count, "href": f"/v1/jobs/{self.job.id}/tables/{name}.csv"}
            for name, count in rows.items()
        }
        inline = [name for name in rows if with_tables and rows[name] <= MAX_INLINE_ROWS]
        tables = {
            name: orjson.Fragment(b"".join(json_chunks(frame)))
            for name, frame in self._tables(inline).items()
        }
        head = {"job_id": self.job.id, "method": self.job.method}
        return orjson.dumps(head | self.stored.document | {"table_links": links, "tables": tables})

    def csv(self, name: str) -> Iterator[bytes]:
        """Holds one run of rows at a time, and no connection in between."""
        with self.backend.reader() as session:
            parts = store.part_numbers(session, self.job.id, self._known(name))

        def chunks() -> Iterator[bytes]:
            for part in parts:
                with self.backend.reader() as session:
                    frame = store.load_part(session, self.job.id, name, part)
                yield from islice(csv_chunks(frame), 1 if part else 0, None)  # one header

        return chunks()

    def json(self, name: str) -> Iterator[bytes]:
        return json_chunks(self._tables([self._known(name)])[name])

    def workbook(self, name: str | None = None) -> bytes:
        names = list(self.stored.table_rows) if name is None else [self._known(name)]
        return xlsx_bytes(self._tables(names))

    def plot(self, image_format: Literal["png", "svg"], group: str | None) -> bytes:
        from service.plots.style import label, render  # matplotlib loads with the first plot

        draw = import_module(f"service.plots.{self.job.method}").draw
        name, result = self._result(group)

        def captioned() -> Any:
            figure = draw(result, self._params())
            if name is not None:
                by = self.stored.document["provenance"]["data"]["by"]
                figure.supxlabel(f"{label(by)}: {label(name, 60)}", fontweight="bold")
            return figure

        return render(captioned, image_format)

    def report(self, group: str | None) -> str:
        if not has_report(self.job.method):
            raise NotFoundError(f"{self.job.method} has no report. Its plot is at plot.png.")
        render = import_module(f"service.reports.{self.job.method}").render
        name, result = self._result(group)
        return render(result, self._params(), name)

    def _result(self, group: str | None) -> tuple[str | None, Result[Any]]:
        outcome = self._outcome(group)
        name = outcome.get("group")
        return name, Result(
            get_method(self.job.method).summary.model_validate(outcome["summary"]),
            self._tables(list(self.stored.table_rows), name),
            [Notice(**warning) for warning in outcome["warnings"]],
        )

    def _outcome(self, group: str | None) -> Json:
        """One fit: the job's only one, the named group's, or else the first group's."""
        document = self.stored.document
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
        params = self.stored.document["provenance"]["params"]
        return get_method(self.job.method).params.model_validate(params)

    def _tables(self, names: list[str], group: str | None = None) -> dict[str, pl.DataFrame]:
        with self.backend.reader() as session:
            return store.load_tables(session, self.job.id, names, group) if names else {}

    def _known(self, name: str) -> str:
        if name not in self.stored.table_rows:
            known = ", ".join(self.stored.table_rows)
            raise NotFoundError(f"The result has no table {name!r}. Choose from {known}.")
        return name
