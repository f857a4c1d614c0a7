"""Missing cells: what is done about them, and telling the user so."""

import numpy as np
import polars as pl

from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.schema import Missing
from service.results import Notice
from solvers.arrays import BoolArray, FloatArray
from solvers.composition import interpolate_gaps

_OUTCOMES = {
    "exact": "left out of the fit",
    "interpolate": "interpolated, or left out if a whole row is empty",
    "drop": "left out of the fit, each with its whole row",
    "zero": "taken as 0",
}


def treat_gaps(x: FloatArray, values: FloatArray, missing: Missing) -> FloatArray:
    """(n, p) values at x with their NaN filled, or spread to the rows that are dropped."""
    gaps = np.isnan(values)
    if missing == "exact" or not gaps.any():
        return values
    if missing == "zero":
        return np.where(gaps, 0.0, values)
    if missing == "drop":
        return np.where(gaps.any(axis=1, keepdims=True), np.nan, values)
    return np.where(gaps.all(axis=1, keepdims=True), np.nan, interpolate_gaps(x, values))


def gap_warnings(gaps: BoolArray, missing: Missing) -> list[Notice]:
    if not (count := int(gaps.sum())):
        return []
    cells = "1 missing cell was" if count == 1 else f"{count:,} missing cells were"
    return [Notice("missing_cells", f"{cells} {_OUTCOMES[missing]}; see changed_cells.")]


def changed_cells(rows: Rows, used: FloatArray) -> pl.DataFrame:
    """Every cell whose (n, p) `used` value is not the one read; null is a cell left out."""
    i, j = np.nonzero(used != rows.values)
    before, after = rows.values[i, j], used[i, j]
    cases = [np.isnan(before), before < 0, before == 0, np.isnan(after)]
    reasons = pl.Series("reason", ["blank", "negative", "zero", "row_dropped", "pseudocount"])
    return pl.DataFrame(
        [
            rows.labels(rows.x[i]),
            pl.Series("series", rows.names).gather(j),
            pl.Series("original", before, nan_to_null=True),
            pl.Series("used", after, nan_to_null=True),
            reasons.gather(np.select(cases, [0, 1, 2, 3], default=4)),
        ]
    )
