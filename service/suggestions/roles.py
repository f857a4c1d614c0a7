"""Which column is what, from the columns' names and values."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

import numpy as np

from service.errors import InputError
from service.methods.doubts.wholes import whole_columns
from service.results import Json
from service.tables import DataSpec, Table
from service.tables.arranging.across import runs_across
from service.tables.arranging.structure import AMOUNT, Structure, find_structure, latest_rows
from service.tables.names import fold, listing, matching, mentions_total, quote
from service.tables.selection.dated_rows import dated_rows
from service.tables.selection.time_columns import have_years, possible_times
from service.tables.selection.times import fits_cdc_weeks
from service.tables.selection.values import categories
from service.tables.selection.weeks import written_weeks
from service.tables.selection.wide import is_series
from service.tables.table import Column, Kind

Layout = Literal["wide", "long", "classes", "sample"]

PART = r"variant|clade|lineage|strain|(?:sub|sero|geno)-?type|serovar|pango|linie|(?<![a-z])voc"
_TIME_KINDS = ("date", "week", "month", "datetime", "number", "text", "empty")  # likeliest first
_OF_REPORTING = r"report|submi|publi|releas|updat|melde|birth|receiv"
_PLACE = r"region|countr|state|location|division|county|province|place|area|geo|land|district"
_SHARE = r"%|percent|(?<![a-z])pct|anteil|proportion|share"
_DERIVED = rf"{_SHARE}|(?<![a-z])(?:rate|per|incidence|positivity|cum\w*|mean|average)(?![a-z])"
_QUALIFIER = r"^(?:indicator|measure|metric|statistic|unit|variable)s?$"
_LOWER = r"^(from|lower|low|min|start)([ _]|$)|[ _](from|lower|low|min)$"
_UPPER = r"^(to|upper|high|max|end)([ _]|$)|[ _](to|upper|high|max)$"
_MOST_ANSWERS = 6


@dataclass(slots=True)
class Question:
    text: str
    answers: dict[str, Json]  # how each changes `data`; the first changes nothing


@dataclass(slots=True)
class Roles:
    """The `data` of a job that needs a time, with the reasons for it."""

    data: Json = field(default_factory=dict)
    reasons: list[str] = field(default_factory=list)
    question: Question | None = None

    def give(self, reason: str, **roles: Any) -> None:
        self.data |= roles
        self.reasons.append(reason)

    def ask(self, text: str, answers: dict[str, Json]) -> None:
        self.question = self.question or Question(text, answers)


class Guess:
    """`table` holds the rows that were looked at: of a large table, those of its last times."""

    def __init__(self, table: Table) -> None:
        self.table, self.roles, self.times = table, Roles(), list[str]()
        self._when: np.ndarray | None = None
        with suppress(InputError):
            if runs_across(table, DataSpec()):
                self.roles.give("The times run along the header.", across=True)
        if not self.roles.data:
            self._find_time()
        self.numbers = [
            column.name
            for column in self.table.data.values()
            if column.name not in self.times and is_series(column, self.table, self._when)
        ]
        spec = DataSpec(**self.roles.data)
        structure = find_structure(self.table, spec) if self.times else None
        if self.times and not (self.numbers or structure or self._of_kind("number")):
            structure = Structure([], [], has_repeats=False, has_identifier=True)
        if structure and structure.is_line_list:
            self._as_line_list(structure)
        elif structure and structure.labels:
            self._as_long(structure)
        elif not spec.across:
            self._as_wide()

    @property
    def has_classes(self) -> bool:
        return bool(named(_LOWER, self.numbers) and named(_UPPER, self.numbers))

    @property
    def label(self) -> str | None:
        """A column of text that tells the rows apart."""
        texts = (self.table.data[name] for name in self._of_kind("text"))
        return next((each.name for each in texts if len(each.labels) == self.table.rows), None)

    @property
    def whole(self) -> str | None:
        """The column that is surely the size of the sample."""
        columns = whole_columns(self.table, DataSpec(**self.roles.data))
        return next((name for name, is_sure in columns if is_sure), None)

    def data(self, *, timed: bool, histograms: bool) -> Json:
        """For a method that needs a time or does not, and that reads histograms or series."""
        if timed and not histograms:
            return self.roles.data
        time = self.times[0] if len(self.times) == 1 else None
        rows = {"time": time or self.times} if timed else {"id": time or self.label}
        is_long = "key" in self.roles.data
        layout = self._histogram_layout() if histograms else "long" if is_long else "wide"
        return _given(rows) | self.of_layout(layout)

    def of_layout(self, layout: Layout) -> Json:
        """The columns that a layout asks for."""
        numbers, data = self.numbers, self.roles.data
        if layout == "wide":
            return _given({"columns": data.get("columns")})
        if layout == "sample":
            return _given({"sample": _amount(numbers)})
        if layout == "classes":
            lower, upper = _first(named(_LOWER, numbers) or numbers), _first(named(_UPPER, numbers))
            count = _amount([name for name in numbers if name not in (lower, upper)])
            return _given({"lower": lower, "upper": upper, "count": count})
        if "key" in data:
            return _given(
                {role: data.get(role) for role in ("key", "value", "where", "by", "tally")}
            )
        return _given({"key": _first(self._of_kind("text")), "value": _amount(numbers)})

    def _find_time(self) -> None:
        def rank(columns: list[Column]) -> tuple[bool, int]:
            last = columns[-1]
            return bool(named(_OF_REPORTING, [last.name])), _TIME_KINDS.index(last.info.kind)

        found = sorted(possible_times(self.table, DataSpec()), key=rank)
        if not found:
            return
        self.times = [column.name for column in found[0]]
        time = self.times[0] if len(self.times) == 1 else self.times
        others = [columns[-1].name for columns in found[1:]]
        rather = f", rather than in {listing(others, 3)}" * bool(others)
        self.roles.give(f"The times are in {listing(self.times)}{rather}.", time=time)
        with suppress(InputError):
            if found[0][0].info.kind == "week" and not have_years(found[0]):
                self._ask_year(found[0][0])
            if fits_cdc_weeks(self.table, DataSpec(**self.roles.data)):
                self.roles.give("The weeks are numbered as the CDC does.", week_system="cdc")
            table, times = dated_rows(self.table, DataSpec(**self.roles.data))
            rows = latest_rows(times.values)
            self._when = times.values[rows]
            self.table = table.take(rows)

    def _ask_year(self, column: Column) -> None:
        """The likeliest is the year in which the last week had passed when the file was saved."""
        saved = self.table.reading.saved
        year, week, _ = (date.fromisoformat(saved) if saved else date.today()).isocalendar()
        weeks = written_weeks(self.table, column)[1]
        year -= int(weeks[-1] > week) + int(weeks[0] > weeks[-1])
        self.roles.data["year"] = year
        text = f"The weeks in {quote(column.name)} have no year. In which year is the first?"
        self.roles.ask(text, {str(each): {"year": each} for each in (year, year - 1)})

    def _as_line_list(self, structure: Structure) -> None:
        self.roles.give("Each row is one case or sample, so the rows are counted.", tally=True)
        # The coarsest grouping will do. A sample's own name is often called its strain, too.
        levels = {name: self._levels(name) for name in named(PART, self._of_kind("text"))}
        parts = [name for name, count in levels.items() if count <= self.table.rows / 2]
        parts.sort(key=lambda name: (levels[name] < 2, levels[name]))
        if key := _first(parts or structure.labels[:1] * (len(structure.labels) == 1)):
            self.roles.give(f"They are counted for each {quote(key)}.", key=key)
        if not parts and not structure.are_of_persons:
            measured = {"tally": False, "key": None, "columns": structure.numbers[:1]}
            answers = {"Count the rows": {}, f"Follow {quote(structure.numbers[0])}": measured}
            self.roles.ask("Are the rows cases to count, or measurements to follow?", answers)

    def _as_long(self, structure: Structure) -> None:
        wholes = [name for name, _ in whole_columns(self.table, DataSpec(**self.roles.data))]
        numbers = [name for name in structure.numbers if name not in wholes] or structure.numbers
        plain = without(_DERIVED, numbers) or numbers
        amounts = named(AMOUNT.pattern, plain) or plain
        labels = self._narrowed(structure.labels, amounts[0] if amounts else None)
        labels.sort(key=lambda name: (not named(PART, [name]), bool(named(_PLACE, [name]))))
        # With several columns of amounts, those are the series, unless a column names parts.
        if labels and amounts and (len(amounts) == 1 or named(PART, labels) or len(labels) > 1):
            key, value = labels.pop(0), amounts[0]
            self.roles.give(
                f"{quote(key)} names the series, and {quote(value)} holds their numbers.",
                key=key,
                value=value,
            )
            if len(amounts) > 1:
                answers = {quote(name): {"value": name} for name in amounts[:_MOST_ANSWERS]}
                self.roles.ask("Which column holds the numbers to follow?", answers)
        else:
            self.numbers = structure.numbers
            self._as_wide()
        if labels:
            by = labels.pop()
            self.roles.give(f"Each {quote(by)} is fitted on its own.", by=by)
        for name in labels:
            self._keep(name, self._labels(name), is_sure=False)

    def _narrowed(self, labels: list[str], value: str | None) -> list[str]:
        """The labels that are left once one kind of number is kept, and totals over any others."""
        left = []
        for name in labels:
            levels = self._labels(name)
            if named(_QUALIFIER, [name]) or 0 < len(named(_DERIVED, levels)) < len(levels) < 12:
                counts = [each for each in levels if value and self._are_whole(name, each, value)]
                plain = without(_DERIVED, counts or levels) or levels
                self._keep(name, named(AMOUNT.pattern, plain) or plain, is_sure=len(plain) == 1)
            else:
                left.append(name)
        for name in without(f"{PART}|{_PLACE}", left):
            totals = [each for each in self._labels(name) if mentions_total(each)]
            if len(totals) == 1 and len(left) > 1:
                self._keep(name, totals, is_sure=True)
                left.remove(name)
        return left

    def _keep(self, name: str, levels: list[str], *, is_sure: bool) -> None:
        where = self.roles.data.get("where", {}) | {name: levels[0]}
        self.roles.give(
            f"Only rows whose {quote(name)} is {quote(levels[0])} are used.", where=where
        )
        if not is_sure:
            shown = list(dict.fromkeys([levels[0], *self._labels(name)]))[:_MOST_ANSWERS]
            answers = {quote(each): {"where": {name: each}} for each in shown}
            self.roles.ask(f"Which {quote(name)} is wanted?", answers)

    def _as_wide(self) -> None:
        counts = without(_SHARE, self.numbers)
        if len(self.numbers) / 2 <= len(counts) < len(self.numbers):
            columns = [name for name in counts if not mentions_total(name)] or counts
            ending = "*" + re.split(r"(?=[ _])", columns[0])[-1]
            if len(columns) > 3 and matching(ending, self.numbers) == counts:
                columns = [ending]  # a total among these is left out when they are selected
            self.roles.give("The percentages and totals beside them are left out.", columns=columns)

    def _are_whole(self, name: str, level: str, value: str) -> bool:
        codes, labels = categories(self.table, self.table.data[name])
        values = np.asarray(self.table.data[value].values)[codes == labels.index(level)]
        return not (values % 1 > 0).any()

    def _labels(self, name: str) -> list[str]:
        return categories(self.table, self.table.data[name])[1]

    def _levels(self, name: str) -> int:
        return len(np.unique(np.asarray(self.table.data[name].codes)))

    def _histogram_layout(self) -> Layout:
        if named(_LOWER, self.numbers):
            return "classes"
        return "wide" if len(named(r"\d", self.numbers)) >= 3 else "sample"

    def _of_kind(self, kind: Kind) -> list[str]:
        return [column.name for column in self.table.columns if column.kind == kind]


def named(pattern: str, names: list[str]) -> list[str]:
    return [name for name in names if re.search(pattern, fold(name))]


def without(pattern: str, names: list[str]) -> list[str]:
    return [name for name in names if not re.search(pattern, fold(name))]


def _first(names: list[str]) -> str | None:
    return names[0] if names else None


def _amount(names: list[str]) -> str | None:
    return _first((named(AMOUNT.pattern, names) or names)[-1:])


def _given(roles: dict[str, Any]) -> Json:
    return {role: value for role, value in roles.items() if value}
