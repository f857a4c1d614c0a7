"""What tells apart the rows that share a time."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from service.errors import InputError
from service.tables.names import fold, spellings
from service.tables.selection.dated_rows import dated_rows
from service.tables.selection.values import categories
from service.tables.selection.wide import is_series
from service.tables.spec import DataSpec
from service.tables.table import Column, IntArray, Table

AMOUNT = re.compile(
    r"value|count(?!r|y)|cases|casos|deaths|freq|number|anzahl|aantal|fälle|faelle|sequences"
    r"|detections|total|(?<![a-z])(?:n|nb|num|cas|obs)(?![a-z])"
)
_OF_A_PERSON = re.compile(r"(?<![a-z])(?:age|alter|edad|idade|leeftijd|âge|length|ct)(?![a-z])")
_MOST_ROWS, _FEWEST_TIMES, _MOST_COLUMNS = 50_000, 40, 60  # that are looked at
_UNIQUE, _DENSE = 0.8, 0.7  # of the rows; of a grid's cells


@dataclass(frozen=True, slots=True)
class Structure:
    labels: list[str]  # the fewest columns that tell such rows apart, as far as any do
    numbers: list[str]  # the other columns that could be series
    has_repeats: bool  # rows agree in their time and in all the labels
    has_identifier: bool  # a column of text gives each row a name of its own

    @property
    def amounts(self) -> list[str]:
        """The numbers that are named as amounts, or else all."""
        return [name for name in self.numbers if AMOUNT.search(fold(name))] or self.numbers

    @property
    def are_of_persons(self) -> bool:
        """Whether the numbers, if there are any, only describe a patient or a sample."""
        return all(_OF_A_PERSON.search(fold(name)) for name in self.numbers)

    @property
    def is_line_list(self) -> bool:
        if any(AMOUNT.search(fold(name)) for name in self.numbers):
            return False
        return self.are_of_persons or (self.has_identifier and self.has_repeats)


def find_structure(table: Table, spec: DataSpec) -> Structure | None:
    """None if each row has a time of its own within its group and series, or if none has one."""
    named = [*spec.role_columns, spec.value or ""]
    taken = {name for role in named for name in spellings(role, table.data)}
    if spec.key is not None and spec.value is not None:
        return None
    with suppress(InputError):  # which selecting the series reports, for each group on its own
        table, times = dated_rows(table, spec)
        rows = latest_rows(times.values)
        table, when = table.take(rows), times.values[rows]
        cells: IntArray = np.unique(when, return_inverse=True)[1]
        for name in filter(None, (spec.by, spec.key)):
            cells = _split(cells, table, table.column(name))
        free = [c for name, c in table.data.items() if name not in (*taken, *times.columns)]
        if cells.max() + 1 < table.rows:
            numbers = [column for column in free if is_series(column, table, when)]
            return _explain(table, cells, free, numbers, is_valued=spec.value is not None)
    return None


def latest_rows(times: np.ndarray) -> IntArray | slice:
    """All the rows of the last times, which are enough to show how a large table is built."""
    if len(times) <= _MOST_ROWS:
        return slice(None)
    sample = np.sort(times[np.random.default_rng(0).integers(len(times), size=5000)])
    start = min(sample[-1 - 5000 * _MOST_ROWS // len(times)], np.unique(sample)[-_FEWEST_TIMES:][0])
    return np.flatnonzero(times >= start)


def _explain(
    table: Table, cells: IntArray, free: list[Column], numbers: list[Column], *, is_valued: bool
) -> Structure:
    texts = [column for column in free if column.info.kind == "text"][:_MOST_COLUMNS]
    identifiers = [c for c in texts if len(np.unique(np.asarray(c.codes))) > _UNIQUE * table.rows]
    identifiers = identifiers if cells.max() else []  # at one time, so does the name of a series
    candidates, labels = [column for column in texts if column not in identifiers], []
    while candidates and cells.max() + 1 < table.rows:
        splits = [_split(cells, table, column) for column in candidates]
        best = int(np.argmax([split.max() for split in splits]))
        if splits[best].max() == cells.max():
            break
        labels.append(candidates[best].name)
        candidates = [
            c for c, each in zip(candidates, splits, strict=True) if each.max() > cells.max()
        ]
        cells = splits[best]
    # Codes, such as ages or the numbers of regions, come back at every time.
    for column in [c for c in free if c.info.kind == "number"][:_MOST_COLUMNS]:
        is_spare = is_valued or any(other is not column for other in numbers)
        if cells.max() + 1 == table.rows or not is_spare or AMOUNT.search(fold(column.name)):
            continue
        split, levels = _split(cells, table, column), len(categories(table, column)[1])
        sizes = np.bincount(split)
        is_grid = levels > 1 and len(sizes) >= _DENSE * levels * (cells.max() + 1)
        if is_grid and np.median(sizes) == sizes.max() and not identifiers:
            cells, labels = split, [*labels, column.name]
            numbers = [other for other in numbers if other is not column]
    names = [column.name for column in numbers]
    return Structure(labels, names, bool(cells.max() + 1 < table.rows), bool(identifiers))


def _split(cells: IntArray, table: Table, column: Column) -> IntArray:
    """The rows' cells, numbered from 0, once this column has divided them further."""
    codes = categories(table, column)[0].astype(np.int64) + 1
    return np.unique(cells * (codes.max() + 1) + codes, return_inverse=True)[1]
