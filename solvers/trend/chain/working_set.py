"""The l1 fit: solve on a few candidate knots, check every row, exchange candidates, repeat."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import kernel
from solvers.trend.chain.certificate import imbalance, scaled_gap
from solvers.trend.chain.newton import minimise
from solvers.trend.chain.scaled import NO_KNOTS, NO_MULTIPLIERS, ScaledProblem
from solvers.trend.chain.scan import scan
from solvers.trend.chain.smoother import pieces, smooth

MAX_SCANS = 100
_PATIENCE = 5  # scans without progress before giving up
INNER_SHARE = 0.03  # there is no point in solving exactly for knots that are about to move
# A long run of adjacent knots may shed only its last one at each solve. A warm start that does so
# costs O(s²), while a cold one refines the run from coarse to fine.
WARM_SOLVES = 24
_PARTS = 3  # of a segment, each of which may offer a candidate


class _LongStepError(Exception):
    """A Newton step needed more solves than it was allowed. One for each knot is always enough."""


@dataclass(frozen=True, slots=True, eq=False)
class Iterate:
    """A fit on one working set, in working units."""

    knots: IntArray  # (s,) candidates; those with μ = 0 do not jump
    mu: FloatArray  # (s,)
    V: FloatArray  # (s, p)
    theta: FloatArray  # (s + 1, k + 1, p)
    objective: float
    gap: float  # relative
    peak: float  # the largest ‖V_i‖ of any row
    drift: float  # how far rounding may have moved that


class WorkingSet:
    """Solves for one λ after another, each from the knots of the last."""

    def __init__(self, scaled: ScaledProblem) -> None:
        self.scans = 0  # for the latest λ
        self._scaled = scaled
        self._squares = np.empty(len(scaled.w))  # ‖V_i‖² from the latest scan
        self._knots, self._sizes = NO_KNOTS, NO_MULTIPLIERS  # ‖β_j‖ = λμ_j

    def lambda_max(self) -> float:
        return self._iterate(NO_KNOTS, NO_MULTIPLIERS, 1.0, 1.0, 0).peak

    def solve(self, lam: float, tolerance: float) -> Iterate:
        """The fit at λ: within the tolerance, or else the best that was found."""
        self.scans, best = 0, None
        if len(self._knots):
            with suppress(_LongStepError):
                best = self._search(self._knots, self._sizes / lam, lam, tolerance, WARM_SOLVES)
        if best is None or not best.gap <= tolerance:
            cold = self._search(NO_KNOTS, NO_MULTIPLIERS, lam, tolerance, len(self._squares))
            best = best if best and best.gap < cold.gap else cold
        self._knots, self._sizes = best.knots, best.mu * lam
        return best

    def _search(
        self, knots: IntArray, mu: FloatArray, lam: float, tolerance: float, max_solves: int
    ) -> Iterate:
        latest = best = self._iterate(knots, mu, lam, 0.01, max_solves)
        idle, lowest = 0, latest.objective
        for _ in range(MAX_SCANS):
            if best.gap <= tolerance or idle == _PATIENCE:
                break
            squares = self._squares[: self._scaled.n_differences]
            knots, mu = exchange(latest.knots, latest.mu, squares, lam)
            error = min(max(latest.peak / lam - 1, latest.gap), 1.0)
            latest = self._iterate(knots, mu, lam, INNER_SHARE * error, max_solves)
            if latest.gap > tolerance and latest.peak - lam < 4 * latest.drift + tolerance * lam:
                latest = self._tighten(latest, lam)
            has_progress = latest.gap < 0.9 * best.gap or latest.objective < (1 - 1e-12) * lowest
            idle, lowest = 0 if has_progress else idle + 1, min(lowest, latest.objective)
            best = latest if latest.gap <= best.gap else best
        return best

    def _iterate(
        self, knots: IntArray, mu: FloatArray, lam: float, accuracy: float, max_solves: int
    ) -> Iterate:
        scaled = self._scaled
        self.scans += 1
        segments = scaled.summarise(knots)
        mu, (triangles, _, duals), is_done = minimise(*segments, mu, lam, accuracy, max_solves)
        if not is_done:
            raise _LongStepError
        theta, moments = pieces(triangles, duals)
        loss, drift = scan(scaled.x, scaled.w, scaled.y, knots, theta, moments, self._squares)
        squares = self._squares[: scaled.n_differences]
        objective, gap, peak = scaled_gap(mu, duals, squares, loss, drift, lam)
        gap = gap / objective if objective else 0.0
        return Iterate(knots, mu, duals[1:, -1], theta, objective, gap, peak, drift)

    def _tighten(self, fit: Iterate, lam: float) -> Iterate:
        """Certify with the smoother's V at every row, where rounding spoils the running sums."""
        scaled = self._scaled
        rows, mu = np.arange(scaled.n_differences), np.zeros(scaled.n_differences)
        mu[fit.knots] = fit.mu
        V = smooth(*scaled.summarise(rows), mu).duals[1:, -1]
        V *= lam / np.maximum(np.linalg.norm(V, axis=1, keepdims=True), lam)
        jumps = fit.mu[:, np.newaxis] * fit.V
        slack = lam * np.linalg.norm(jumps, axis=1).sum() - np.vdot(V[fit.knots], jumps)
        gap = abs(slack) + imbalance(scaled, scaled.residuals(fit.knots, fit.theta), V)
        return replace(fit, gap=min(fit.gap, float(gap) / fit.objective))


@kernel
def exchange(
    knots: IntArray, mu: FloatArray, squares: FloatArray, lam: float
) -> tuple[IntArray, FloatArray]:
    """Drop the candidates that do not jump, and add rows where ‖V_i‖ peaks above λ.

    Each third of a segment offers its highest peak, so even among ties the segments shrink fast.
    """
    n, s = len(squares), len(knots)
    room = min(n, (_PARTS + 1) * (s + 1))
    new_knots, new_mu = np.empty(room, np.int64), np.zeros(room)
    count = start = 0
    for j in range(s + 1):
        stop = knots[j] if j < s else n
        for part in range(_PARTS):
            highest, place = lam * lam, -1
            length = stop - start
            for i in range(start + length * part // _PARTS, start + length * (part + 1) // _PARTS):
                if (
                    squares[i] > highest
                    and (i == start or squares[i] >= squares[i - 1])
                    and (i == stop - 1 or squares[i] >= squares[i + 1])
                ):
                    highest, place = squares[i], i
            if place >= 0:
                new_knots[count] = place
                count += 1
        if j < s and (mu[j] > 0 or squares[stop] > lam * lam):
            new_knots[count], new_mu[count] = stop, mu[j]
            count += 1
        start = stop + 1
    return new_knots[:count], new_mu[:count]
