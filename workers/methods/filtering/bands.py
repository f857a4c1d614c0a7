"""Pointwise bootstrap bands, with the refits spread over workers.

New data are drawn around a pilot, a rougher fit than the reported one, and refitted at the
reported λ. How far the refits fall from the pilot then shows both the noise and a good part of
what the smoothing rounds off.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from service.methods.filtering.params import BandParams
from solvers.arrays import FloatArray
from solvers.selection import resampler
from solvers.trend import TrendProblem, solve_path
from workers.methods.filtering.fitting import Filter, Trend
from workers.methods.filtering.model import seconds_per_fit
from workers.steps import Steps


@dataclass(frozen=True, slots=True, eq=False)
class Bands:
    """Coordinates at `rows.output_x`."""

    fitted: FloatArray  # (m, p)
    pilot: FloatArray  # (m, p)
    refits: list[FloatArray]  # each (m, p)
    level: float

    def around(
        self, view: Callable[[FloatArray], FloatArray] = lambda coordinates: coordinates
    ) -> tuple[FloatArray, FloatArray]:
        """The band of any function of the coordinates: view(fit) ± a quantile of its error."""
        truth = view(self.pilot)
        errors = np.abs([view(refit) - truth for refit in self.refits])
        width = np.quantile(errors, self.level, axis=0, method="weibull", overwrite_input=True)
        centre = view(self.fitted)
        return centre - width, centre + width


def bootstrap(trend: Trend, params: BandParams, steps: Steps) -> Bands | None:
    """The refits that the request asks for, if any. Each has its own seed."""
    if not params.bootstrap:
        return None
    filters, x = trend.filters, trend.rows.output_x

    def solve(problem: TrendProblem, lam: float) -> FloatArray:
        return next(solve_path(problem, [lam], params.tolerance)).fitted

    pilots = steps.once(lambda: [solve(one.problem, _pilot_lambda(one)) for one in filters])
    draws = [resampler(one.problem, pilot) for one, pilot in zip(filters, pilots, strict=True)]

    def refit(number: int) -> FloatArray:
        blocks = []
        for one, draw in zip(filters, draws, strict=True):
            # Separate filters share the seed, so that their noise stays as correlated as it was.
            y = draw(np.random.default_rng([params.seed, number]))
            blocks.append(one.at(x, solve(replace(one.problem, y=y), one.fit.lam)))
        return np.hstack(blocks)

    seconds = 3 * params.bootstrap * sum(seconds_per_fit(one.problem) for one in filters)
    refits = steps.map(refit, range(params.bootstrap), seconds=seconds)
    pilot = np.hstack([one.at(x, pilot) for one, pilot in zip(filters, pilots, strict=True)])
    return Bands(trend.fitted, pilot, refits, params.level)


def _pilot_lambda(one: Filter) -> float:
    """Well below the λ that predicts best, for which a given λ stands in."""
    if one.curve is None:
        return one.fit.lam / 10
    return float(one.curve.lambdas[one.curve.at_minimum]) / 4
