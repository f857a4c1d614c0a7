"""The result of a job that has succeeded, and the files that go with it."""

import json
import os
import re
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from trendsmith.client.documents import Columns, Group, Json, Notice, Suggestion
from trendsmith.client.files import Files
from trendsmith.client.frames import pandas_frame, polars_frame
from trendsmith.errors import TrendsmithError, UsageError
from trendsmith.paths import expanded

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

MAX_GROUP_PLOTS = 20


class Result:
    """`summary["text"]` is the finding in words. `document` is the whole answer as it came."""

    def __init__(self, document: Json, files: Files) -> None:
        self._files = files
        self.document = document
        self.job_id: str = document["job_id"]
        self.method: str = document["method"]
        self.summary: Json = document["summary"]
        self.warnings: list[Notice] = document["warnings"]
        self.groups: list[Group] = document["groups"] or []
        self.provenance: Json = document["provenance"]
        self.suggestion: Suggestion | None = None  # that was followed, if no method was named
        self.table_names: list[str] = list(document["table_links"])

    def __repr__(self) -> str:
        return f"<Result of {self.method}: {self.summary['text']}>"

    def _repr_html_(self) -> str:
        """What a notebook shows: the finding, its warnings and the plot."""
        warnings = "".join(f"<li>{escape(each['message'])}</li>" for each in self.warnings)
        html = f"<p>{escape(self.summary['text'])}</p>" + (warnings and f"<ul>{warnings}</ul>")
        with suppress(TrendsmithError):  # the server may be away by now
            image = b64encode(self.plot()).decode()
            html += f'<img alt="The plot of this result" src="data:image/png;base64,{image}">'
        return html

    def __getstate__(self) -> dict[str, Any]:
        """A pickle outlives the job on its server, so it takes the large tables too."""
        with suppress(TrendsmithError):
            _ = self.tables
        return self.__dict__

    @property
    def tables(self) -> dict[str, Columns]:
        """Every table, also those that were too large to come with the result."""
        return {name: self.table(name) for name in self.table_names}

    def table(self, name: str) -> Columns:
        """Column name to list, with dates as ISO text and None for a missing value."""
        if name not in self.table_names:
            names = ", ".join(self.table_names)
            raise UsageError(f"The result has no table {name!r}. Choose from {names}.")
        at_hand = self.document["tables"]
        if name not in at_hand:
            at_hand[name] = json.loads(self._files.table(name, "json"))
        return at_hand[name]

    def to_pandas(self, name: str) -> "pd.DataFrame":
        return pandas_frame(self.table(name))

    def to_polars(self, name: str) -> "pl.DataFrame":
        return polars_frame(self.table(name))

    def csv(self, name: str) -> bytes:
        """For spreadsheets: text that one would run as a formula has a leading apostrophe."""
        return self._files.table(name, "csv")

    def workbook(self) -> bytes:
        """An XLSX file with a sheet for each table."""
        return self._files.workbook()

    def plot(
        self,
        ending: Literal["png", "svg"] = "png",
        *,
        group: str | None = None,
        figure: Literal["main", "diagnostics"] = "main",
    ) -> bytes:
        """The method's figure. With `by` it shows one group, by default the first."""
        return self._files.plot(ending, group, figure)

    def board(self) -> Json | None:
        """Many groups or series at a glance: a `sentence` and `rows`, the most urgent first."""
        return self._files.board() if "overview" in self.table_names else None

    def report(self, *, group: str | None = None) -> str:
        """A self-contained HTML page. Without `group` it begins with the board."""
        return self._files.report(group).decode()

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        plot: Literal["png", "svg"] = "png",
        workbook: bool = False,
        keep: Path | None = None,
    ) -> list[Path]:
        """Write result.json, a CSV file for each table, the plot and the report.

        Files of the same names are replaced, except `keep`: that would be an error.
        """
        folder = expanded(folder)
        files = {folder / name: content for name, content in self._contents(plot, workbook)}
        if keep and expanded(keep).resolve() in map(Path.resolve, files):
            raise UsageError(f"The results would overwrite {keep}. Choose another folder.")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for path, content in files.items():
                path.write_bytes(content())
        except OSError as error:
            raise TrendsmithError(
                f"Cannot write {error.filename or folder}: {error.strerror}. Choose another folder."
            ) from error
        return list(files)

    def _contents(self, plot: str, workbook: bool) -> Iterator[tuple[str, Callable[[], bytes]]]:
        findings = {name: part for name, part in self.document.items() if name != "tables"}
        yield "result.json", json.dumps(findings, indent=2, ensure_ascii=False).encode
        for name in self.table_names:
            yield f"{_file_safe(name)}.csv", partial(self.csv, name)
        if workbook:
            yield "tables.xlsx", self.workbook
        if self.groups:
            yield "report.html", partial(self._files.report, None)
        for suffix, group in self._plotted_groups().items():
            yield f"plot{suffix}.{plot}", partial(self._files.plot, plot, group)
            yield f"report{suffix}.html", partial(self._files.report, group)

    def _plotted_groups(self) -> dict[str, str | None]:
        """By the ending of their file names, which differ even where letter case is ignored."""
        fitted = [each["group"] for each in self.groups if each["error"] is None]
        suffixes: dict[str, str | None] = {}
        for group in fitted[:MAX_GROUP_PLOTS]:
            suffix = f"-{_file_safe(group)}"
            while suffix.casefold() in map(str.casefold, suffixes):
                suffix += "_"
            suffixes[suffix] = group
        return suffixes or {"": None}


def _file_safe(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)[:50]
