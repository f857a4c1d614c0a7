"""Where an iteration starts, and how far above the optimum that is thought to be."""

from dataclasses import replace

import numpy as np

from solvers.trend.general.certificate import Certified, Point
from solvers.trend.general.cones import row_norms
from solvers.trend.general.formulation import Formulation
from solvers.trend.general.linear.system import Curvature, System


def cold_start(form: Formulation, system: System, lam: float) -> tuple[Point, float]:
    """An HP fit of the targets, about as stiff as the penalty is at their own roughness."""
    loss = form.loss
    H = loss.curvature(loss.precision)
    roughness = row_norms(form.structure.D @ loss.target)
    slope = 2 * lam if form.is_hp else lam / (roughness.mean() if roughness.any() else 1.0)
    shape = (system.n_jumps, loss.target.shape[1])
    stiffness = slope / (1 + slope * system.softness(H))
    system.factor(H, form.gauge(H), Curvature.of_diagonal(np.full(shape, stiffness)))
    B, Z = system.solve(-H.times(loss.target), np.zeros(shape))
    objective = form.objective(B, Z, lam)
    # Log counts run on through their zeros in a curve, which can climb until exp overflows.
    level = np.zeros_like(B) + np.average(loss.target, axis=0, weights=loss.precision)
    at_level = form.objective(level, np.zeros(shape), lam)
    if not objective <= at_level:
        B, Z, objective = level, np.zeros(shape), at_level
    start = Point(B, Z, np.zeros(shape), np.zeros_like(B), np.zeros(len(Z), np.bool_))
    return start, objective + form.resolution + 1e-100 * (not objective)


def warm_start(form: Formulation, last: Certified, lam: float) -> tuple[Point, float]:
    """The last fit, whose dual shrinks or grows with λ."""
    change = abs(np.log(lam / last.lam)) if lam else 1.0
    scale = form.penalty(last.point.Z, lam) + 1e-2 * last.objective
    # Too generous a gap costs one iteration, and too tight a one costs dozens.
    gap = scale * min(change, 3) + 1e-6 * last.objective
    return replace(last.point, V=last.point.V * (lam / last.lam)), gap
