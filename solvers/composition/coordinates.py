"""Between positive parts, log-ratio coordinates and shares. The last axis holds the parts."""

import numpy as np
from scipy.special import softmax

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError


def close(parts: FloatArray) -> FloatArray:
    """Divide each row by its total. A row with no positive total becomes NaN.

    Parameters
    ----------
    parts : (..., d) amounts of the d parts, in any common unit. One NaN makes its whole row NaN.
    """
    total = parts.sum(axis=-1, keepdims=True)
    return parts / np.where(total > 0, total, np.nan)


def clr(parts: FloatArray) -> FloatArray:
    """Centred log-ratios, log y - mean(log y), in the shape of `parts`.

    Parameters
    ----------
    parts : (..., d) positive, finite amounts y. The rows need not sum to one.
    """
    parts = np.asarray(parts, dtype=np.float64)
    unusable = ~(np.isfinite(parts) & (parts > 0))
    if unusable.any():
        cell = tuple(int(i) for i in np.argwhere(unusable)[0])
        raise InvalidInputError(
            f"Log-ratios need positive parts, but the value at {cell} is {parts[cell]:g}; "
            "treat zeros and gaps first."
        )
    logs = np.log(parts)
    logs -= logs.mean(axis=-1, keepdims=True)
    return logs


def pivot_basis(d: int) -> FloatArray:
    """V, (d, d - 1), with orthonormal columns that sum to zero.

    Column j sets part j against the r = d - 1 - j later ones: √(r/(r+1)) (c_j - their mean).

    Parameters
    ----------
    d : the number of parts, at least 2.
    """
    if d < 2:
        raise InvalidInputError(f"A composition needs at least 2 parts, not {d}; add a part.")
    later = np.arange(d - 1, 0, -1)
    basis = np.eye(d, d - 1) - np.tri(d, d - 1, k=-1) / later
    return basis * np.sqrt(later / (later + 1))


def ilr(parts: FloatArray) -> FloatArray:
    """Isometric log-ratios clr(y) V, (..., d - 1), in the pivot basis.

    Parameters
    ----------
    parts : (..., d) positive, finite amounts y of at least 2 parts. The rows need not sum to one.
    """
    centred = clr(parts)
    return centred @ pivot_basis(centred.shape[-1])


def ilr_to_clr(coordinates: FloatArray) -> FloatArray:
    """The (..., d) centred log-ratios that pivot coordinates stand for.

    Parameters
    ----------
    coordinates : (..., d - 1) isometric log-ratios in the pivot basis, as `ilr` returns them.
    """
    return coordinates @ pivot_basis(coordinates.shape[-1] + 1).T


def clr_to_shares(centred: FloatArray) -> FloatArray:
    """Positive shares that sum to one.

    Parameters
    ----------
    centred : (..., d) centred log-ratios. Adding a constant to a row does not change its shares.
    """
    return softmax(centred, axis=-1)


def clr_to_log_odds(centred: FloatArray) -> FloatArray:
    """log(s / (1 - s)) of each share s, accurate also where s rounds to 0 or 1.

    Parameters
    ----------
    centred : (..., d) centred log-ratios. The result has the same shape.
    """
    shifted = centred - centred.max(axis=-1, keepdims=True)
    mass = np.exp(shifted)
    largest = shifted.argmax(axis=-1, keepdims=True)
    # Only for the largest part would "total minus its own" cancel, so its rest is summed directly.
    np.put_along_axis(mass, largest, 0.0, axis=-1)
    others = mass.sum(axis=-1, keepdims=True)
    rest = 1 + (others - mass)
    np.put_along_axis(rest, largest, np.maximum(others, np.finfo(float).tiny), axis=-1)
    return shifted - np.log(rest)
