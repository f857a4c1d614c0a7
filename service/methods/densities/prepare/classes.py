"""From one row per class to histograms whose classes tile a common support."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Self

import numpy as np
import polars as pl

from service.errors import InputError
from service.methods.densities.prepare.distributions import Batch, class_name, histogram_name
from service.methods.densities.schema import SplineParams
from service.tables import DataSpec
from service.tables.table import BoolArray, FloatArray, IntArray

ROUNDING = 1e-10  # of the support's length: edges this close are the same edge


@dataclass(frozen=True, slots=True, eq=False)
class Classes:
    """One entry for each class of each histogram."""

    histogram: IntArray
    lower: FloatArray  # NaN if open, like `upper`
    upper: FloatArray
    counts: FloatArray
    weights: FloatArray
    lines: IntArray  # of the user's file

    def take(self, rows: IntArray | BoolArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def name(self, row: int) -> str:
        return f"{class_name(self.lower[row], self.upper[row])} (row {self.lines[row]})"

    def refusal(self, row: int, detail: str, field: str) -> InputError:
        return InputError(detail, field=field, row=int(self.lines[row]))


def to_batches(
    classes: Classes, labels: pl.Series | None, spec: DataSpec, params: SplineParams
) -> list[Batch]:
    """Close the open classes, check the rest, and group the histograms by their edges."""
    classes = _snapped(_closed(classes, params))
    classes = classes.take(np.lexsort((classes.upper, classes.lower, classes.histogram)))
    _check_cells(classes)
    classes = _without_repeats(classes, spec)
    _refuse_overlaps(classes)
    if spec.absent is not None:
        classes = _with_absent(classes, 0.0 if spec.absent == "zero" else np.nan)
    _refuse_gaps(classes, labels)
    return _grouped(classes)


def up_to_next(histogram: IntArray, lower: FloatArray) -> FloatArray:
    """Upper edges for classes that each end where the next begins. The last is open."""
    order = np.lexsort((np.nan_to_num(lower, nan=-np.inf), histogram))
    places, edges = histogram[order], lower[order]
    is_new = np.append(True, (places[1:] != places[:-1]) | (edges[1:] != edges[:-1]))
    following = np.where(np.diff(places[is_new]) == 0, edges[is_new][1:], np.nan)
    upper = np.empty_like(lower)
    upper[order] = np.append(following, np.nan)[np.cumsum(is_new) - 1]
    return upper


def _closed(classes: Classes, params: SplineParams) -> Classes:
    closed = {}
    for side, given in (("lower", params.lower_edge), ("upper", params.upper_edge)):
        is_open = np.isnan(edges := getattr(classes, side))
        if given is None and is_open.any():
            row = int(is_open.argmax())
            raise classes.refusal(
                row,
                f"The class in row {classes.lines[row]} is open: it has no {side} edge. Set "
                f"params.{side}_edge to where it ends; the fit depends on that.",
                f"params.{side}_edge",
            )
        closed[side] = np.where(is_open, given or 0.0, edges)
    return replace(classes, lower=closed["lower"], upper=closed["upper"])


def _snapped(classes: Classes) -> Classes:
    """A spreadsheet's 0.1 + 0.2 and its 0.3 are one edge."""
    edges, places = np.unique([classes.lower, classes.upper], return_inverse=True)
    is_new = np.diff(edges, prepend=-np.inf) > ROUNDING * np.ptp(edges)
    lower, upper = edges[is_new][np.cumsum(is_new) - 1][places]
    return replace(classes, lower=lower, upper=upper)


def _check_cells(classes: Classes) -> None:
    faults = {
        "has no width. Its upper edge must lie above its lower edge, also for an open class": (
            classes.upper <= classes.lower,
            "data.upper",
        ),
        "has a negative count. Correct it": (classes.counts < 0, "data.count"),
        "has a weight of 0. Give a positive one": (classes.weights == 0, "data.weights"),
    }
    for problem, (rows, field) in faults.items():
        if rows.any():
            row = int(rows.argmax())
            raise classes.refusal(row, f"The class {classes.name(row)} {problem}.", field)


