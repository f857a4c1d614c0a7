"""From held-out errors to a choice of λ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class CvCurve:
    """The mean held-out error along a descending grid of λ, and its standard error."""

    lambdas: FloatArray
    cv: FloatArray
    se: FloatArray

    @property
    def at_minimum(self) -> int:
        """The place of the smallest error; the larger λ on a tie."""
        return int(np.argmax(self.cv <= self.cv.min() * (1 + 1e-12)))

    @property
    def within_one_se(self) -> int:
        """The place of the largest λ whose error is within one standard error of the smallest."""
        best = self.at_minimum
        return int(np.argmax(self.cv <= self.cv[best] + self.se[best]))

    @property
    def is_still_falling(self) -> bool:
        """Whether a λ below the grid promises a clearly smaller error."""
        last = len(self.cv) - 1
        return 0 < last == self.at_minimum and self.cv[last] < 0.999 * self.cv[last - 1]


def cv_curve(lambdas: FloatArray, fold_errors: FloatArray) -> CvCurve:
    """Summarise the errors of K folds: cv is their mean, and se their sample sd over √K.

    Parameters
    ----------
    lambdas : (n_lambdas,) the values of λ, descending.
    fold_errors : (K, n_lambdas) the held-out error of each fold at each λ, for at least 2 folds.
    """
    # Squares of errors can overflow where the errors themselves do not.
    scale = np.maximum(fold_errors.max(axis=0), np.finfo(float).tiny)
    spread = (fold_errors / scale).std(axis=0, ddof=1) * scale
    return CvCurve(lambdas, fold_errors.mean(axis=0), spread / np.sqrt(len(fold_errors)))


def best_curve(curves: Sequence[CvCurve]) -> int:
    """Which curve holds the joint minimum over (ψ, λ); the earlier one on a tie.

    Parameters
    ----------
    curves : one for each candidate, that is, for each weight ψ of the penalty on whole columns.
    """
    return int(np.argmin([curve.cv.min() for curve in curves]))
