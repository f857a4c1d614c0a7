"""How uneven the rows may be before a certificate in double precision stops being one.

Beyond these limits the rounding of the heaviest or closest rows swamps the others, and either
engine can compute a small duality gap at a wrong fit. `benchmarks.trend_limits` shows it happen.
"""

import numpy as np

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError

MAX_SPACING_RATIO = 1e9  # the widest gap in x over the narrowest
MAX_UNEVENNESS = 1e14  # that ratio times the largest weight over the smallest


def check_evenness(weights: FloatArray, x: FloatArray | None) -> None:
    """Refuse positive weights, or gaps in an increasing x, that differ too much in size."""
    spacing = 1.0 if x is None else spacing_ratio(x)
    if x is not None and spacing > MAX_SPACING_RATIO:
        raise _too_close(x)
    allowed = MAX_UNEVENNESS / spacing
    lightest, heaviest = weights.min(where=weights > 0, initial=np.inf), weights.max()
    if heaviest > allowed * lightest:
        times = " at times this unevenly spaced" if spacing > 10 else ""
        raise InvalidInputError(
            f"The weights run from {lightest:g} to {heaviest:g}, and{times} a fit can be trusted "
            f"only up to a ratio of {allowed:.3g}; leave out the lightest rows, or bring the "
            "weights closer together."
        )


def spacing_ratio(x: FloatArray) -> float:
    """The widest gap in an increasing x over the narrowest."""
    gaps = x[1:] - x[:-1]
    return float(gaps.max()) / float(gaps.min())


def _too_close(x: FloatArray) -> InvalidInputError:
    gaps = np.diff(x)
    i = gaps.argmin()
    return InvalidInputError(
        f"The times {x[i]} and {x[i + 1]} are {gaps[i]:.3g} apart and others {gaps.max():.3g}, and "
        f"a fit can be trusted only up to a ratio of {MAX_SPACING_RATIO:g}; round the times so "
        "that the closest tie, fit each side of the widest gap alone, or use order 0."
    )
