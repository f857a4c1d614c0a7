"""Rows that do not belong: a forward search on the residuals of a robust trend."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.composition import close
from solvers.constants import MIN_SEARCH_ROWS
from solvers.forward_search import forward_search
from solvers.selection import huber_threshold
from solvers.selection.noise import pseudo_residuals
from solvers.surveillance.odds import dispersion, fill_gaps, observed_odds
from solvers.trend import make_problem, solve_path

# λ over δ. A row pulls on the fit with a force of at most its weight times δ, and it takes λ to
# bend the fit to an end row and 4λ to an inner one. With weights up to 1, no one row does either.
_STIFFNESS = 1.5
_LEAST_WEIGHT = 0.01
_CHANCE = 1e-3  # that sampling alone puts some row of the table so far out
_OFF_LINE, _BEYOND, _UNDER_WAY = 5.0, 3.0, 2.0  # standard deviations


@dataclass(frozen=True, slots=True, eq=False)
class Suspects:
    rows: IntArray  # (s,) ascending
    distances: FloatArray  # (s,) from the robust trend, in multiples of the usual noise
    expected: FloatArray  # (s, d) counts by that trend
    residuals: FloatArray  # (s, d) standardised, 0 in gaps
    searched: bool  # false if the rows were too few

    def precede_an_ordinary_row(self, n: int) -> BoolArray:
        """(s,) Whether an ordinary row follows. Until one does, the change may be real."""
        return self.rows + np.arange(len(self.rows), 0, -1) < n


def find_suspects(x: FloatArray, counts: FloatArray) -> Suspects:
    """Search the counts for rows far from the trend of the others.

    Parameters
    ----------
    x, counts : as for `judge`. With fewer than 10 rows, nothing is searched.
    """
    n, d = counts.shape
    if n < MIN_SEARCH_ROWS:
        none = np.empty((0, d))
        return Suspects(np.empty(0, np.int64), np.empty(0), none, none, searched=False)
    odds = observed_odds(x, counts)
    factor = dispersion(x, odds)
    roots = np.sqrt(close(fill_gaps(x, counts)))
    variance = factor / (4 * odds.totals)  # of the roots
    # A takeover that speeds away at either end leaves the stiff trend behind, but is no error.
    off_line = np.abs(pseudo_residuals(odds.logs, x, None, factor * odds.sampling)) > _OFF_LINE
    flags = np.ones(n, dtype=np.bool_)
    flags[:2] = off_line[0].any() or not _is_under_way(roots, variance)
    flags[-2:] = off_line[-1].any() or not _is_under_way(roots[::-1], variance[::-1])
    weights = np.minimum(np.sqrt(odds.totals / np.median(odds.totals)), 1)
    # A bad row still pulls the trend off its neighbours, which a second fit without it clears.
    for _ in range(2):
        expected = _robust_counts(x, counts, roots, weights)
        # Anscombe's residuals have variance φ once a part is expected at all, and 0 before.
        anscombe = 2 * (np.sqrt(counts + 3 / 8) - np.sqrt(expected + 3 / 8))
        residuals = np.nan_to_num(anscombe) / np.sqrt(factor)
        freedom = np.maximum(np.minimum(expected, 1).sum(axis=1) - 1, 1)
        squares = (residuals**2).sum(axis=1)
        flags &= _stand_out(squares, freedom) & (squares > chdtri(freedom, _CHANCE / n))
        if not flags.any():
            break
        weights = np.where(flags, _LEAST_WEIGHT, weights)
    rows = _spikes(roots, variance, flags)
    return Suspects(rows, np.sqrt(squares / freedom)[rows], expected[rows], residuals[rows], True)


def _is_under_way(roots: FloatArray, variance: FloatArray) -> bool:
    """Whether the part that gained most in the first of these rows had been gaining before."""
    part = (roots[0] - roots[1]).argmax()
    return bool(roots[1, part] - roots[3, part] > _UNDER_WAY * np.sqrt(variance[1] + variance[3]))


def _robust_counts(
    x: FloatArray, counts: FloatArray, roots: FloatArray, weights: FloatArray
) -> FloatArray:
    """The counts that a Huber trend of √share expects, 0 in gaps.

    On that scale zeros need no replacement, and rare and common parts are equally noisy.
    """
    steps = (x - x[0]) / np.median(np.diff(x))
    delta = huber_threshold(roots, steps)
    problem = make_problem(
        roots, order=1, x=steps, weights=weights, loss="huber", huber_delta=delta
    )
    [fit] = solve_path(problem, [_STIFFNESS * delta], 1e-5)
    shares = np.where(np.isnan(counts), 0, np.maximum(fit.fitted, 1e-9) ** 2)
    return shares * (np.nansum(counts, axis=1) / shares.sum(axis=1))[:, np.newaxis]


def _stand_out(squares: FloatArray, freedom: FloatArray) -> BoolArray:
    """The forward search's upper outliers among χ² values, made normal as by Wilson and Hilferty.

    One score a row, because the parts come and go, and their residuals share no covariance.
    """
    variance = 2 / (9 * freedom)
    scores = (np.cbrt(squares / freedom) - 1 + variance) / np.sqrt(variance)
    is_high = scores > np.median(scores)
    search = forward_search(scores) if np.ptp(scores) > 1e-9 else None
    # When most rows fit exactly, as where one part has every sample, all the others stand out.
    return is_high if search is None or search.decision is None else is_high & search.flags


def _spikes(roots: FloatArray, variance: FloatArray, flags: BoolArray) -> IntArray:
    """The flagged rows that lie beyond the ordinary rows on both sides. The rest are on a step."""
    rows, ordinary = np.flatnonzero(flags), np.flatnonzero(~flags)
    after = np.searchsorted(ordinary, rows)
    sides = ordinary[np.clip([after - 1, after], 0, len(ordinary) - 1)]
    beyond = roots[rows] - roots[rows].clip(roots[sides].min(axis=0), roots[sides].max(axis=0))
    noise = np.sqrt(variance[rows] + variance[sides].min(axis=0))
    return rows[np.abs(beyond).max(axis=1) > _BEYOND * noise]
