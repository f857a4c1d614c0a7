"""Choosing classes and knots: for raw samples, for sparse histograms, and by default."""

import math
from collections.abc import Sequence

import numpy as np

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError

MAX_DEFAULT_KNOTS = 10
_CROWDED = 16  # a support of so many half-widths of the densest half; a normal sample has about 10


def default_knots(edges: FloatArray, degree: int) -> FloatArray:
    """Knots evenly spaced in class number, so that narrow classes attract them.

    Where possible they leave two degrees of freedom for cross-validation.

    Parameters
    ----------
    edges : (classes + 1,) increasing class limits. The first and last become the outer knots.
    degree : the degree of the spline. A higher one leaves room for fewer knots.
    """
    classes = len(edges) - 1
    inside = min(max(classes - degree - 2, 0), MAX_DEFAULT_KNOTS)
    return np.interp(np.linspace(0, classes, inside + 2), np.arange(classes + 1), edges)


def bin_samples(
    samples: Sequence[FloatArray],
    *,
    lower: float | None = None,
    upper: float | None = None,
    classes: int | None = None,
    weights: Sequence[FloatArray] | None = None,
) -> tuple[FloatArray, FloatArray]:
    """(counts, edges) of equal classes, closed on the left, and the last on both sides.

    Parameters
    ----------
    samples : one vector of finite observations for each histogram. Their lengths may differ.
    lower, upper : the ends of the support, which must hold every observation. By default they are
        the smallest and the largest observation of all the samples.
    classes : the number of classes. By default it follows Sturges' rule for the median size of the
        samples that are not empty, and is at least 3.
    weights : a list with one vector for each sample, saying how much each observation counts. By
        default each counts once.
    """
    pooled = np.concatenate(samples)
    if not len(pooled) or not np.isfinite(pooled).all():
        raise InvalidInputError("The samples must hold finite numbers; drop missing values.")
    a, b = pooled.min() if lower is None else lower, pooled.max() if upper is None else upper
    outside = pooled[(pooled < a) | (pooled > b)]
    if len(outside):
        raise InvalidInputError(
            f"The observation {outside[0]:g} lies outside the support, {a:g} to {b:g}; widen it."
        )
    if a == b:
        raise InvalidInputError(f"Every observation is {a:g}; a density needs values that vary.")
    size = np.median([len(sample) for sample in samples if len(sample)])
    edges = np.linspace(a, b, (classes or max(math.ceil(math.log2(size)) + 1, 3)) + 1)
    pairs = zip(samples, weights or [np.ones(len(sample)) for sample in samples], strict=True)
    counts = [np.histogram(sample, edges, weights=weight)[0] for sample, weight in pairs]
    return np.array(counts, dtype=np.float64), edges


def edges_to_suit(values: FloatArray, lower: float, upper: float, classes: int) -> FloatArray:
    """Equal classes, unless a long tail would crowd most values into a few of them.

    They are then equal in asinh of the distance from the mode, so that they widen along the tail.
    Among whole numbers the edges lie at halves, or the classes would hold unlike numbers of them.

    Parameters
    ----------
    values : the observations.
    lower, upper : the ends of the support, which become the outer edges.
    classes : how many are wanted. Whole numbers may leave room for fewer.
    """
    ordered, edges = np.sort(values), np.linspace(lower, upper, classes + 1)
    half = len(ordered) // 2
    start = (ordered[half:] - ordered[: len(ordered) - half]).argmin()  # of the shortest half
    is_whole = not (values % 1).any()
    scale = max((ordered[start + half] - ordered[start]) / 2, is_whole / 2)
    if 0 < _CROWDED * scale < upper - lower:
        mode = ordered[start] + scale
        first, last = np.arcsinh((edges[[0, -1]] - mode) / scale)
        edges = mode + scale * np.sinh(np.linspace(first, last, classes + 1))
    inner = np.floor(edges[1:-1]) + 0.5 if is_whole else edges[1:-1]
    kept = np.unique([lower, *inner[(lower < inner) & (inner < upper)], upper])
    return kept if len(kept) > 3 else np.linspace(lower, upper, classes + 1)


def edges_after_merging(edges: FloatArray, ranges: Sequence[Sequence[float]]) -> FloatArray:
    """The edges that remain when each (lower, upper) range becomes one class.

    Parameters
    ----------
    edges : (classes + 1,) increasing class limits.
    ranges : (lower, upper) pairs in the unit of the edges. Both ends must be among the edges, and
        lower must be below upper.
    """
    kept = np.ones(len(edges), dtype=bool)
    for lower, upper in ranges:
        first, last = (_edge_number(edges, end) for end in (lower, upper))
        if first >= last:
            raise InvalidInputError(f"Cannot merge from {lower:g} to {upper:g}; swap the two.")
        kept[first + 1 : last] = False
    return edges[kept]


def edges_for_min_count(typical: FloatArray, edges: FloatArray, min_count: float) -> FloatArray:
    """Join the emptiest class to its emptier neighbour until all `typical` counts are enough.

    Parameters
    ----------
    typical : (classes,) a representative count for each class, such as the median over histograms.
    edges : (classes + 1,) increasing class limits. Those that remain are returned.
    min_count : the count that every class should reach. Merging also stops at a single class.
    """
    while len(typical) > 1 and typical.min() < min_count:
        sparse = int(typical.argmin())
        before, _, after = np.pad(typical, 1, constant_values=np.inf)[sparse : sparse + 3]
        remaining = np.delete(edges, sparse if before <= after else sparse + 1)
        typical, edges = regroup(typical, edges, remaining), remaining
    return edges


def regroup(counts: FloatArray, edges: FloatArray, remaining: FloatArray) -> FloatArray:
    """Add counts up into the classes between the `remaining` edges.

    Parameters
    ----------
    counts : (..., classes) counts in the present classes.
    edges : (classes + 1,) increasing limits of the present classes.
    remaining : the edges to keep, in increasing order and including the first and the last.
    """
    return np.add.reduceat(counts, np.searchsorted(edges, remaining[:-1]), axis=-1)


def _edge_number(edges: FloatArray, value: float) -> int:
    nearest = int(np.abs(edges - value).argmin())
    if abs(edges[nearest] - value) > 1e-4 * np.diff(edges).min():
        raise InvalidInputError(
            f"Only whole classes can be merged, and {value:g} is not an edge; the nearest edge "
            f"is {edges[nearest]:.10g}."
        )
    return nearest
