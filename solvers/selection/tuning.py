"""A trend filter at the λ that cross-validation chooses."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError
from solvers.parallel import Map, once
from solvers.selection.grid import hp_grid, lambda_grid
from solvers.selection.rules import CvCurve, best_curve
from solvers.selection.sweep import Candidate, Sweep, sweep_grid
from solvers.trend import (
    TrendFit,
    TrendProblem,
    degrees_of_freedom,
    evaluate,
    lambda_max,
    solve_path,
)
from solvers.trend.fitting import arrange
from solvers.trend.problem import as_lambdas
from solvers.trend.result import DEFAULT_TOLERANCE

Rule = Literal["1se", "min"]


@dataclass(frozen=True, slots=True, eq=False)
class TunedFit:
    """A fit, and how its λ was chosen."""

    problem: TrendProblem
    fit: TrendFit
    psi: float
    lambda_max: float | None
    df: float | None
    sweep: Sweep | None
    curve: CvCurve | None  # that of the chosen ψ

    def at(self, x: FloatArray, fitted: FloatArray | None = None) -> FloatArray:
        """The fit at these x, or other `fitted` values on the same rows."""
        fitted = self.fit.fitted if fitted is None else fitted
        if np.array_equal(x, self.problem.x):
            return fitted
        return evaluate(self.problem.x, fitted, self.problem.order, x)


@dataclass(frozen=True, slots=True, eq=False)
class CrossValidatedTrend(TrendFit):
    """The fit at the chosen `lam`, and the held-out errors that chose it."""

    curve: CvCurve


def cross_validate_trend(
    y: ArrayLike,
    *,
    order: int = 1,
    x: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    lambdas: Iterable[float] | None = None,
    grid_size: int = 50,
    folds: int = 10,
    rule: Rule = "1se",
    tolerance: float = DEFAULT_TOLERANCE,
    map: Map = map,
    **options: Any,
) -> CrossValidatedTrend:
    """`fit_trend`, with λ chosen by cross-validation.

    Parameters
    ----------
    y, order, x, weights, tolerance, options : as for `fit_trend`.
    lambdas : the values of λ to try. By default they are log-spaced from λ_max down.
    grid_size : the number of those default values, at least 2. Under the l1 penalty more are added
        below them if the error is still falling.
    folds : the number of interleaved folds; fewer are used if the rows are too few.
    rule : "min" predicts best; "1se" is the smoothest fit within one standard error of that.
    map : runs the folds. Give a thread pool's to use several cores.
    """
    if rule not in ("1se", "min"):
        raise InvalidInputError(f"rule is {rule!r}; choose '1se' or 'min'.")
    given = None if lambdas is None else as_lambdas(lambdas)
    if folds < 2 or grid_size < 2 or given == []:
        raise InvalidInputError("Give at least 2 folds, and some values of lambda to try.")
    problem, to_rows = arrange(y, order=order, x=x, weights=weights, **options)
    tuned = tune(
        [Candidate.of(problem)],
        lambdas=given,
        grid_size=grid_size,
        folds=folds,
        rule=rule,
        tolerance=tolerance,
        map=map,
    )
    assert tuned.curve is not None
    fit = to_rows(tuned.fit)
    figures = {name: getattr(fit, name) for name in TrendFit.__dataclass_fields__}
    return CrossValidatedTrend(**figures, curve=tuned.curve)


def tune(
    candidates: Sequence[Candidate],
    *,
    lam: float | None = None,
    lambdas: Sequence[float] | None = None,
    grid_size: int = 50,
    folds: int = 10,
    rule: Rule = "1se",
    tolerance: float = DEFAULT_TOLERANCE,
    map: Map = map,
) -> TunedFit:
    """Fit the candidate and the λ that predict held-out rows best.

    Parameters
    ----------
    candidates : one problem, or one for each ψ, with the least penalised last.
    lam : a fixed λ. With one candidate there is then nothing to cross-validate.
    lambdas, grid_size, folds, rule, tolerance, map : as for `cross_validate_trend`.
    """
    problem = candidates[-1].problem
    top = once(lambda: lambda_max(problem), map) if problem.penalty == "l1" else None
    chosen, sweep, curve = candidates[0], None, None
    if lam is None or len(candidates) > 1:
        given = lambdas if lam is None else [lam]
        grid = _automatic_grid(problem, top, grid_size) if given is None else np.unique(given)[::-1]
        extend = given is None and top is not None
        sweep = sweep_grid(
            candidates, grid, folds=folds, tolerance=tolerance, extend=extend, map=map
        )
        curves = sweep.curves
        best = best_curve(curves)
        chosen, curve = candidates[best], curves[best]
        lam = float(curve.lambdas[curve.at_minimum if rule == "min" else curve.within_one_se])

    def refit() -> tuple[TrendFit, float | None]:
        [fit] = solve_path(chosen.problem, [lam], tolerance)
        return fit, degrees_of_freedom(chosen.problem, fit)

    fit, df = once(refit, map)
    return TunedFit(chosen.problem, fit, chosen.psi, top, df, sweep, curve)


def _automatic_grid(problem: TrendProblem, top: float | None, size: int) -> FloatArray:
    return hp_grid(problem, size) if top is None else lambda_grid(top, size)
