"""Fits along a sequence of λ."""

from collections.abc import Iterable, Iterator

import numpy as np

from solvers.trend.chain.newton import minimise
from solvers.trend.chain.scan import scan
from solvers.trend.chain.segments import summarise
from solvers.trend.chain.series import NO_KNOTS, Series
from solvers.trend.chain.smoother import pieces, smooth
from solvers.trend.operators import chain_difference
from solvers.trend.problem import TrendProblem
from solvers.trend.result import TrendFit

OPTS = np.array([20, 1e-13, 1, 0.01, 0.1, 4])
STATS = np.zeros(8)
DEBUG = False


def lambda_max(problem: TrendProblem) -> float:
    series = Series(problem)
    smoother = smooth(*summarise(series.x, series.w, series.y, NO_KNOTS, series.order), np.zeros(0))
    loss, _, peaks, _, _ = _scan(series, NO_KNOTS, smoother)
    return (
        0.0
        if loss <= series.resolution
        else float(peaks[0]) * series.objective_unit / series.jump_unit
    )


def _scan(series, knots, smoother):
    theta, moments = pieces(smoother)
    peaks, places = np.empty(len(theta)), np.empty(len(theta), np.int64)
    loss, drift = scan(
        series.x, series.w, series.y, knots, series.order, theta, moments, peaks, places
    )
    return loss, drift, peaks, places, theta


def solve_path(
    problem: TrendProblem, lambdas: Iterable[float], tolerance: float
) -> Iterator[TrendFit]:
    series = Series(problem)
    knots, mu, last = NO_KNOTS, np.zeros(0), 1.0
    for user_lam in lambdas:
        if user_lam == 0:
            jumps = chain_difference(problem.x, problem.order) @ problem.y
            rows = np.flatnonzero(jumps.any(axis=1)) if problem.penalty == "l1" else NO_KNOTS
            yield TrendFit(problem.y.copy(), rows, jumps[rows], 0.0, 0.0, 0.0, True, 0)
            continue
        if problem.penalty == "hp":
            yield _hp(series, user_lam, tolerance)
            continue
        lam = user_lam * series.jump_unit / series.objective_unit
        mu = mu * (last / lam)
        last, violation = lam, 0.1
        for iteration in range(1, 200):
            losses, shifts = summarise(series.x, series.w, series.y, knots, series.order)
            smoother = smooth(losses, shifts, mu)
            minimise(
                losses,
                shifts,
                mu,
                smoother,
                lam,
                max(OPTS[4] * min(violation, 1), 0.1 * tolerance),
                OPTS,
                STATS,
            )
            loss, drift, peaks, places, theta = _scan(series, knots, smoother)
            V = smoother.duals[1:, -1]
            sizes = np.sqrt(np.einsum("ij,ij->i", V, V))
            peak = max(peaks.max(), sizes.max(initial=0))
            alpha = lam / max(lam, peak + drift)
            objective = loss + lam * (mu @ sizes)
            gap = (1 - alpha) ** 2 * loss + (mu * sizes) @ (lam - alpha * sizes)
            gap = 0.0 if objective <= series.resolution else max(gap / objective, 0.0)
            violation = max(peak / lam - 1, gap)
            if DEBUG:
                print(
                    iteration,
                    len(knots),
                    (mu > 0).sum(),
                    f"{objective:.12g} gap {gap:.1e} viol {peak / lam - 1:.1e} inner {sizes.max(initial=0) / lam - 1:.1e} drift {drift / lam:.1e}",
                    STATS,
                )
            if gap <= tolerance or iteration == 199:
                break
            new = places[peaks > lam]
            keep = (mu > 0) | (sizes > lam)
            merged = np.concatenate([knots[keep], new])
            order = np.argsort(merged)
            knots, mu = merged[order], np.concatenate([mu[keep], np.zeros(len(new))])[order]
        keep = mu > 0
        yield TrendFit(
            series.fitted(knots, theta),
            knots[keep],
            (mu[:, None] * V)[keep] * series.jump_unit,
            user_lam,
            float(objective * series.objective_unit),
            float(gap),
            bool(gap <= tolerance),
            iteration,
        )
        knots, mu = knots[keep], mu[keep]


def _hp(series, user_lam, tolerance):
    lam = user_lam * series.jump_unit**2 / series.objective_unit
    knots = np.arange(len(series.w) - series.order - 1)
    smoother = smooth(
        *summarise(series.x, series.w, series.y, knots, series.order),
        np.full(len(knots), 0.5 / lam),
    )
    loss, drift, _, _, theta = _scan(series, knots, smoother)
    V = smoother.duals[1:, -1]
    objective = loss + float(np.sum(V * V)) / (4 * lam)
    gap = 0.0 if objective <= series.resolution else len(knots) * drift**2 / (4 * lam) / objective
    return TrendFit(
        series.fitted(knots, theta),
        NO_KNOTS,
        V[:0].copy(),
        user_lam,
        objective * series.objective_unit,
        gap,
        gap <= tolerance,
        1,
    )
