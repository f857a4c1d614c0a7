"""A whole path in one kernel, for cross-validation, which needs only a few figures of each fit.

It is `working_set` without the remedies for hard fits, and stops at the first that needs one.
"""

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import kernel
from solvers.trend.chain.broken_line import fit_broken_line
from solvers.trend.chain.certificate import scaled_gap
from solvers.trend.chain.newton import minimise
from solvers.trend.chain.scaled import NO_KNOTS, ScaledProblem
from solvers.trend.chain.scan import add_pieces, scan
from solvers.trend.chain.segments import summarise
from solvers.trend.chain.smoother import pieces
from solvers.trend.chain.working_set import INNER_SHARE, MAX_SCANS, WARM_SOLVES, exchange
from solvers.trend.problem import TrendProblem


def path_figures(
    train: TrendProblem, test: TrendProblem | None, lambdas: FloatArray, tolerance: float
) -> FloatArray:
    """(L, 3) for the first L values of λ: the error on `test` or else the objective; knots; gap."""
    if train.penalty == "hp" or (scaled := ScaledProblem(train)).is_bunched:
        return np.empty((0, 3))
    held, p = 0 if test is None else len(test.x), train.y.shape[1]
    before, share, weights = np.zeros(held, np.int64), np.zeros(held), np.zeros(held)
    targets = np.zeros((held, p))
    if test is not None:
        before = train.x.searchsorted(test.x) - 1  # both ends are always among the training rows
        share = (test.x - train.x[before]) / (train.x[before + 1] - train.x[before])
        weights = test.weights / test.weights.sum()
        line = scaled.fitted(NO_KNOTS, np.zeros((1, train.order + 1, p)))
        between = line[before] + share[:, np.newaxis] * (line[before + 1] - line[before])
        targets = (test.y - between) / scaled.y_unit
    lams = scaled.scale_all(lambdas)
    x, w, y, scoring = scaled.x, scaled.w, scaled.y, (before, share, weights, targets)
    figures = np.empty((0, 3))
    if p == train.order == 1:
        figures = _walk_broken_line(x, w, y, lams, tolerance, *scoring)
    if len(rest := lams[len(figures) :]):
        figures = np.concatenate([figures, _walk(x, w, y, train.order, rest, tolerance, *scoring)])
    figures[:, 0] *= scaled.objective_unit if test is None else scaled.y_unit**2
    return figures


@kernel
def _walk(
    x: FloatArray,
    w: FloatArray,
    y: FloatArray,
    order: int,
    lambdas: FloatArray,
    tolerance: float,
    before: IntArray,
    share: FloatArray,
    weights: FloatArray,
    targets: FloatArray,
) -> FloatArray:
    n, p = y.shape
    figures, squares, fitted = np.empty((len(lambdas), 3)), np.empty(n), np.empty((n, p))
    knots, mu, theta = np.zeros(0, np.int64), np.zeros(0), np.zeros((1, order + 1, p))
    for step, lam in enumerate(lambdas):
        for j in range(len(mu)):
            mu[j] *= lambdas[step - 1] / lam
        accuracy, max_solves = 0.01, WARM_SOLVES if len(knots) else n
        objective, gap = 0.0, np.inf
        for _ in range(MAX_SCANS // 4):
            losses, shifts = summarise(x, w, y, knots, order)
            mu, smoother, is_done = minimise(losses, shifts, mu, lam, accuracy, max_solves)
            if not is_done:  # start again from nothing
                knots, mu, accuracy, max_solves = np.zeros(0, np.int64), np.zeros(0), 0.01, n
                continue
            theta, moments = pieces(smoother.triangles, smoother.duals)
            loss, drift = scan(x, w, y, knots, theta, moments, squares)
            rows = squares[: n - order - 1]
            objective, gap, peak = scaled_gap(mu, smoother.duals, rows, loss, drift, lam)
            gap = gap / objective if objective else 0.0
            if gap <= tolerance:
                break
            knots, mu = exchange(knots, mu, rows, lam)
            accuracy = INNER_SHARE * min(max(peak / lam - 1, gap), 1.0)
        if not gap <= tolerance:
            return figures[:step]
        if len(before):
            fitted[:] = 0.0
            add_pieces(x, knots, theta, fitted)
            objective = _error(fitted, before, share, weights, targets)
        figures[step, 0], figures[step, 1], figures[step, 2] = objective, _jumping(mu), gap
    return figures


@kernel
def _walk_broken_line(
    x: FloatArray,
    w: FloatArray,
    y: FloatArray,
    lambdas: FloatArray,
    tolerance: float,
    before: IntArray,
    share: FloatArray,
    weights: FloatArray,
    targets: FloatArray,
) -> FloatArray:
    n = len(y)
    figures, fitted = np.empty((len(lambdas), 3)), np.empty((n, 1))
    knots, mu, V, squares = np.zeros(0, np.int64), np.zeros(0), np.zeros(n), np.empty(n - 2)
    for step, lam in enumerate(lambdas):
        for j in range(len(mu)):
            mu[j] *= lambdas[step - 1] / lam
        objective, gap = 0.0, np.inf
        for _ in range(2 * MAX_SCANS):
            objective, gap = fit_broken_line(x, w, y.ravel(), knots, mu, lam, V, fitted.ravel())
            gap = gap / objective if objective else 0.0
            if gap <= tolerance:
                break
            for j in range(n - 2):
                squares[j] = V[j + 1] ** 2
            knots, mu = exchange(knots, mu, squares, lam)
        if not gap <= tolerance:
            return figures[:step]
        if len(before):
            objective = _error(fitted, before, share, weights, targets)
        figures[step, 0], figures[step, 1], figures[step, 2] = objective, _jumping(mu), gap
    return figures


@kernel
def _jumping(mu: FloatArray) -> int:
    count = 0
    for size in mu:
        count += 1 if size > 0 else 0
    return count


@kernel
def _error(
    fitted: FloatArray,
    before: IntArray,
    share: FloatArray,
    weights: FloatArray,
    targets: FloatArray,
) -> float:
    total = 0.0
    for k, i in enumerate(before):
        for c in range(fitted.shape[1]):
            predicted = fitted[i, c] + share[k] * (fitted[i + 1, c] - fitted[i, c])
            total += weights[k] * (targets[k, c] - predicted) ** 2
    return total
