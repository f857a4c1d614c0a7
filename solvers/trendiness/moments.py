"""The joint posterior of level, slope and curvature, and the indices that follow from it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erf, ndtr, ndtri

from solvers.arrays import FloatArray
from solvers.constants import NO_ETI
from solvers.errors import InvalidInputError

LEVEL, SLOPE, CURVATURE = range(3)


@dataclass(frozen=True, slots=True, eq=False)
class Moments:
    """Pointwise Gaussian moments. The curvature is NaN for Matérn 3/2, which has none."""

    mean: FloatArray  # (..., 3) of level, slope and curvature
    covariance: FloatArray  # (..., 3, 3)

    @property
    def level(self) -> FloatArray:
        return self.mean[..., LEVEL]

    @property
    def slope(self) -> FloatArray:
        return self.mean[..., SLOPE]

    def sd(self, derivative: int) -> FloatArray:
        # Rounding can leave a variance at or just below zero when there is almost no noise.
        return np.sqrt(np.maximum(self.covariance[..., derivative, derivative], 1e-200))

    def prediction_sd(self, sigma: float | FloatArray) -> FloatArray:
        """Of a new observation whose noise has standard deviation σ."""
        return np.sqrt(self.sd(LEVEL) ** 2 + sigma**2)

    def band(self, derivative: int, coverage: float = 0.95) -> FloatArray:
        """(3, ...) the mean, and the lower and upper ends of its pointwise interval."""
        return normal_band(self.mean[..., derivative], self.sd(derivative), coverage)

    def score(self, threshold: float = 0.0) -> FloatArray:
        """z = (m₁ − u)/√v₁: how many standard deviations the slope lies above the threshold."""
        return (self.slope - threshold) / self.sd(SLOPE)

    def tdi(self, threshold: float = 0.0) -> FloatArray:
        """The Trend Direction Index Φ(z): the probability that the slope exceeds the threshold."""
        return ndtr(self.score(threshold))

    def roughness(self) -> FloatArray:
        """κ = τ/√v₁, where τ² = v₂ − c²/v₁ is the variance of the curvature given the slope."""
        v2, sd = self.covariance[..., CURVATURE, CURVATURE], self.sd(SLOPE)
        if np.isnan(v2).any():
            raise InvalidInputError(NO_ETI)
        return np.sqrt(np.maximum(v2 - (self.covariance[..., SLOPE, CURVATURE] / sd) ** 2, 0)) / sd

    def local_eti(self, threshold: float = 0.0) -> FloatArray:
        """The expected rate at which the slope crosses the threshold, by Rice's formula.

        It is φ(z) E|z′ + κξ| for a standard normal ξ, where z′ = (m₂ − cz/√v₁)/√v₁.
        """
        z, sd = self.score(threshold).clip(-40, 40), self.sd(SLOPE)
        drift = (self.mean[..., CURVATURE] - self.covariance[..., SLOPE, CURVATURE] * z / sd) / sd
        return normal_density(z) * folded_mean(drift, self.roughness())


def normal_band(mean: FloatArray, sd: FloatArray, coverage: float) -> FloatArray:
    reach = ndtri((1 + coverage) / 2) * sd
    return np.stack([mean, mean - reach, mean + reach])


def normal_density(z: FloatArray) -> FloatArray:
    return np.exp(-(np.minimum(np.abs(z), 37) ** 2) / 2) / math.sqrt(2 * math.pi)


def folded_mean(mean: FloatArray, sd: FloatArray) -> FloatArray:
    """E|X| for X ~ N(mean, sd²), which is |mean| when sd = 0."""
    ratio = mean / np.maximum(sd, 1e-10 * np.abs(mean) + 1e-300)
    return 2 * sd * normal_density(ratio) + mean * erf(ratio / math.sqrt(2))
