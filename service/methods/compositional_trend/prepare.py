"""From a table to a checked composition."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from service.errors import InputError
from service.methods.compositional_trend.schema import Balance, CompositionParams
from service.methods.doubts.wholes import (
    find_subtotals,
    short_sums,
    subtotal_doubt,
    whole_columns,
    whole_ignored,
    whole_taken,
)
from service.methods.filtering.prepare import read_rows, row_values
from service.methods.filtering.prepare.checks import check_rows
from service.methods.filtering.prepare.rows import Rows
from service.tables import DataSpec, Table
from service.tables.names import quote, spellings
from service.tables.spec import Absent
from service.tables.table import BoolArray, FloatArray

ViewKind = Literal["logratio", "balance", "symmetric_pivot"]

_NEARLY_ALL = 0.98
# A % after a figure, as in "top 10%", is part of a name and not its unit.
_PERCENTAGE = re.compile(r"(?<!\d)(?<!\d )%|percent|(?<![a-z])pct(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class View:
    """A contrast of parts that the request asks for."""

    kind: ViewKind
    name: str
    numerator: list[int]
    denominator: list[int]


@dataclass(frozen=True, slots=True, eq=False)
class Composition:
    rows: Rows  # as they were read, or as counts if a sample size was given
    seen: BoolArray  # (n, d) the cells that are observations, and not gaps
    total: FloatArray | None  # (n,) if the request names a column for it
    views: list[View]


def prepare(table: Table, spec: DataSpec, params: CompositionParams) -> Composition:
    composition = read_composition(table, spec, params)
    check_composition(composition, params)
    return composition


def check_composition(composition: Composition, params: CompositionParams) -> None:
    """Refuse what the trend filter cannot be fitted to."""
    rows = composition.rows
    if len(rows.names) < 2:
        raise InputError(
            f"Shares need at least 2 parts, and {rows.names[0]!r} is the only one. Add parts, set "
            "data.total to the column with the whole, or use the method trend_filter.",
            field="data.columns",
        )
    check_rows(rows, params, composition.seen, params.gap_treatment)


def read_composition(table: Table, spec: DataSpec, params: CompositionParams) -> Composition:
    spec, rows = _with_whole(table, spec, params)
    rows = _without_subtotals(rows, spec)
    if spec.total is None and spec.adds_up_to is None and spec.columns is None:
        rows = replace(rows, warnings=(*rows.warnings, *short_sums(rows.values, rows.lines)))
    if spec.columns is None and spec.key is None:
        _check_units(rows)
    if len(rows.names) > 1:
        _check_zeros(rows, params)
    if (size := params.sample_size) is not None:
        is_column = isinstance(size, str)
        sizes = (
            row_values(table, spec, rows, str(size), "params.sample_size") if is_column else size
        )
        rows = _as_counts(rows, np.asarray(sizes))
    elif params.zeros_are_samples and params.detection_limit is None:
        _check_counts(rows, params)
    seen = rows.values >= 0 if params.zeros_are_samples else rows.values > 0
    # A row with nothing in it is unobserved, whichever kind its zeros are.
    seen &= (rows.values > 0).any(axis=1, keepdims=True)
    if params.gap_treatment == "exact":  # one part alone says nothing about shares
        seen &= seen.sum(axis=1, keepdims=True) > (len(rows.names) > 1)
    total = None
    if params.total_column is not None:
        total = row_values(table, spec, rows, params.total_column, "params.total_column")
    return Composition(rows, seen, total, _views(rows, params))


def _read(table: Table, spec: DataSpec, params: CompositionParams, *others: str) -> Rows:
    own_columns = (params.sample_size, params.total_column, *others)
    # A tally of a sample has no row for a part that was not found in it.
    absent: Absent = "zero" if params.zeros_are_samples else "missing"
    return read_rows(
        table, spec, params, exposure=params.exposure, exclude=own_columns, absent=absent
    )


def _with_whole(table: Table, spec: DataSpec, params: CompositionParams) -> tuple[DataSpec, Rows]:
    """The parts, and the rest of the sample where a column shows that they fall short of it."""
    candidates = (
        [] if spec.total or spec.adds_up_to or params.total_column else whole_columns(table, spec)
    )
    if isinstance(size := params.sample_size, str) and not (spec.total or spec.adds_up_to):
        candidates = [(table.column(size, "params.sample_size").name, True)]
    for column, is_sure in candidates:
        with_total = spec.replacing(total=column)
        try:
            whole = _read(table, with_total, params)
        except InputError:
            if is_sure and column != size and spec.key is not None:
                rows = _read(table, spec, params)
                return spec, replace(rows, warnings=(*rows.warnings, whole_ignored(column, None)))
            continue
        parts, sums = np.nansum(whole.values[:, :-1], axis=1), np.nansum(whole.values, axis=1)
        are_shares = (whole.values % 1 > 0).any() or np.median(np.abs(parts - 100)) <= 1
        covered = float(parts.sum() / max(sums.sum(), 1))
        if is_sure and not are_shares and covered < 1:
            return with_total, replace(whole, warnings=(*whole.warnings, whole_taken(column)))
        rows = _read(table, spec, params, *([column] if is_sure else []))
        if not are_shares and covered < _NEARLY_ALL:
            rows = replace(rows, warnings=(*rows.warnings, whole_ignored(column, covered)))
        return spec, rows
    return spec, _read(table, spec, params)


def _without_subtotals(rows: Rows, spec: DataSpec) -> Rows:
    """A part that is the sum of others is left out, unless the request names it."""
    names, left_out = np.array(rows.names, dtype=object), []
    warnings = [each for each in rows.warnings if each.code != "total_suspected"]
    for part, members in find_subtotals(rows.values).items():
        is_named = rows.edges is not None or bool(spellings(names[part], spec.columns or []))
        left_out += [] if is_named else [part]
        warnings.append(subtotal_doubt(names[part], list(names[members]), left_out=not is_named))
    kept = np.delete(np.arange(len(names)), left_out)
    exposure = rows.exposure[:, kept] if rows.exposure.shape[1] > 1 else rows.exposure
    values = rows.values.take(kept, axis=1)
    return replace(
        rows, names=list(names[kept]), values=values, exposure=exposure, warnings=tuple(warnings)
    )


def _check_units(rows: Rows) -> None:
    """Agencies often print a percentage beside each count, and the two make no whole together."""
    shares = [name for name in rows.names if _PERCENTAGE.search(name)]
    if 0 < len(shares) < len(rows.names):
        count = next(name for name in rows.names if name not in shares)
        raise InputError(
            f"{quote(shares[0])} is named as a percentage and {quote(count)} is not, so they are "
            "hardly parts of one whole. Name the parts in data.columns, or the others in "
            "data.exclude; * stands for any text.",
            field="data.columns",
            column=shares[0],
        )


def _check_zeros(rows: Rows, params: CompositionParams) -> None:
    if params.zeros != "missing":
        remedy = "If they are corrections, set zeros to 'missing' to treat them as gaps"
        rows.refuse(rows.values < 0, "Parts cannot be negative", remedy, "params.zeros")
    if params.zeros is None and not params.zeros_are_samples:
        rows.refuse(
            (rows.values == 0) & (rows.values > 0).any(axis=1, keepdims=True),
            "The table holds zeros of no stated kind",
            "Set zeros to 'sampling' if a part was too rare to be in the sample, or to 'missing' "
            "if nothing was reported",
            "params.zeros",
        )


def _check_counts(rows: Rows, params: CompositionParams) -> None:
    """Read as counts, shares would be a sample of 1 and percentages a sample of 100."""
    totals = np.nansum(rows.values, axis=1)
    totals = totals[totals > 0]
    if totals.size and (totals.max() < 1.05 or np.median(np.abs(totals - 100)) < 0.5):
        other = "" if params.loss == "multinomial" else ", or detection_limit"
        rows.refuse(
            rows.values % 1 > 0,
            "Sampling needs counts, and these look like shares",
            f"Set sample_size to the number of samples in a row or to its column{other}",
            "params.sample_size",
        )


def _as_counts(rows: Rows, sizes: FloatArray) -> Rows:
    positive = np.where(rows.values > 0, rows.values, 0).sum(axis=1)
    scale = np.divide(sizes, positive, out=np.ones_like(positive), where=positive > 0)
    return replace(rows, values=rows.values * scale[:, np.newaxis])


def _views(rows: Rows, params: CompositionParams) -> list[View]:
    if params.symmetric_pivots and len(rows.names) < 3:
        detail = "Symmetric pivots need at least 3 parts. With 2, ask for their log-ratio."
        raise InputError(detail, field="params.symmetric_pivots")
    views = [_view(rows, "logratio", [a], [b]) for a, b in params.logratios]
    for sides in params.balances:
        if isinstance(sides, Balance):
            views.append(_view(rows, "balance", sides.numerator, sides.denominator, sides.name))
        else:
            views.append(_view(rows, "balance", *sides))
    for a, b in params.symmetric_pivots:
        views += [_view(rows, "symmetric_pivot", [i], [j]) for i, j in ((a, b), (b, a))]
    return views


def _view(
    rows: Rows, kind: ViewKind, above: list[str], below: list[str], name: str | None = None
) -> View:
    field = f"params.{kind}s"
    sides = [[rows.find(part, field) for part in side] for side in (above, below)]
    title = name or "/".join("+".join(rows.names[part] for part in side) for side in sides)
    if len({*sides[0], *sides[1]}) < len(above) + len(below):
        raise InputError(f"{title!r} holds a part twice. Name each part once.", field=field)
    return View(kind, title, *sides)
