"""A first guess at which column is what, from the columns' names and kinds and the first rows."""

import re
from itertools import pairwise
from typing import Any, Literal

from service.results import Json
from service.tables.selection.times import possible_times
from service.tables.spec import DataSpec
from service.tables.table import Kind, Table

Layout = Literal["wide", "long", "classes", "sample"]

_TIME_KINDS = ("date", "week", "month", "datetime", "number", "text", "empty")  # likeliest first
_NO_SERIES = r"^(id|index|row|no\.?|nr\.?|#|version)$|^(total|gesamt)|^sample.size$"
_SHARE = r"%|percent"
_QUALIFIER = r"^(indicator|measure|metric|statistic|unit)s?$"
_AMOUNT = r"value|count|cases|freq|number|anzahl|^n$"
_LOWER = r"^(from|lower|low|min|start)([ _]|$)|[ _](from|lower|low|min)$"
_UPPER = r"^(to|upper|high|max|end)([ _]|$)|[ _](to|upper|high|max)$"


class Guess:
    """Its answers are parts of a job's `data`."""

    def __init__(self, table: Table) -> None:
        self._table, self._cells = table, table.preview()
        choices = possible_times(table, DataSpec())
        likeliest = min(choices, key=lambda each: _TIME_KINDS.index(each[-1].info.kind), default=[])
        self.times = [column.name for column in likeliest]
        self._numbers = [name for name in self._of_kind("number") if name not in self.times]
        self._series = _without(_NO_SERIES, self._numbers)

    @property
    def has_classes(self) -> bool:
        return bool(_named(_LOWER, self._numbers) and _named(_UPPER, self._numbers))

    @property
    def label(self) -> str | None:
        """A column of text that tells the rows apart."""
        rows = len(next(iter(self._cells.values())))
        return next((name for name in self._of_kind("text") if self._distinct(name) == rows), None)

    def data(self, *, timed: bool, histograms: bool) -> Json:
        """For a method that needs a time or does not, and that reads histograms or series."""
        time = self.times[0] if len(self.times) == 1 else None
        rows = {"time": time or self.times} if timed else {"id": time or self.label}
        layout = self._histogram_layout() if histograms else "long" if self._key() else "wide"
        return _given(rows) | self.roles(layout)

    def roles(self, layout: Layout) -> Json:
        """The columns that a layout asks for."""
        series = self._series
        if layout == "wide":
            counts = _without(_SHARE, series)  # without their twins in percent
            columns = counts if len(counts) >= len(series) / 2 else series
            return _given({"columns": columns if len(columns) < len(self._numbers) else None})
        if layout == "sample":
            return _given({"sample": _amount(series)})
        if layout == "classes":
            lower = _first(_named(_LOWER, self._numbers) or series)
            upper = _first(_named(_UPPER, self._numbers))
            count = _amount([name for name in series if name not in (lower, upper)])
            return _given({"lower": lower, "upper": upper, "count": count})
        key = self._key()
        roles = {"key": key or _first(self._of_kind("text")), "value": _amount(series)}
        return _given(roles | (self._tell_repeats_apart(key) if key else {}))

    def _histogram_layout(self) -> Layout:
        if _named(_LOWER, self._numbers):
            return "classes"
        return "wide" if len(_named(r"\d", self._numbers)) >= 3 else "sample"

    def _key(self) -> str | None:
        """A table is long if texts differ within a time. Its key is the one that changes most."""
        if not (self.times and self._splitting(*self.times)):
            return None
        changes = {
            name: sum(a != b for a, b in pairwise(self._cells[name]))
            for name in self._of_kind("text")
        }
        varying = sorted(filter(changes.get, changes), key=lambda name: -changes[name])
        return _first(_without(_QUALIFIER, varying) or varying)

    def _tell_repeats_apart(self, key: str) -> Json:
        """Where rows share a time and a key, keep one kind of number and fit places separately."""
        names = self._splitting(*self.times, key)
        where = {name: self._cells[name][0] for name in _named(_QUALIFIER, names)}
        return {"where": where, "by": _first(_without(_QUALIFIER, names))}

    def _splitting(self, *names: str) -> list[str]:
        """The columns of text that differ among rows which agree in these columns."""
        known = self._distinct(*names)
        return [name for name in self._of_kind("text") if self._distinct(*names, name) > known]

    def _distinct(self, *names: str) -> int:
        return len(set(zip(*(self._cells[name] for name in names), strict=True)))

    def _of_kind(self, kind: Kind) -> list[str]:
        return [column.name for column in self._table.columns if column.kind == kind]


def _named(pattern: str, names: list[str]) -> list[str]:
    return [name for name in names if re.search(pattern, name, re.IGNORECASE)]


def _without(pattern: str, names: list[str]) -> list[str]:
    return [name for name in names if not re.search(pattern, name, re.IGNORECASE)]


def _first(names: list[str]) -> str | None:
    return names[0] if names else None


def _amount(names: list[str]) -> str | None:
    return _first((_named(_AMOUNT, names) or names)[-1:])


def _given(roles: dict[str, Any]) -> Json:
    return {role: value for role, value in roles.items() if value}
