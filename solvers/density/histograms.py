"""From counts in classes to the centred log densities that a spline is fitted to."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import FloatArray
from solvers.density.basis import increasing
from solvers.errors import InvalidInputError


@dataclass(frozen=True, slots=True, eq=False)
class Histograms:
    """Histograms that share their classes."""

    edges: FloatArray  # (classes + 1,)
    counts: FloatArray  # (histograms, classes), without the pseudocount
    clr: FloatArray  # (histograms, classes) of the step density; it integrates to zero
    weights: FloatArray  # (1, classes) if shared, else (histograms, classes)

    @property
    def shares(self) -> FloatArray:
        return self.counts / self.counts.sum(axis=1, keepdims=True)

    @property
    def midpoints(self) -> FloatArray:
        return self.edges[:-1] + np.diff(self.edges) / 2


def make_histograms(
    counts: ArrayLike,
    edges: ArrayLike,
    *,
    pseudocount: float = 0.5,
    weights: ArrayLike | Literal["counts"] | None = None,
) -> Histograms:
    """Check counts in classes and take the centred log-ratios (clr) of their densities.

    Parameters
    ----------
    counts : (classes,) or (histograms, classes) finite and not negative. They need not be whole
        numbers, but no histogram may be all zeros.
    edges : (classes + 1,) strictly increasing class limits, shared by all the histograms.
    pseudocount : added to every class, which keeps their order. It may be 0 if no class is empty.
    weights : (classes,) or (histograms, classes) positive weights of the classes in a fit; 1 by
        default. The weights "counts" follow the precision of a log count, and average one.
    """
    limits = increasing(edges, "edges")
    table = np.atleast_2d(np.asarray(counts, dtype=np.float64))
    _check_counts(table, limits, pseudocount)
    adjusted, widths = table + pseudocount, np.diff(limits)
    clr = np.log(adjusted)
    clr -= np.log(widths)
    clr -= (clr @ (widths / widths.sum()))[:, np.newaxis]  # this also removes each total
    return Histograms(limits, table, clr, _class_weights(weights, adjusted))


def _check_counts(counts: FloatArray, edges: FloatArray, pseudocount: float) -> None:
    if counts.ndim != 2 or not len(counts) or counts.shape[1] != len(edges) - 1:
        raise InvalidInputError(
            f"{len(edges)} edges make {len(edges) - 1} classes, but the counts have shape "
            f"{counts.shape}; give one count per class."
        )
    if not 0 <= pseudocount < 1e100:
        raise InvalidInputError(f"pseudocount is {pseudocount:g}; choose 0 or more.")
    least = counts.min()
    if not (least >= 0 and counts.max() < 1e100):
        row, column = np.argwhere(~((counts >= 0) & (counts < 1e100)))[0]
        raise InvalidInputError(
            f"Histogram {row + 1} has the count {counts[row, column]:g} in the class from "
            f"{edges[column]:g} to {edges[column + 1]:g}; counts must be finite and not negative."
        )
    if least > 0:
        return
    totals = counts @ np.ones(counts.shape[1])
    if not totals.all():
        raise InvalidInputError(f"Histogram {totals.argmin() + 1} is all zeros; leave it out.")
    if pseudocount == 0:
        column = np.argwhere(counts == 0)[0, 1]
        raise InvalidInputError(
            f"The class from {edges[column]:g} to {edges[column + 1]:g} is empty, and zero has no "
            "logarithm; use a positive pseudocount or merge the class with a neighbour."
        )


def _class_weights(weights: ArrayLike | None, adjusted: FloatArray) -> FloatArray:
    if weights is None:
        return np.ones((1, adjusted.shape[1]))
    if isinstance(weights, str) and weights == "counts":
        return adjusted / adjusted.mean(axis=1, keepdims=True)
    given = np.atleast_2d(np.asarray(weights, dtype=np.float64))
    if given.shape not in (adjusted.shape, (1, adjusted.shape[1])):
        raise InvalidInputError(f"The weights have shape {given.shape}; give one per class.")
    if not ((given > 0) & (given < 1e100)).all():
        raise InvalidInputError("Every class weight must be positive and finite.")
    return given[:1] if (given == given[0]).all() else given
