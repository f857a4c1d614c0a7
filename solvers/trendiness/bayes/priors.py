"""The two presets of priors."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from solvers.arrays import FloatArray
from solvers.trendiness.fit import Fit
from solvers.trendiness.model import RHO

PriorName = Literal["default", "paper"]


class Prior(Protocol):
    """β is Gaussian given its precisions, so that it can be integrated out exactly."""

    @property
    def beta_centre(self) -> FloatArray: ...

    @property
    def beta_precision(self) -> FloatArray: ...

    @property
    def typical(self) -> FloatArray:
        """A θ at which the prior is high."""

    def log_densities(self, thetas: FloatArray) -> FloatArray:
        """(N, 4) for each entry of θ, up to constants, with the Jacobian of the logarithm."""

    def draw_precisions(self, count: int, rng: np.random.Generator) -> FloatArray:
        """(count, q) precisions of β."""


@dataclass(frozen=True, eq=False)
class DefaultPrior:
    """α ~ half-t₃(2.5 s), σ ~ half-t₃(s), log ν ~ N(0, 1.5²), β ~ N(0, (3s)²), for s = sd(y).

    log ρ is normal with 95 % of its mass between two spacings and the span of the times.
    """

    beta_centre: FloatArray
    beta_precision: FloatArray
    typical: FloatArray  # log(2.5 s), the mean of log ρ, 0 and log s
    rho_spread: float

    def log_densities(self, thetas: FloatArray) -> FloatArray:
        alpha, rho, nu, sigma = (thetas - self.typical).T
        return np.column_stack(
            [
                _log_t3(np.exp(alpha)) + alpha,
                -((rho / self.rho_spread) ** 2) / 2,
                -((nu / 1.5) ** 2) / 2,
                _log_t3(np.exp(sigma)) + sigma,
            ]
        )

    def draw_precisions(self, count: int, rng: np.random.Generator) -> FloatArray:
        return np.tile(self.beta_precision, (count, 1))


@dataclass(frozen=True, eq=False)
class PaperPrior:
    """About the ML estimates: t₃ with scale 3, but N(ρ̂, 1) for ρ, truncated at zero."""

    beta_centre: FloatArray
    beta_precision: FloatArray
    typical: FloatArray

    def log_densities(self, thetas: FloatArray) -> FloatArray:
        distances = np.exp(thetas) - np.exp(self.typical)
        densities = _log_t3(distances / 3)
        densities[:, RHO] = -(distances[:, RHO] ** 2) / 2
        return densities + thetas

    def draw_precisions(self, count: int, rng: np.random.Generator) -> FloatArray:
        # A t₃ variable is a normal one whose precision is χ²₃/3.
        return self.beta_precision * rng.chisquare(3, (count, len(self.beta_centre))) / 3


def make_prior(name: PriorName, fit: Fit) -> Prior:
    series, best = fit.posterior.series, fit.parameters
    if name == "paper":
        return PaperPrior(best.beta, np.full(len(best.beta), 1 / 9), best.logs())
    spread, shortest = float(series.y.std(ddof=1)), 2 * series.spacing
    centre = np.zeros(len(best.beta))
    centre[0] = series.y.mean()
    reach = np.abs(fit.posterior.problem.columns[:-1]).max(axis=1)
    typical = np.log([2.5 * spread, math.sqrt(shortest * series.span), 1, spread])
    rho_spread = max(math.log(series.span / shortest) / 4, 0.1)
    return DefaultPrior(centre, (reach / (3 * spread)) ** 2, typical, rho_spread)


def _log_t3(x: FloatArray) -> FloatArray:
    return -2 * np.log1p(x * x / 3)
