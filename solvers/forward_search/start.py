"""The ranking of rows, most central first, from which the search starts. Nothing is random."""

from collections.abc import Sequence

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.errors import InvalidInputError
from solvers.forward_search.sample import Sample, first_monitored, spread

NORMAL_MAD = 1.4815  # standard deviations per MAD, to the digits that FSDA uses
WEISZFELD_STEPS = 50


def rank_rows(sample: Sample) -> IntArray:
    """All rows by increasing score, lower rows first among ties."""
    if sample.metric == "aitchison":
        score = np.linalg.norm(_from_spatial_median(sample.points), axis=1)
    elif sample.compositional:
        # Column by column scores would change with the order of the parts.
        score = _principal_axes_score(_from_spatial_median(sample.points * sample.scale))
    else:
        score = _pairwise_score(sample.points / NORMAL_MAD)
    return np.argsort(score, kind="stable")


def initial_rows(sample: Sample, ranking: IntArray, given: Sequence[int] | None) -> IntArray:
    """The caller's rows if there are any, else the v + 1 best ranked."""
    n, v = sample.points.shape
    if given is None:
        return ranking[: v + 1 if sample.metric == "mahalanobis" else min(v + 1, n // 2)]
    rows = np.array(given, dtype=np.int64)
    if not 2 <= len(rows) <= first_monitored(n):
        raise InvalidInputError(
            f"The initial subset has {len(rows)} rows; give from 2 to {first_monitored(n)}."
        )
    if len(np.unique(rows)) < len(rows) or rows.min() < 0 or rows.max() >= n:
        raise InvalidInputError(f"The initial subset must name different rows out of the {n}.")
    return rows


def _pairwise_score(standard: FloatArray) -> FloatArray:
    """The sum over pairs of columns of a robust bivariate Mahalanobis distance."""
    columns = np.ascontiguousarray(standard.T)
    if len(columns) == 1:
        return np.abs(columns[0])
    score = np.zeros(len(standard))
    for index, a in enumerate(columns[:-1]):
        b = columns[index + 1 :]
        plus = np.median(np.abs(a + b), axis=1, keepdims=True) ** 2
        minus = np.median(np.abs(a - b), axis=1, keepdims=True) ** 2
        r = np.clip((plus - minus) / np.maximum(plus + minus, 1e-300), -0.999, 0.999)
        score += np.sqrt((a**2 + b**2 - 2 * r * a * b) / (1 - r**2)).sum(axis=0)
    return score


def _from_spatial_median(points: FloatArray) -> FloatArray:
    """The points less their spatial median, which Weiszfeld's iteration finds."""
    columns = np.ascontiguousarray(points.T)
    centre = columns.mean(axis=1, keepdims=True)
    middle = len(points) // 2
    for _ in range(WEISZFELD_STEPS):
        offsets = columns - centre
        distances = np.sqrt(np.einsum("ij,ij->j", offsets, offsets))
        floor = 1e-9 * np.partition(distances, middle)[middle]
        if floor == 0:  # half of the points are the centre
            break
        weights = 1 / np.maximum(distances, floor)
        centre += (offsets @ weights / weights.sum())[:, np.newaxis]
    return points - centre.T


def _principal_axes_score(offsets: FloatArray) -> FloatArray:
    """Squared robust z-scores, summed along the principal axes of the offsets' directions."""
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
    directions = offsets / np.where(lengths > 0, lengths, 1)
    projections = offsets @ np.linalg.eigh(directions.T @ directions).eigenvectors
    projections -= np.median(projections, axis=0)
    scale = spread(projections)
    return ((projections / np.where(scale > 0, scale, 1)) ** 2).sum(axis=1)
