"""A mixture of multivariate t₅ densities, laid over the posterior's modes and then adapted."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from solvers.arrays import FloatArray
from solvers.trendiness.bayes.target import Target

_DEGREES = 5
_MODE_MARGIN = 10.0  # in log density; a lower mode holds no mass worth sampling
_LEAST_SHARE = 0.03
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Mixture:
    shares: FloatArray  # (K,)
    centres: FloatArray  # (K, d)
    scales: FloatArray  # (K, d, d)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        steps = rng.standard_normal((count, self.centres.shape[1]))
        steps /= np.sqrt(rng.chisquare(_DEGREES, (count, 1)) / _DEGREES)
        return self.centres[chosen] + np.matvec(np.linalg.cholesky(self.scales)[chosen], steps)

    def log_density(self, points: FloatArray) -> FloatArray:
        """Up to a constant."""
        return np.log(self._components(points)[0].sum(axis=0))

    def adapted(self, points: FloatArray, log_target: FloatArray) -> "Mixture":
        """One step of importance-weighted EM, from points that this mixture drew."""
        densities, distances = self._components(points)
        total = densities.sum(axis=0)
        log_weights = log_target - np.log(total)
        weights = np.exp(log_weights - log_weights.max())
        weights = np.minimum(weights, math.sqrt(len(weights)) * weights.mean())
        owned = densities / total * weights + 1e-100
        mass = owned.sum(axis=1)
        pulls = owned * (_DEGREES + points.shape[1]) / (_DEGREES + distances)
        centres = pulls @ points / pulls.sum(axis=1, keepdims=True)
        offsets = points - centres[:, np.newaxis]
        scales = (offsets.mT * (pulls / mass[:, np.newaxis])[:, np.newaxis]) @ offsets
        # A component that few points speak for stays near where it was.
        kept = 10 / (10 + mass**2 / (owned**2).sum(axis=1))
        centres += kept[:, np.newaxis] * (self.centres - centres)
        scales += kept[:, np.newaxis, np.newaxis] * (self.scales - scales)
        shares = np.maximum(mass / mass.sum(), _LEAST_SHARE)
        return Mixture(shares / shares.sum(), centres, scales)

    def _components(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(K, N) weighted densities and squared Mahalanobis distances."""
        inverse_roots = np.linalg.inv(np.linalg.cholesky(self.scales))
        distances = ((inverse_roots @ (points.T - self.centres[..., np.newaxis])) ** 2).sum(axis=1)
        heights = self.shares * np.linalg.det(inverse_roots)
        power = -(_DEGREES + points.shape[1]) / 2
        return heights[:, np.newaxis] * (1 + distances / _DEGREES) ** power, distances


def laplace_mixture(target: Target, starts: Iterable[FloatArray]) -> Mixture:
    """Three components for each mode: on it, and one sd either way along its widest axis.

    Chains that share a proposal cannot reveal a mode that it misses, so the starts matter.
    """
    modes = sorted((_find_mode(target, start) for start in starts), key=lambda mode: -mode[0])
    centres: list[FloatArray] = []
    scales: list[FloatArray] = []
    for height, mode in modes:
        if height < modes[0][0] - _MODE_MARGIN or any(
            np.abs(mode - other).max() < 0.1 for other in centres[::3]
        ):
            continue
        curvatures, axes = np.linalg.eigh(-_hessian(target, mode))
        variances = 1 / np.maximum(curvatures, 0.25)
        widest = axes[:, 0] * math.sqrt(variances[0])
        centres += [mode, mode - widest, mode + widest]
        scales += [axes * variances @ axes.T] * 3
    return Mixture(np.full(len(centres), 1 / len(centres)), np.array(centres), np.array(scales))


def _find_mode(target: Target, start: FloatArray) -> tuple[float, FloatArray]:
    def descent(point: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = _slope(target, point)
        return -value, -gradient

    bounds = [(least, math.inf) for least in target.lower]
    end = minimize(descent, start, jac=True, method="L-BFGS-B", bounds=bounds)
    return -end.fun, end.x


def _slope(target: Target, point: FloatArray) -> tuple[float, FloatArray]:
    steps = _STEP * np.eye(len(point))
    # The floor keeps differences finite where the covariance is singular.
    values = np.maximum(target.guide(np.vstack([point, point + steps, point - steps])), -1e30)
    above, below = values[1:].reshape(2, -1)
    return values[0], (above - below) / (2 * _STEP)


def _hessian(target: Target, point: FloatArray) -> FloatArray:
    steps = 10 * _STEP * np.eye(len(point))
    rows = [_slope(target, point + step)[1] - _slope(target, point - step)[1] for step in steps]
    return np.array(rows) / (20 * _STEP)
