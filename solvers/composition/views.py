"""Ways to read one fitted composition. A contrast v, (d,), gives the view clr @ v: no refit."""

from collections.abc import Sequence

import numpy as np

from solvers.arrays import FloatArray
from solvers.composition.coordinates import clr_to_log_odds
from solvers.errors import InvalidInputError


def logratio(d: int, numerator: int, denominator: int) -> FloatArray:
    """The contrast c_i - c_j.

    Parameters
    ----------
    d : the number of parts.
    numerator, denominator : i and j, the columns of two different parts, counted from 0.
    """
    return _mean_difference(d, [numerator], [denominator])


def balance(d: int, numerator: Sequence[int], denominator: Sequence[int]) -> FloatArray:
    """The contrast √(rs/(r+s)) (mean c_R - mean c_S) of two groups of r and s parts.

    Parameters
    ----------
    d : the number of parts.
    numerator, denominator : R and S, the columns of each group, counted from 0. Neither group may
        be empty, and no part may appear twice.
    """
    r, s = len(numerator), len(denominator)
    return _mean_difference(d, numerator, denominator) * np.sqrt(r * s / (r + s))


def first_pivot(d: int, part: int) -> FloatArray:
    """The balance of one part against all others, which equals √(d/(d-1)) c_i.

    Parameters
    ----------
    d : the number of parts, at least 2.
    part : i, the column of the part, from 0 to d - 1.
    """
    return balance(d, [part], [other for other in range(d) if other != part])


def symmetric_pivot(d: int, part: int, partner: int) -> FloatArray:
    """The contrast of `part` that is orthonormal to its mirror image, the contrast of `partner`.

    With g = d - 1 + √(d(d-2)): √(g/2d) (c_i - c_j/g - (√(d-2) + √d)/(g√(d-2)) Σ others).

    Parameters
    ----------
    d : the number of parts, at least 3.
    part, partner : i and j, the columns of two different parts, counted from 0.
    """
    if d < 3 or part == partner:
        raise InvalidInputError("Symmetric pivots need two different parts out of at least 3.")
    g = d - 1 + np.sqrt(d * (d - 2))
    contrast = np.full(d, -(np.sqrt(d - 2) + np.sqrt(d)) / (g * np.sqrt(d - 2)))
    contrast[part], contrast[partner] = 1, -1 / g
    return contrast * np.sqrt(g / (2 * d))


def slopes(x: FloatArray, values: FloatArray) -> FloatArray:
    """The change of (..., n, p) values per unit of x, over the step that ends at each x.

    The first row, where no step ends, repeats the second.

    Parameters
    ----------
    x : (n,) strictly increasing positions, at least 2.
    values : (..., n, p) one row for each x. The result has the same shape.
    """
    steps = np.diff(values, axis=-2) / np.diff(x)[:, np.newaxis]
    return np.concatenate([steps[..., :1, :], steps], axis=-2)


def growth_advantage(x: FloatArray, centred: FloatArray) -> FloatArray:
    """How much faster each part grows than all others together: the slope of its log odds.

    Parameters
    ----------
    x : (n,) strictly increasing times, at least 2. The growth is per unit of x.
    centred : (..., n, d) centred log-ratios at those times. The result has the same shape.
    """
    return slopes(x, clr_to_log_odds(centred))


def _mean_difference(d: int, numerator: Sequence[int], denominator: Sequence[int]) -> FloatArray:
    members = [*numerator, *denominator]
    if not len(numerator) or not len(denominator) or len(set(members)) < len(members):
        raise InvalidInputError("Give each side of a ratio at least one part, and no part twice.")
    contrast = np.zeros(d)
    contrast[list(numerator)] = 1 / len(numerator)
    contrast[list(denominator)] = -1 / len(denominator)
    return contrast
