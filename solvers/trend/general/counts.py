"""The Poisson and multinomial losses: half the deviance of counts."""

import numpy as np
from scipy.special import log_softmax

from solvers.arrays import FloatArray
from solvers.trend.general.linear.system import Curvature
from solvers.trend.general.losses import SmoothLoss, Taylor
from solvers.trend.general.terms import Term

ZERO_COUNT = 0.01
# Keeps a Newton step finite where the fitted mean has fallen far below the count.
_LEAST_CURVATURE = 1e-10
_LOG_LARGEST_MEAN = 250.0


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


def multinomial_deviance(counts: FloatArray, fitted: FloatArray) -> FloatArray:
    """2 Σ_l y log(y/μ) for each row of counts, (n, p), with μ in proportion to exp(fitted).

    The counts are taken as they are, zeros too. A NaN cell is left out, and so is its share.
    """
    shown = np.where(np.isnan(counts), -1e300, fitted)
    log_totals = _log(np.nansum(counts, axis=1, keepdims=True))
    deviance = poisson_deviance(counts, log_softmax(shown, axis=1) + log_totals)
    return np.where(np.any(counts > 0, axis=1), deviance, 0.0)


def poisson_deviance(
    counts: FloatArray, fitted: FloatArray, exposure: FloatArray | None = None
) -> FloatArray:
    """2 Σ_l y log(y/μ) − y + μ for each row of counts, (n, p), with μ = exposure · exp(fitted)."""
    log_means = fitted if exposure is None else fitted + np.log(exposure)[:, np.newaxis]
    # A wild prediction must score badly, not overflow.
    terms = _divergences(counts, _log(counts), np.minimum(log_means, _LOG_LARGEST_MEAN))
    return 2 * np.sum(terms, axis=1, where=~np.isnan(counts))


class Counts(SmoothLoss):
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

    def expand(self, B: FloatArray) -> tuple[FloatArray, Curvature]:
        means = np.exp(self.log_means(B))
        hessian = self.curvature(means + _LEAST_CURVATURE * self.precision)
        return means - self.precision, hessian

    def term(self, B: FloatArray, gap: float) -> Term:
        return _Guarded(self)


class _Guarded(Taylor):
    _loss: Counts

    def linearise(self, z: FloatArray, softness: float = 0.0) -> Curvature:
        self._B = z
        self._H = super().linearise(z)
        self._f = self._loss.value(z)
        return self._H

    def force(self, target: float | None) -> FloatArray:
        self._final = target is not None
        return self._gradient

    def respond(self, dz: FloatArray) -> float:
        if not self._final:
            return np.inf
        q = np.vdot(dz, self._H.times(dz))
        g = np.vdot(dz, self._gradient)
        a = 1.0
        for _ in range(60):
            if (
                self._loss.value(self._B + a * dz) - self._f - a * g
                <= 0.9 * a * q + 1e-12 * self._f
            ):
                return np.inf if a == 1 else a
            a *= 0.7
        return a


def _log(values: FloatArray) -> FloatArray:
    """log, with 0 for 0."""
    return np.log(np.where(values > 0, values, 1.0))


def _divergence(counts: FloatArray, log_counts: FloatArray, log_means: FloatArray) -> float:
    return float(_divergences(counts, log_counts, log_means).sum())


def _divergences(counts: FloatArray, log_counts: FloatArray, log_means: FloatArray) -> FloatArray:
    """y log(y/μ) − y + μ, in a form that keeps its digits when μ is close to y."""
    excess = log_means - log_counts
    return np.where(counts > 0, counts * (np.expm1(excess) - excess), np.exp(log_means))
