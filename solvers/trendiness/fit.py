"""Maximum likelihood from several starts, keeping every distinct optimum."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import FloatArray
from solvers.errors import ConvergenceError
from solvers.trendiness.ascent import climb
from solvers.trendiness.likelihood import coefficients, log_likelihood, orthogonalise, whiten
from solvers.trendiness.model import ALPHA, NAMES, NEGLIGIBLE, NU, SIGMA, Guess, Model, Parameters
from solvers.trendiness.posterior import Posterior
from solvers.trendiness.problem import make_problem
from solvers.trendiness.series import Series, make_series, require_estimable

RIVAL_MARGIN = 4.0  # in log likelihood: the data do not rule out an optimum this close to the best
_FLAT = 0.5  # α² over the variance of the average of all the noise
_SAME_OPTIMUM = 0.01  # searches that end this close in log likelihood have found one peak or ridge


@dataclass(frozen=True, slots=True, eq=False)
class Summit:
    """Where the climb from one start ended."""

    height: float
    converged: bool
    theta: FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class Optimum:
    parameters: Parameters
    log_likelihood: float
    starts: int  # how many of the searches ended here
    on_bound: tuple[tuple[str, str], ...]  # such as ("rho", "lower")
    converged: bool


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    posterior: Posterior  # at the best optimum
    optima: tuple[Optimum, ...]  # best first

    @property
    def parameters(self) -> Parameters:
        return self.optima[0].parameters

    @property
    def log_likelihood(self) -> float:
        return self.optima[0].log_likelihood

    @property
    def rivals(self) -> tuple[Optimum, ...]:
        floor = self.log_likelihood - RIVAL_MARGIN
        return tuple(optimum for optimum in self.optima[1:] if optimum.log_likelihood > floor)

    @property
    def is_flat(self) -> bool:
        """Whether the process is lost in the noise, so that its turns mean nothing."""
        found, known = self.parameters, self.posterior.series.variances
        return bool(found.alpha**2 * (1 / (known + found.sigma**2 + NEGLIGIBLE)).sum() < _FLAT)

    def posterior_at(self, optimum: Optimum) -> Posterior:
        best = self.posterior
        if optimum is self.optima[0]:
            return best
        return Posterior(best.series, best.model, optimum.parameters, best.problem)


def fit_trendiness(
    t: ArrayLike,
    y: ArrayLike,
    model: Model | None = None,
    *,
    variances: ArrayLike | None = None,
    weekdays: ArrayLike | None = None,
) -> Fit:
    """Fit a Gaussian-process trend by maximum likelihood (Jensen and Ekstrøm).

    Parameters
    ----------
    t, y : (n,) in any order. Times may be irregular or tied; NaN in y is a missing value.
    model : the kernel and mean; by default rational quadratic about a constant.
    variances : (n,) known noise variances of y. The estimated σ² comes on top of them.
    weekdays : (n,) from 0 to 6, to estimate weekday effects and keep them out of the trend.
    """
    return fit_series(make_series(t, y, variances=variances, weekdays=weekdays), model or Model())


def fit_series(series: Series, model: Model) -> Fit:
    """`fit_trendiness` for observations that are already checked and sorted.

    Parameters
    ----------
    series : the observations, from `make_series`.
    model : the kernel and mean to fit.
    """
    search = Search(series, model)
    return search.conclude([search.climb(start) for start in search.starts()])


class Search:
    """A fit in its three stages, for callers that spread the climbs over processes.

    The box in θ and the starts within it are all relative to the scales of the data.
    """

    def __init__(self, series: Series, model: Model) -> None:
        require_estimable(series, model.degree)
        self.series, self.model, self.problem = series, model, make_problem(series, model)
        fixed = model.fixed.logs()
        # α has a closed form only while the whole covariance is proportional to α².
        self.profiled = not (series.variances.any() or ALPHA in fixed or SIGMA in fixed)
        self.spread = float(series.y.std())
        unit = 1.0 if self.profiled else self.spread
        shortest = model.min_rho * series.spacing
        self.lower = np.log([1e-3 * unit, shortest, 0.01, 1e-4 * unit])
        self.upper = np.log([1e3 * unit, max(10 * series.span, shortest), 1e6, 100 * unit])
        if model.kernel != "rq":
            fixed[NU] = 0.0
        if self.profiled:
            fixed[ALPHA] = 0.0
        for entry, value in fixed.items():
            self.lower[entry] = self.upper[entry] = value

    def starts(self) -> list[FloatArray]:
        spacing, span = self.series.spacing, self.series.span
        rhos = [spacing * (span / spacing) ** (i / 3) for i in range(4)]
        rows: list[tuple[float, ...]] = []
        for guess in self.model.starts or (Guess(),):
            alpha = guess.alpha or self.spread
            unit = alpha if self.profiled else 1.0
            sigmas = (0.05 * alpha, 0.5 * alpha) if guess.sigma is None else (guess.sigma,)
            rows += product(
                [alpha / unit],
                [guess.rho] if guess.rho else rhos,
                [guess.nu] if guess.nu else (0.3, 5.0),
                [max(sigma / unit, NEGLIGIBLE) for sigma in sigmas],
            )
        inside = np.clip(np.log(rows), self.lower, self.upper).tolist()
        return [np.array(theta) for theta in dict.fromkeys(map(tuple, inside))]

    def climb(self, start: FloatArray) -> Summit:
        theta = start.copy()
        return Summit(*climb(self.problem, theta, self.lower, self.upper, self.profiled), theta)

    def conclude(self, summits: Iterable[Summit]) -> Fit:
        peaks: list[list[Summit]] = []
        for summit in sorted(summits, key=lambda summit: -summit.height):
            if peaks and peaks[-1][0].height - summit.height < _SAME_OPTIMUM:
                peaks[-1].append(summit)
            elif math.isfinite(summit.height):
                peaks.append([summit])
        if not peaks:
            raise ConvergenceError(
                "The covariance is singular at all starts; allow a larger sigma."
            )
        optima = tuple(self._describe(peak[0], starts=len(peak)) for peak in peaks)
        return Fit(Posterior(self.series, self.model, optima[0].parameters, self.problem), optima)

    def _describe(self, summit: Summit, starts: int) -> Optimum:
        value, theta = summit.height, summit.theta.copy()
        # The likelihood flattens towards most bounds, so a search stops short of the one it is
        # heading for. Moving there shows which parameters the data do not pin down.
        on_bound = []
        for entry in np.flatnonzero(self.lower < self.upper):
            for side, bound in (("lower", self.lower), ("upper", self.upper)):
                trial = theta.copy()
                trial[entry] = bound[entry]
                reached = log_likelihood(self.problem, trial, self.profiled)
                if reached >= value - 1e-9:
                    theta, value = trial, reached
                    on_bound.append((NAMES[entry], side))
                    break
        U = orthogonalise(whiten(self.problem, theta)[1])
        if self.profiled:
            theta[[ALPHA, SIGMA]] += math.log(U[-1, -1] / len(self.series)) / 2
        parameters = Parameters.from_logs(theta, coefficients(U, self.problem.offset))
        return Optimum(parameters, value, starts, tuple(on_bound), summit.converged)
