"""The model y(t) = h(t)'β + f(t) + noise, with f a stationary Gaussian process."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import get_args

import numpy as np

from solvers.arrays import FloatArray
from solvers.constants import Kernel, Mean
from solvers.errors import InvalidInputError

KERNELS: tuple[Kernel, ...] = get_args(Kernel)
MEANS: tuple[Mean, ...] = get_args(Mean)

# Searches and samplers hold the logarithms of these four in a vector θ, in this order.
NAMES = ("alpha", "rho", "nu", "sigma")
ALPHA, RHO, NU, SIGMA = range(4)
NUGGET = 1e-10  # of α², always added to the noise, so that rounding never makes K singular
NEGLIGIBLE = 1e-150  # stands for a sigma of zero, which has no logarithm


@dataclass(frozen=True, slots=True)
class Guess:
    """Values for some of the covariance parameters, in the units of the data.

    A field left as None is not given. The others must be positive and finite, but sigma may be 0.

    Attributes
    ----------
    alpha : the standard deviation of the trend about its mean, in the unit of y.
    rho : the length scale, in the unit of t. A longer one gives a trend that turns less often.
    nu : the shape of the "rq" kernel, which nears "se" as it grows. Other kernels ignore it.
    sigma : the standard deviation of the noise beyond any known variances, in the unit of y.
    """

    alpha: float | None = None
    rho: float | None = None
    nu: float | None = None
    sigma: float | None = None

    def __post_init__(self) -> None:
        for name in NAMES:
            value = getattr(self, name)
            if value is not None and not (0 < value < math.inf or (name, value) == ("sigma", 0)):
                raise InvalidInputError(f"{name} is {value}; give a positive, finite number.")

    def logs(self) -> dict[int, float]:
        """The entries of θ that are given."""
        values = enumerate(getattr(self, name) for name in NAMES)
        return {i: math.log(max(value, NEGLIGIBLE)) for i, value in values if value is not None}


@dataclass(frozen=True, slots=True)
class Model:
    """What to fit.

    Attributes
    ----------
    kernel : the covariance of f. From the smoothest curves to the roughest, it is "se" (squared
        exponential), "rq" (rational quadratic), "matern52" or "matern32". The two Matérn kernels
        take time linear in the length of the series; "matern32" has no curvature, and so no ETI.
    mean : "constant", "linear" or "quadratic", the polynomial in t about which the trend varies.
    integrate_mean : carry the uncertainty of β into the posterior, under a flat prior. Left out,
        this is done unless the mean is constant: a plugged-in slope is overconfident.
    min_rho : the least length scale, in median spacings of the times. Use 2 for unattended
        runs, since a shorter one passes noise off as trend.
    fixed : parameters that are not estimated.
    starts : where the search begins; left out, a fixed grid of 8 points (16 for "rq").
    """

    kernel: Kernel = "rq"
    mean: Mean = "constant"
    integrate_mean: bool | None = None
    min_rho: float = 0.25
    fixed: Guess = Guess()
    starts: tuple[Guess, ...] = ()

    def __post_init__(self) -> None:
        for name, value, choices in (("kernel", self.kernel, KERNELS), ("mean", self.mean, MEANS)):
            if value not in choices:
                raise InvalidInputError(f"{name} is {value!r}; choose from {', '.join(choices)}.")
        if not 0 < self.min_rho < math.inf:
            raise InvalidInputError(f"min_rho is {self.min_rho}; give a positive number.")

    @property
    def code(self) -> int:
        """The kernel as compiled code knows it."""
        return KERNELS.index(self.kernel)

    @property
    def degree(self) -> int:
        return MEANS.index(self.mean)

    @property
    def is_markov(self) -> bool:
        """Whether the process has a finite state, and so a linear-time form."""
        return self.kernel in ("matern32", "matern52")

    @property
    def has_curvature(self) -> bool:
        """Whether the slope is differentiable, without which ETI is infinite."""
        return self.kernel != "matern32"

    @property
    def integrates_mean(self) -> bool:
        return self.degree > 0 if self.integrate_mean is None else self.integrate_mean


@dataclass(frozen=True, slots=True, eq=False)
class Parameters:
    """A complete set of parameters, in the units of the data."""

    beta: FloatArray  # coefficients of the powers of t − mean(t), then the weekday contrasts
    alpha: float  # standard deviation of f
    rho: float  # length scale of f
    sigma: float  # standard deviation of the noise, beyond any known variances
    nu: float = 1.0  # shape of the "rq" kernel; the others ignore it

    @classmethod
    def from_logs(cls, theta: Iterable[float], beta: FloatArray) -> "Parameters":
        alpha, rho, nu, sigma = map(math.exp, theta)
        return cls(beta, alpha, rho, sigma if sigma > 2 * NEGLIGIBLE else 0.0, nu)

    def logs(self) -> FloatArray:
        """θ."""
        return np.log([self.alpha, self.rho, self.nu, max(self.sigma, NEGLIGIBLE)])
