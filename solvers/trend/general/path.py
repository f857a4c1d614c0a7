"""Fits along a sequence of λ: where each one starts and when it stops."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from solvers.errors import ConvergenceError, InvalidInputError
from solvers.trend.general.certificate import Certified, Point, certify
from solvers.trend.general.cones import row_norms
from solvers.trend.general.formulation import Formulation, formulate
from solvers.trend.general.linear.system import System
from solvers.trend.general.newton import Newton
from solvers.trend.general.starts import cold_start, warm_start
from solvers.trend.problem import TrendProblem
from solvers.trend.result import DEFAULT_TOLERANCE, TrendFit

_MAX_ITERATIONS = 150
_PATIENCE = 8  # certificates in a row that may fail to improve
_WORTH_CERTIFYING = 100  # the complementarity, in tolerances, below which a candidate may pass


def solve_path(
    problem: TrendProblem, lambdas: Iterable[float], tolerance: float = DEFAULT_TOLERANCE
) -> Iterator[TrendFit]:
    """One fit for each λ, lazily, each started from the last.

    Parameters
    ----------
    problem : what to fit, from `make_problem`, on a chain or a graph and with any loss.
    lambdas, tolerance : as for `solvers.trend.solve_path`, but they are not checked here.
    """
    return map(_Path(formulate(problem), tolerance).fit, map(float, lambdas))


def lambda_max(problem: TrendProblem) -> float:
    """The λ from which the l1 fit has no knots: exact on a chain, an upper bound on a graph.

    Parameters
    ----------
    problem : from `make_problem`. Its column penalties, if it has any, are left out of account.
    """
    form = formulate(replace(problem, column_penalties=None))
    point = _fit_without_knots(form)
    if form.loss.value(point.B) <= form.resolution:
        return 0.0
    return float(row_norms(point.V).max(initial=0.0))


class _Path:
    def __init__(self, form: Formulation, tolerance: float) -> None:
        self._form, self._tolerance = form, tolerance
        self._quick = None if form.is_hp else form.structure.quick_system()
        self._last: Certified | None = None
        self._iterations = 0

    @np.errstate(all="ignore")  # an overflow ends in a gap that is not small, and is judged by that
    def fit(self, lam: float) -> TrendFit:
        form, self._iterations = self._form, 0
        best = self._best(lam) if lam or form.loss.seen.all() else self._perfect()
        if not np.isfinite(best.objective):
            raise ConvergenceError(f"The fit at lambda {lam:g} overflowed; rescale the data.")
        converged = best.gap <= self._tolerance
        self._last = best if converged and lam else None
        point = best.point
        knots = np.flatnonzero(point.is_knot if lam or form.is_hp else point.Z.any(axis=1))
        fitted = point.B + form.offset
        if form.loss.is_relative:
            fitted -= fitted.mean(axis=1, keepdims=True)
        return TrendFit(
            fitted=fitted,
            knots=knots,
            jumps=point.Z[knots],
            lam=lam,
            objective=best.objective,
            gap=best.gap,
            converged=converged,
            iterations=self._iterations,
        )

    def _best(self, lam: float) -> Certified:
        form, best = self._form, None
        if self._last and not self._last.point.Z.any():
            best = certify(form, self._last.point, lam)
        if self._quick and lam and not self._passes(best):
            best = self._quickly(self._quick, lam)
        if self._last and not self._passes(best):
            best = self._descend(self._system, lam, *warm_start(form, self._last, lam))
        if best is None or not self._passes(best):
            cold = self._descend(self._system, lam, *cold_start(form, self._system, lam))
            best = cold if best is None or cold.rank < best.rank else best
        # An interior point only approaches a fit with no knots, so near one that fit is tried.
        is_flat = form.penalty(best.point.Z, lam) <= 1e-3 * best.objective and not form.is_hp
        if is_flat or not self._passes(best) or best.objective <= form.resolution:
            flat = certify(form, self._without_knots, lam)
            if flat.rank <= best.rank or flat.gap <= 1e-2 * self._tolerance:
                return flat
        return best

    def _quickly(self, system: System, lam: float) -> Certified | None:
        form, last = self._form, self._last
        with suppress(np.linalg.LinAlgError):
            start = warm_start(form, last, lam) if last else cold_start(form, system, lam)
            return self._descend(system, lam, *start)
        return None

    def _passes(self, candidate: Certified | None) -> bool:
        return candidate is not None and candidate.gap <= self._tolerance

    def _perfect(self) -> Certified:
        """At λ = 0 the cells not seen are free, unless all λ > 0 agree on them."""
        flat = certify(self._form, self._without_knots, 0.0)
        if not self._passes(flat):
            raise InvalidInputError(
                "With lambda 0 nothing determines the missing cells and held-out nodes; "
                "choose a positive lambda."
            )
        return flat

    def _descend(self, system: System, lam: float, start: Point, gap: float) -> Certified:
        """Iterate until the gap is within the tolerance or has stopped falling."""
        form = self._form
        newton = Newton(form, system, lam, start, gap)
        best = Certified(start, lam, np.inf, np.inf)
        scale, idle = form.objective(start.B, start.Z, lam), 0
        for left in range(_MAX_ITERATIONS, 0, -1):
            self._iterations += 1
            if not newton.predict():
                break
            good_enough = _WORTH_CERTIFYING * max(self._tolerance, 1e-9) * scale + form.resolution
            if newton.complementarity <= good_enough or left == 1:
                latest = certify(form, newton.candidate(), lam)
                improved = latest.gap < 0.9 * best.gap or latest.objective < 0.999 * scale
                idle = 0 if improved else idle + 1
                scale = min(scale, latest.objective)
                best = latest if latest.rank < best.rank else best
                if self._passes(best) or idle == _PATIENCE:
                    break
            newton.correct()
        if not self._passes(best):
            last = certify(form, replace(best.point, B=newton.B, Z=newton.Z), lam)
            best = last if last.rank < best.rank else best
        return best

    @cached_property
    def _system(self) -> System:
        return self._form.structure.system()

    @cached_property
    def _without_knots(self) -> Point:
        return _fit_without_knots(self._form)


@np.errstate(all="ignore")
def _fit_without_knots(form: Formulation) -> Point:
    """The best B in the null space of D, with the shortest V that balances its gradient."""
    system = form.structure.null_space()
    point, scale = cold_start(form, system, 0.0)
    gradient = np.zeros_like(point.B)
    newton = Newton(form, system, 0.0, point, scale)
    for _ in range(_MAX_ITERATIONS):
        if not newton.predict():
            break
        point, gradient = newton.candidate(), newton.loss_gradient()
        scale = form.objective(newton.B, newton.Z, 0.0)
        if newton.complementarity + newton.decrement() <= 1e-12 * scale + form.resolution:
            break
        newton.correct()
    G = -gradient - point.U
    G += form.visible.times(form.projection.solve(G)[0])
    V = form.structure.lift(G)
    return Point(point.B, np.zeros_like(V), V, point.U, np.zeros(len(V), np.bool_))
