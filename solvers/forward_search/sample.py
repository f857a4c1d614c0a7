"""From a table of values to the well-scaled coordinates that the search works on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.composition import clr, pivot_basis
from solvers.constants import BELOW_LIMIT, LARGEST_VALUE, MIN_SEARCH_ROWS
from solvers.errors import InvalidInputError
from solvers.forward_search.quadratic_form import MAX_DIMENSION

Metric = Literal["mahalanobis", "aitchison"]

ROUNDING = 16 * np.finfo(float).eps


@dataclass(frozen=True, slots=True, eq=False)
class Sample:
    """Coordinates, as `centre + scale * points`; the search sees only the points."""

    points: FloatArray  # (n, v)
    centre: FloatArray  # (v,)
    scale: FloatArray  # (v,), all equal for the Aitchison metric
    basis: FloatArray  # (parts, v): from coordinates to centred log-ratios, else the identity
    metric: Metric

    @property
    def compositional(self) -> bool:
        return self.basis.shape[0] > self.basis.shape[1]


def first_monitored(n: int) -> int:
    """m_1, the first subset size judged: 60 % of the rows, which allows about 40 % of outliers.

    Parameters
    ----------
    n : the number of rows in the sample.
    """
    return 3 * n // 5


def helmert_basis(parts: int) -> FloatArray:
    """The ilr basis whose coordinate k is √(k/(k+1)) (mean(ln x_1 … ln x_k) - ln x_{k+1}).

    Parameters
    ----------
    parts : the number of parts, at least 2. The basis has shape (parts, parts - 1).
    """
    return -pivot_basis(parts)[::-1, ::-1]


def replace_zeros(parts: FloatArray, limits: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Put 0.65 of its limit in place of each zero that has one; NaN in `limits` means none."""
    if limits.shape != parts.shape[1:] or (limits <= 0).any():
        raise InvalidInputError("Give one positive detection limit per part, or NaN for none.")
    replaced = (parts == 0) & ~np.isnan(limits)
    return np.where(replaced, BELOW_LIMIT * limits, parts), replaced


def make_sample(
    values: FloatArray, names: Sequence[str], *, compositional: bool, metric: Metric
) -> Sample:
    """Check (n, parts) values, take ilr coordinates of compositions, and standardise."""
    basis = helmert_basis(len(names)) if compositional else np.eye(len(names))
    _check_size(len(values), basis.shape[1], metric)
    _refuse_cells(~np.isfinite(values), names, "is missing or infinite; fill it or drop the row")
    if not compositional:
        _refuse_cells(
            np.abs(values) > LARGEST_VALUE, names, f"is beyond {LARGEST_VALUE:g}; rescale it"
        )
        return standardise(values, basis, metric, ROUNDING * np.median(np.abs(values), axis=0))
    _refuse_cells(values < 0, names, "is negative, which no part can be; correct it")
    _refuse_cells(values == 0, names, "is zero, which has no logarithm; give a detection limit")
    noise = ROUNDING * (1 + np.abs(np.log(values)).max())
    return standardise(clr(values) @ basis, basis, metric, noise)


def standardise(
    coordinates: FloatArray, basis: FloatArray, metric: Metric, noise: FloatArray | float = 0.0
) -> Sample:
    """Centre on the medians and scale by the MADs. Deviations up to `noise` are rounding."""
    centre = np.median(coordinates, axis=0)
    deviations = coordinates - centre
    deviations[np.abs(deviations) <= noise] = 0
    scale = spread(deviations)
    if metric == "aitchison":  # Euclidean distances survive only a common scale
        scale[:] = scale.max()
    scale[scale == 0] = 1
    if (np.abs(deviations) / LARGEST_VALUE > scale).any():
        raise InvalidInputError("A column spans over 100 orders of magnitude; take logarithms.")
    return Sample(np.ascontiguousarray(deviations / scale), centre, scale, basis, metric)


def spread(deviations: FloatArray) -> FloatArray:
    """The median absolute deviation of each column; the mean one where that is zero."""
    sizes = np.abs(deviations)
    mad = np.median(sizes, axis=0)
    return np.where(mad > 0, mad, sizes.mean(axis=0))


def _check_size(n: int, v: int, metric: Metric) -> None:
    if n < MIN_SEARCH_ROWS:
        raise InvalidInputError(
            f"The search needs at least {MIN_SEARCH_ROWS} rows, not {n}; add rows."
        )
    if metric == "mahalanobis" and first_monitored(n) < v + 2:
        raise InvalidInputError(
            f"{n} rows are too few for a covariance of {v} coordinates, which takes "
            f"{-(-5 * (v + 2) // 3)}; add rows, drop columns or use the aitchison metric."
        )
    if metric == "aitchison" and v > MAX_DIMENSION:
        raise InvalidInputError(
            f"The aitchison metric takes at most {MAX_DIMENSION} coordinates, not {v}; "
            "merge or drop parts."
        )


def _refuse_cells(bad: BoolArray, names: Sequence[str], problem: str) -> None:
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InvalidInputError(f"The value in row {row + 1} of '{names[column]}' {problem}.")
