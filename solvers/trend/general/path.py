"""Fits along a sequence of λ: where each one starts and when it stops."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from solvers.errors import ConvergenceError, InvalidInputError
from solvers.trend.general.certificate import Certified, Point, certify
from solvers.trend.general.cones import row_norms
from solvers.trend.general.linear.system import Curvature, System
from solvers.trend.general.model import Model, build_model
from solvers.trend.general.newton import Newton
from solvers.trend.problem import TrendProblem
from solvers.trend.result import DEFAULT_TOLERANCE, TrendFit

_MAX_ITERATIONS = 150
_PATIENCE = 8


def solve_path(
    problem: TrendProblem, lambdas: Iterable[float], tolerance: float = DEFAULT_TOLERANCE
) -> Iterator[TrendFit]:
    """One fit for each λ, lazily, each started from the last."""
    return map(_Path(build_model(problem), tolerance).fit, lambdas)


def lambda_max(problem: TrendProblem) -> float:
    """The λ from which the l1 fit has no knots: exact on a chain, an upper bound on a graph."""
    model = build_model(replace(problem, column_penalties=None))
    point = _fit_without_knots(model)
    if model.loss.value(point.B) <= model.resolution:
        return 0.0
    return float(row_norms(point.V).max(initial=0.0))


class _Path:
    def __init__(self, model: Model, tolerance: float) -> None:
        self._model, self._tolerance = model, tolerance
        self._system = model.structure.system()
        self._last: Certified | None = None
        self._iterations = 0

    @np.errstate(all="ignore")  # an overflow ends in a gap that is not small, and is judged by that
    def fit(self, lam: float) -> TrendFit:
        model = self._model
        if not lam and not model.loss.seen.all():
            raise InvalidInputError(
                "With lambda 0 nothing determines the missing cells and held-out nodes; "
                "choose a positive lambda."
            )
        self._iterations = 0
        best = self._best(lam)
        if not np.isfinite(best.objective):
            raise ConvergenceError(f"The fit at lambda {lam:g} overflowed; rescale the data.")
        converged = best.gap <= self._tolerance
        self._last = best if converged and lam else None
        point = best.point
        knots = np.flatnonzero(point.is_knot if lam or model.is_hp else point.Z.any(axis=1))
        fitted = point.B + model.offset
        if model.loss.is_relative:
            fitted -= fitted.mean(axis=1, keepdims=True)
        return TrendFit(
            fitted,
            knots,
            point.Z[knots],
            lam,
            best.objective,
            best.gap,
            converged,
            self._iterations,
        )

    def _best(self, lam: float) -> Certified:
        model, best = self._model, None
        if self._last:
            best = self._descend(lam, *_warm_start(model, self._last, lam))
        if best is None or best.gap > self._tolerance:
            cold = self._descend(lam, *_cold_start(model, self._system, lam))
            best = cold if best is None or cold.gap < best.gap else best
        # An interior point only approaches a fit with no knots, so near one that fit is tried.
        is_flat = model.penalty(best.point.Z, lam) <= 1e-3 * best.objective and not model.is_hp
        if is_flat or best.gap > self._tolerance or best.objective <= model.resolution:
            flat = certify(model, self._without_knots, lam)
            if flat.gap <= max(best.gap, 1e-2 * self._tolerance):
                return flat
        return best

    def _descend(self, lam: float, start: Point, gap: float) -> Certified:
        """Iterate until the gap is within the tolerance or has stopped falling."""
        model = self._model
        newton = Newton(model, self._system, lam, start, gap)
        best = Certified(start, lam, np.inf, np.inf)
        scale, idle = model.objective(start.B, start.Z, lam), 0
        for left in range(_MAX_ITERATIONS, 0, -1):
            self._iterations += 1
            newton.predict()
            remaining = newton.complementarity()
            if not np.isfinite(newton.dB).all():
                break
            if remaining <= 30 * self._tolerance * scale or left == 1:
                latest = certify(model, newton.candidate(), lam)
                idle = (
                    0
                    if latest.gap < 0.9 * best.gap or latest.objective < 0.999 * scale
                    else idle + 1
                )
                scale = min(scale, latest.objective)
                best = latest if latest.gap < best.gap else best
                if best.gap <= self._tolerance or idle == _PATIENCE:
                    break
            newton.correct()
        if best.gap > self._tolerance:
            last = certify(model, replace(best.point, B=newton.B, Z=newton.Z), lam)
            best = last if last.gap < best.gap else best
        return best

    @cached_property
    def _without_knots(self) -> Point:
        return _fit_without_knots(self._model)


def _cold_start(model: Model, system: System, lam: float) -> tuple[Point, float]:
    """An HP fit of the targets, about as stiff as the penalty is at their own roughness."""
    loss, D = model.loss, model.structure.D
    H = loss.curvature(loss.precision)
    roughness = row_norms(D @ loss.target)
    slope = 2 * lam if model.is_hp else lam / (roughness.mean() if roughness.any() else 1.0)
    shape = (0 if isinstance(system, type(model.projection)) else D.shape[0], loss.target.shape[1])
    stiffness = slope / (1 + slope * system.softness(H))
    system.factor(H, model.gauge(H), Curvature.of_diagonal(np.full(shape, stiffness)))
    B, Z = system.solve(-H.times(loss.target), np.zeros(shape))
    start = Point(B, Z, np.zeros(shape), np.zeros_like(B), np.zeros(len(Z), np.bool_))
    return start, model.objective(B, Z, lam)


def _warm_start(model: Model, last: Certified, lam: float) -> tuple[Point, float]:
    """The last fit, whose dual shrinks or grows with λ."""
    change = np.log(lam / last.lam) if lam else 1.0
    scale = model.penalty(last.point.Z, lam) + 1e-2 * last.objective
    gap = 0.1 * scale * min(change**2, 10) + 1e-6 * last.objective
    return replace(last.point, V=last.point.V * (lam / last.lam)), gap


@np.errstate(all="ignore")
def _fit_without_knots(model: Model) -> Point:
    """The best B in the null space of D, with the shortest V that balances its gradient."""
    system = model.structure.null_space()
    start, scale = _cold_start(model, system, 0.0)
    newton = Newton(model, system, 0.0, start, scale + model.resolution + 1e-300)
    for _ in range(_MAX_ITERATIONS):
        newton.predict()
        point, gradient = newton.candidate(), newton.loss_gradient()
        scale = model.objective(newton.B, newton.Z, 0.0)
        decrement = abs(np.vdot(newton.dB, newton._hessian.times(newton.dB)))
        if newton.complementarity() + decrement <= 1e-12 * scale + model.resolution:
            break
        newton.correct()
    G = -gradient - point.U
    G += model.visible.times(model.projection.solve(G)[0])
    V = model.structure.lift(G)
    return Point(point.B, np.zeros_like(V), V, point.U, np.zeros(len(V), np.bool_))
