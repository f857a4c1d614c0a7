"""The Poisson and multinomial losses: half the deviance of counts."""

import numpy as np

from solvers.arrays import FloatArray
from solvers.trend.general.linear.system import Curvature
from solvers.trend.general.losses import Loss
from solvers.trend.general.means import Means
from solvers.trend.general.terms import Term

ZERO_COUNT = 0.01


def lift_zeros(counts: FloatArray, weights: FloatArray, sizes: FloatArray) -> FloatArray:
    """Read a zero in row i and column l as  0.01 · (size_i / mean size) · min(1, mean count of l).

    Without this the log rate of a part that stays absent runs to minus infinity. The first factor
    makes the floor a constant rate, so that a shrinking sample does not look like growth. The
    second keeps the addition below 1 % of a rare column's total (taken as at least 1).
    `sizes` (n,) are row totals or exposures; the means leave out rows of weight or size 0.
    """
    used = (weights > 0) & (sizes > 0)
    if not used.any():
        return counts
    mean_count = np.maximum(np.nansum(counts[used], axis=0), 1) / used.sum()
    floor = ZERO_COUNT * np.outer(sizes / sizes[used].mean(), np.minimum(mean_count, 1))
    return np.where(counts == 0, floor, counts)


class Counts(Loss):
    """Σ w_i (y log(y/μ) − y + μ) over the cells seen.

    With an `exposure` e, μ = e·exp(B): Poisson. With None, μ shares each row's total among its
    seen cells in proportion to exp(B): multinomial.
    """

    least_unit = 10.0

    def __init__(self, y: FloatArray, weights: FloatArray, exposure: FloatArray | None) -> None:
        self.is_relative = exposure is None
        # The loss is homogeneous in (y, μ), so the weights can go into the counts.
        self.precision = np.nan_to_num(y) * weights[:, np.newaxis]
        self._totals = self.precision.sum(axis=1)
        sizes = self._totals if exposure is None else exposure * weights
        self._log_sizes = _log(sizes)[:, np.newaxis]
        self._log_counts = _log(self.precision)
        self._hidden = np.where(self.seen, 0.0, -1e300)
        self.target = np.where(self.seen, self._log_counts - self._log_sizes, 0.0)

    def log_means(self, B: FloatArray) -> FloatArray:
        """log μ, and a hugely negative number in the cells not seen."""
        if not self.is_relative:
            return B + self._log_sizes + self._hidden
        shown = B + self._hidden
        shown -= shown.max(axis=1, keepdims=True)
        log_totals = np.log(np.einsum("ij->i", np.exp(shown)))[:, np.newaxis]
        return shown + (self._log_sizes - log_totals) + self._hidden

    def value(self, B: FloatArray) -> float:
        return _divergence(self.precision, self._log_counts, self.log_means(B))

    def gap(self, B: FloatArray, G: FloatArray) -> float:
        means = np.maximum(self.precision - G, 0.0)
        return _divergence(means, _log(means), self.log_means(B))

    def overreach(self, G: FloatArray, rounding: FloatArray) -> float:
        return float(np.max((G - rounding) / np.where(self.seen, self.precision, np.inf)))

    def hessian(self, B: FloatArray) -> Curvature:
        return self.curvature(np.exp(self.log_means(B)))

    def term(self, B: FloatArray, gap: float) -> Term:
        return Means(self.precision, self._log_sizes, self.is_relative, self.log_means(B), gap)


def _log(values: FloatArray) -> FloatArray:
    """log, with 0 for 0."""
    return np.log(np.where(values > 0, values, 1.0))


def _divergence(counts: FloatArray, log_counts: FloatArray, log_means: FloatArray) -> float:
    """Σ y log(y/μ) − y + μ, in a form that keeps its digits when μ is close to y."""
    excess = log_means - log_counts
    terms = np.where(counts > 0, counts * (np.expm1(excess) - excess), np.exp(log_means))
    return float(terms.sum())
