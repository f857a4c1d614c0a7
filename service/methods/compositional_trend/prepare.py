"""From a table to a checked composition."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from service.errors import InputError
from service.methods.compositional_trend.schema import Balance, CompositionParams
from service.methods.filtering.prepare import read_rows, row_values
from service.methods.filtering.prepare.checks import check_rows
from service.methods.filtering.prepare.rows import Rows
from service.tables import DataSpec, Table
from service.tables.names import quote
from service.tables.spec import Absent
from service.tables.table import BoolArray, FloatArray

ViewKind = Literal["logratio", "balance", "symmetric_pivot"]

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
    own_columns = (params.sample_size, params.total_column)
    # A tally of a sample has no row for a part that was not found in it.
    absent: Absent = "zero" if params.zeros_are_samples else "missing"
    rows = read_rows(
        table, spec, params, exposure=params.exposure, exclude=own_columns, absent=absent
    )
    if len(rows.names) < 2:
        raise InputError(
            f"Shares need at least 2 parts, and {rows.names[0]!r} is the only one. Add parts, set "
            "data.total to the column with the whole, or use the method trend_filter.",
            field="data.columns",
        )
    if spec.columns is None and spec.key is None:
        _check_units(rows)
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
        seen &= seen.sum(axis=1, keepdims=True) > 1
    check_rows(rows, params, seen, params.gap_treatment)
    total = None
    if params.total_column is not None:
        total = row_values(table, spec, rows, params.total_column, "params.total_column")
    return Composition(rows, seen, total, _views(rows, params))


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