def _without_repeats(classes: Classes, spec: DataSpec) -> Classes:
    keys = np.array([classes.histogram, classes.lower, classes.upper])
    repeats = np.append(False, (np.diff(keys) == 0).all(axis=0))
    if not repeats.any():
        return classes
    if spec.duplicates is None and spec.period is None:
        row = int(repeats.argmax())
        raise classes.refusal(
            row,
            f"The class {classes.name(row - 1)} comes again in row {classes.lines[row]}. Name the "
            "column that tells histograms apart in data.time, data.id or data.by, or set "
            "data.duplicates to sum.",
            "data.duplicates",
        )
    firsts = np.flatnonzero(~repeats)
    sizes = np.diff(firsts, append=len(repeats))
    counts = np.add.reduceat(classes.counts, firsts) / (sizes if spec.duplicates == "mean" else 1)
    weights = np.add.reduceat(classes.weights, firsts) / sizes
    return replace(classes.take(firsts), counts=counts, weights=weights)


def _refuse_overlaps(classes: Classes) -> None:
    overlaps = (np.diff(classes.histogram) == 0) & (classes.upper[:-1] > classes.lower[1:])
    if overlaps.any():
        row = int(overlaps.argmax())
        raise classes.refusal(
            row + 1,
            f"The classes {classes.name(row)} and {classes.name(row + 1)} overlap. Correct the "
            "edges, or leave out a class that sums others.",
            "data.lower",
        )


def _with_absent(classes: Classes, count: float) -> Classes:
    """Give every histogram every class, provided that they all divide the support alike."""
    edges = np.union1d(classes.lower, classes.upper)
    cell, size = np.searchsorted(edges, classes.lower), len(edges) - 1
    if (edges[cell + 1] != classes.upper).any():
        return classes
    histogram, every_cell = np.divmod(np.arange((classes.histogram[-1] + 1) * size), size)
    present = classes.histogram * size + cell
    counts, weights = (
        np.full(len(histogram), count),
        np.full(len(histogram), classes.weights.mean()),
    )
    lines = classes.lines[np.searchsorted(classes.histogram, histogram)]
    counts[present], weights[present], lines[present] = (
        classes.counts,
        classes.weights,
        classes.lines,
    )
    return Classes(histogram, edges[every_cell], edges[every_cell + 1], counts, weights, lines)


def _refuse_gaps(classes: Classes, labels: pl.Series | None) -> None:
    is_first = np.diff(classes.histogram, prepend=-1) > 0
    before = np.where(is_first, classes.lower.min(), np.roll(classes.upper, 1))
    after = np.where(np.roll(is_first, -1), classes.upper.max(), classes.upper)
    for lower, upper in ((before, classes.lower), (classes.upper, after)):
        if not (lower < upper).any():
            continue
        row = int((lower < upper).argmax())
        remedy = "Add the class, or if it is empty set data.absent to zero"
        if upper[row] - lower[row] == 1 < classes.upper[row] - classes.lower[row]:
            remedy = (
                "If classes include their upper edge, as in 0-4 and 5-9, leave out data.upper and "
                "set params.upper_edge; otherwise add the class"
            )
        name = histogram_name(labels, int(classes.histogram[row]))
        detail = f"No class of {name} covers {class_name(lower[row], upper[row])}. {remedy}."
        raise classes.refusal(row, detail, "data.absent")


def _grouped(classes: Classes) -> list[Batch]:
    """The largest batch comes first, and so gives the default knots."""
    starts = np.append(np.flatnonzero(np.diff(classes.histogram, prepend=-1)), len(classes.lines))
    groups: dict[bytes, list[int]] = {}
    for number, (start, stop) in enumerate(pairwise(starts.tolist())):
        groups.setdefault(classes.lower[start:stop].tobytes(), []).append(number)
    batches = []
    for members in sorted(groups.values(), key=len, reverse=True):
        rows = starts[members, np.newaxis] + np.arange(starts[members[0] + 1] - starts[members[0]])
        edges = np.append(classes.lower[rows[0]], classes.upper[rows[0, -1]])
        batches.append(Batch(np.array(members), edges, classes.counts[rows], classes.weights[rows]))
    return batches
