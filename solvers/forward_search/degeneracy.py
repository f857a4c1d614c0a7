"""Data on which distances mean nothing: constant, collinear, closed or repeated values."""

from collections.abc import Sequence

import numpy as np

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError
from solvers.forward_search.sample import Metric, Sample

FLAT = 1e-6  # a direction with less relative spread than this has none
CLOSED = 0.03  # totals that vary this little, relative to the columns, differ only by rounding


def refuse_closed(values: FloatArray) -> None:
    """Refuse shares sent as ordinary data: the search would flag their rounding errors."""
    if values.shape[1] < 2 or (values < 0).any():
        return
    totals = values.sum(axis=1)
    usual = np.median(totals)
    variation = np.abs(values - np.median(values, axis=0)).mean(axis=0).max()
    if np.abs(totals - usual).mean() < min(CLOSED * variation, 0.01 * usual):
        raise InvalidInputError(
            f"The rows add up to about {usual:.4g}, so the columns are collinear shares of a "
            "whole; set compositional to true, or leave one column out."
        )


def refuse_singular(sample: Sample, names: Sequence[str]) -> None:
    """Refuse data without the spread that the metric divides by, naming the columns at fault."""
    if not sample.points.any():
        same = "have the same composition" if sample.compositional else "are identical"
        raise InvalidInputError(f"All rows {same}, so none can stand out; check the columns.")
    if sample.metric == "aitchison":
        return
    flat = _flat_directions(sample.points, FLAT)
    if not len(flat):
        return
    if sample.compositional:
        involved = _quote(names, (flat / sample.scale) @ sample.basis.T)
        raise InvalidInputError(
            f"The parts {involved} keep a constant log-ratio, so the covariance is singular; "
            "merge them, leave one out or use the aitchison metric."
        )
    constant = ~sample.points.any(axis=0)
    if constant.any():
        raise InvalidInputError(
            f"The covariance is singular because of constant columns; leave out "
            f"{_quote(names, np.diag(constant)[constant].astype(float))}."
        )
    raise InvalidInputError(
        f"The columns {_quote(names, flat)} are collinear, so the covariance is singular; "
        "leave one of them out."
    )


def fits_exactly(points: FloatArray, metric: Metric) -> bool:
    """Whether a subset that the search found singular really is, or just spans too many digits."""
    return metric == "aitchison" or len(_flat_directions(points, 10 * FLAT)) > 0


def repeated_share(points: FloatArray) -> float:
    """The share of rows that have an identical twin."""
    keys = np.round(points, 9) + 0.0  # adding zero turns -0.0 into 0.0
    rows = keys.view(np.dtype((np.void, keys.strides[0])))
    _, counts = np.unique(rows, return_counts=True)
    return float(counts[counts > 1].sum() / len(points))


def _flat_directions(points: FloatArray, tolerance: float) -> FloatArray:
    """The (k, v) weights w for which w·point is the same in every row."""
    rows = np.column_stack([points, np.ones(len(points))])
    # Unit rows have the same rank, and keep one wild value from flattening all the others.
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(rows.T @ rows)
    return axes[:-1, variances <= tolerance**2 * variances[-1]].T


def _quote(names: Sequence[str], weights: FloatArray) -> str:
    """The names that carry weight in any row of `weights`."""
    sizes = np.abs(weights)
    involved = (sizes > 1e-4 * sizes.max(axis=1, keepdims=True)).any(axis=0)
    return ", ".join(f"'{names[column]}'" for column in np.flatnonzero(involved).tolist())
