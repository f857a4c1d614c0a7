"""Pointwise bootstrap bands.

New data are drawn around a pilot, a rougher fit than the reported one, and refitted at the
reported λ. How far the refits fall from the pilot then shows both the noise and a good part of
what the smoothing rounds off.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import FloatArray
from solvers.parallel import Map, once
from solvers.selection.resampling import resampler
from solvers.selection.tuning import TunedFit
from solvers.trend import TrendProblem, solve_path
from solvers.trend.result import DEFAULT_TOLERANCE


@dataclass(frozen=True, slots=True, eq=False)
class Bands:
    """Coordinates at m places."""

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


def bootstrap_bands(
    filters: Sequence[TunedFit],
    x: FloatArray,
    *,
    refits: int = 200,
    level: float = 0.95,
    seed: int = 0,
    tolerance: float = DEFAULT_TOLERANCE,
    map: Map = map,
) -> Bands:
    """Refit to resampled data.

    Parameters
    ----------
    filters : one joint fit, or one for each column.
    x : (m,) where the bands are wanted.
    refits : how many data sets to draw.
    level : the nominal level of the bands.
    seed : an integer of 0 or more, from which each data set gets its own stream of random numbers.
    tolerance : the relative duality gap at which a refit stops.
    map : runs the refits.
    """

    def solve(problem: TrendProblem, lam: float) -> FloatArray:
        return next(solve_path(problem, [lam], tolerance)).fitted

    pilots = once(lambda: [solve(one.problem, _pilot_lambda(one)) for one in filters], map)
    draws = [resampler(one.problem, pilot) for one, pilot in zip(filters, pilots, strict=True)]

    def refit(number: int) -> FloatArray:
        blocks = []
        for one, draw in zip(filters, draws, strict=True):
            # Separate filters share the seed, so that their noise stays as correlated as it was.
            y = draw(np.random.default_rng([seed, number]))
            blocks.append(one.at(x, solve(replace(one.problem, y=y), one.fit.lam)))
        return np.hstack(blocks)

    refitted = list(map(refit, range(refits)))
    pilot = np.hstack([one.at(x, pilot) for one, pilot in zip(filters, pilots, strict=True)])
    return Bands(np.hstack([one.at(x) for one in filters]), pilot, refitted, level)


def _pilot_lambda(one: TunedFit) -> float:
    """Well below the λ that predicts best, for which a given λ stands in."""
    if one.curve is None:
        return one.fit.lam / 10
    return float(one.curve.lambdas[one.curve.at_minimum]) / 4
