"""Which series a job uses, what they are called, and how a total relates to them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from service.errors import InputError
from service.results import Notice
from service.tables.names import (
    Names,
    check_lengths,
    fold,
    is_total,
    listing,
    mentions_total,
    quote,
    tidy,
    unknown,
)
from service.tables.spec import DataSpec
from service.tables.table import FloatArray, IntArray

_ROWS_COMPARED = 1000
_ROUNDING, _ROUNDED_SHARES = 1e-9, 0.05


def choose(
    spec: DataSpec, default: Sequence[str], available: Sequence[str], what: str
) -> tuple[list[str], set[str]]:
    """The names that `columns` and `exclude` leave, and those of them asked for one by one."""
    chosen, named = list(default), set[str]()
    index, usual = Names(available), set(default)
    if spec.columns is not None:
        chosen = []
        for pattern in spec.columns:
            found = index.matching(pattern)
            if "*" in pattern and pattern not in found:
                found = [name for name in found if name in usual]
            else:
                named.update(found)
            if not found:
                raise unknown(what, pattern, available, "data.columns")
            chosen += found
    dropped = set()
    for pattern in spec.exclude or []:
        found = index.matching(pattern)
        if not found and what == "column":  # a group of a long table may lack any series
            raise unknown(what, pattern, available, "data.exclude")
        dropped.update(found)
    return [name for name in dict.fromkeys(chosen) if name not in dropped], named


def without_totals(
    names: list[str], values: FloatArray, named: set[str], warnings: list[Notice]
) -> tuple[list[str], FloatArray]:
    """Leave out a series that its name and size show to be the whole, unless it was asked for."""
    sample = values[:: -(-len(values) // _ROWS_COMPARED)]
    hinted = [index for index, name in enumerate(names) if mentions_total(name)]
    totals = [
        index
        for index in hinted
        if names[index] not in named
        # Beside total_deaths alone, total_cases is a series.
        and (is_total(names[index]) or (len(hinted) < len(names) and _is_largest(sample, index)))
    ]
    if 0 < len(totals) < len(names):
        message = (
            f"{listing([names[index] for index in totals])} looks like a total and was left out. "
            "Name it in data.columns to use it as a series, or in data.total to add the remainder."
        )
        warnings.append(Notice("total_left_out", message))
        left_out = set(totals)
        kept = [index for index in range(len(names)) if index not in left_out]
        return [names[index] for index in kept], values[:, kept]
    complete = sample[~np.isnan(sample).any(axis=1)]
    if len(names) > 2 and len(complete) > 2 and complete.any():
        with np.errstate(over="ignore", invalid="ignore"):
            whole = complete.sum(axis=1, keepdims=True)
            is_sum = (np.abs(whole - 2 * complete) <= 1e-3 * np.abs(complete)).all(axis=0)
        if is_sum.sum() == 1:
            name = quote(names[is_sum.argmax()])
            message = (
                f"{name} equals the sum of the others. If it is a total, put it in data.exclude."
            )
            warnings.append(Notice("total_suspected", message))
    return names, values


def _is_largest(values: FloatArray, index: int) -> bool:
    return not (values > values[:, [index]]).any()


def merged(
    names: list[str], values: FloatArray, spec: DataSpec, warnings: list[Notice]
) -> tuple[list[str], FloatArray]:
    """Add up the series that `merge` lists. A sum is missing only where all its members are."""
    if not spec.merge:
        return names, values
    homes: dict[str, str] = {}
    known = Names(names)
    for target, patterns in spec.merge.items():
        found = {pattern: known.matching(pattern) for pattern in patterns}
        unmatched = [pattern for pattern in patterns if not found[pattern]]
        if unmatched and spec.by is None:  # a group of a long table may lack any series
            if len(unmatched) == len(patterns) and target not in names:
                raise unknown("series", unmatched[0], names, "data.merge")
            message = f"No series matches {listing(unmatched)} in data.merge. Check the spelling."
            warnings.append(Notice("merge_unmatched", message))
        for name in (name for members in found.values() for name in members):
            if homes.setdefault(name, tidy(target)) != tidy(target):
                detail = f"{quote(name)} matches both {listing([homes[name], target])}. Choose one."
                raise InputError(detail, field="data.merge")
    columns: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        columns.setdefault(homes.get(name, name), []).append(index)
    sums = [
        np.where(np.isnan(cells).all(axis=1), np.nan, np.nansum(cells, axis=1))
        for cells in (values[:, members] for members in columns.values())
    ]
    return list(columns), np.column_stack(sums)


def with_remainder(
    names: list[str],
    values: FloatArray,
    total: FloatArray | float,
    lines: IntArray,
    column: str | None,
) -> tuple[list[str], FloatArray]:
    """Add the part of the total that the series do not cover; it is missing where any is.

    Without a `column`, the total is that of rounded shares, and a remainder of 0 is blank.
    """
    total, slack = np.broadcast_to(total, len(values)), _ROUNDING if column else _ROUNDED_SHARES
    with np.errstate(over="ignore", invalid="ignore"):
        remainder = total - values.sum(axis=1)
        excess = np.nansum(values, axis=1) - total > slack * np.abs(total)
    if excess.any():
        row = int(excess.argmax())
        raise InputError(
            f"In row {lines[row]} the series add up to {np.nansum(values[row]):g}, more than the "
            f"total of {total[row]:g}. Put series that overlap others in data.exclude.",
            field="data.total" if column else "data.adds_up_to",
            row=int(lines[row]),
            column=column,
        )
    remainder[remainder <= _ROUNDING * np.abs(total)] = 0 if column else np.nan
    name, taken = "Other", set(map(fold, names))
    while fold(name) in taken:
        name += " (remainder)"
    return [*names, name], np.column_stack([values, remainder])


def renamed(names: list[str], spec: DataSpec) -> list[str]:
    new, known = {}, Names(names)
    for pattern, name in (spec.rename or {}).items():
        found = known.matching(pattern)
        if not found and spec.by is None:
            raise unknown("series", pattern, names, "data.rename")
        new.update(dict.fromkeys(found, tidy(name)))
    result = [new.get(name, name) for name in names]
    name, count = Counter(result).most_common(1)[0]
    if count > 1:
        detail = f"{count} series would be named {quote(name)}. Give each a name of its own."
        raise InputError(detail, field="data.rename")
    check_lengths(result, "data.rename", "Give it a shorter one in data.rename")
    return result
