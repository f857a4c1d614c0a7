"""Turns that are tested, dated and sized: joinpoint regression with seasons and AR(1) noise.

    z_t = straight pieces + season_t + e_t / w_t,        corr(e_s, e_t) = ρ^|x_s − x_t|

A turn is a bend or a step, and all series share it. Each has its own scale, season and ρ.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.turns import inference, noise
from solvers.turns.messages import sums_of_squares
from solvers.turns.search import APART, CHARGE, Problem, criterion, search, whitened

# Beyond 0.8 a long epidemic becomes a random walk with no turn at all. Flat pieces do need more.
_RHOS = np.array([0, 0.15, 0.3, 0.45, 0.55, 0.65, 0.73, 0.8])
_HIGH_RHOS = np.append(_RHOS, [0.86, 0.91, 0.95])
_LOW_RHOS = _RHOS[:3]  # in a smooth curve, what would pass for slow noise is the curve itself
_END_ROWS = 5
_ROUGH_PLACES = 2500  # a long series is searched at about so many rows first, and then at all
_STEP_CHARGE = 2.0  # further, because a step's date is chosen more freely than a bend's
_SLOW_NOISE = 2.5  # further, for each series after the first: slow noise adds up over them
_STEP_DATE = 7.35 / 3.84  # the likelihood ratio for a step's date has a longer tail than χ²
# A major turn explains these shares of a series' squares about its mean, and about one piece.
_MAJOR, _MAJOR_OF_BENT = 0.01, 0.1
# Turns are chosen to suit the noise, the more so the more it is correlated. This widens intervals.
_ALLOWANCE = ([0, 0.35], [1.2, 1.5])  # from ρ to a factor
_NO_TURNS = np.empty((0, 2), dtype=np.int64)


@dataclass(frozen=True, slots=True, eq=False)
class Turns:
    rows: IntArray  # (k,) the first row of each new piece
    is_step: BoolArray  # (k,) or else a bend
    earliest: IntArray  # (k,) the rows of a 95 % interval
    latest: IntArray
    major: BoolArray  # (k,) it explains so much of some series that the eye would pick it


@dataclass(frozen=True, slots=True, eq=False)
class Pieces:
    """Arrays of (pieces, d) are NaN where a series has too few values in a piece."""

    starts: FloatArray  # the fit at a piece's first row
    ends: FloatArray  # and at its last
    slopes: FloatArray  # per unit of x
    reach: FloatArray  # half the width of the 95 % interval of a slope, or of a flat piece's level
    fitted: FloatArray  # (n, d) without the season
    rho: FloatArray  # (d,) the autocorrelation of the noise; 0 where there is none


class Joinpoint:
    """Series made ready for a search: scaled, and without their seasons and lone spikes.

    Parameters
    ----------
    x : (n,) strictly increasing times, at least 2.
    z : (n, d) values, with NaN in blanks.
    precision : broadcast to (n, d); one over the variance, up to a factor for each series.
    flat : fit constant pieces, in place of straight ones.
    periods : the lengths of the seasons to test for, in the unit of x.
    """

    def __init__(
        self,
        x: FloatArray,
        z: FloatArray,
        precision: FloatArray | float = 1.0,
        *,
        flat: bool = False,
        periods: Sequence[float] = (),
    ) -> None:
        self._unit, self.flat = float(np.median(np.diff(x))), flat
        self._x = np.round((x - x[0]) / self._unit, 9)
        w = np.where(np.isnan(z), 0, np.sqrt(precision)).T
        self.seen: BoolArray = (w > 0).T  # (n, d)
        self._sizes = np.maximum((w > 0).sum(axis=1, keepdims=True), 1)
        self._w = np.ascontiguousarray(
            w / np.maximum(w.sum(axis=1, keepdims=True) / self._sizes, 1e-300)
        )
        values = np.where(w > 0, z.T, 0)
        self._centre = values.sum(axis=1, keepdims=True) / self._sizes
        values = np.where(w > 0, values - self._centre, 0)
        spread = np.abs(values).max(axis=1, keepdims=True)
        self._scale = np.where(spread > 1e-13 * np.abs(self._centre), spread, np.inf)
        self._z = np.ascontiguousarray(values / self._scale)
        in_gaps = [period / self._unit for period in periods]
        self._design, found, self._season = noise.season_columns(self._x, self._z, self._w, in_gaps)
        self._periods = in_gaps
        self._seasonal = noise.repeats(self._x, self._w, max(found, default=0))
        self.periods = [period * self._unit for period in found]
        excess = noise.spikes(self._x, self._z - self._season, self._w)
        self.spikes: BoolArray = (excess != 0).T  # (n, d) the cells that were replaced
        self._z -= excess
        self.is_smooth = noise.is_smooth(self._z - self._season, self._w)

    @cached_property
    def found(self) -> IntArray:
        """(k, 2) The row of each turn, and 1 for a step."""
        if len(self._x) < 2 * APART:
            return _NO_TURNS
        stride = max(len(self._x) // _ROUGH_PLACES, 1)
        turns = search(self._problem()._replace(stride=stride), _NO_TURNS, True)
        if self.periods:
            self._refit_season(turns)
        return search(self._problem(), turns, False) if self.periods or stride > 1 else turns

    @cached_property
    def score(self) -> float:
        """−2 log likelihood of z with the turns' charges, by which scales can be compared."""
        turns, sizes = self.found, self._sizes[:, 0]
        scales = np.log(np.where(np.isfinite(self._scale), self._scale, 1))[:, 0]
        weights = np.log(np.where(self._w > 0, self._w, 1)).sum()
        season = self._design.shape[1] * np.log(sizes).sum()
        return float(criterion(self._problem(), turns)[0] + 2 * (sizes @ scales - weights) + season)

    def turns(self, least_share: float = 0.0) -> Turns:
        """All but the latest explain `least_share` of what one piece leaves of some series."""
        found, problem = self.found, self._problem(to_infer=True)
        rho, freedom, _ = inference.separate_pieces(problem, found)
        spare = float(np.median(freedom))
        quantile = float(np.median(_quantile(freedom, rho, has_turns=True)))
        limit = self._overlap * float(np.median(self._sizes)) * np.log1p(quantile**2 / spare)
        ranges = inference.date_ranges(
            whitened(problem, rho)[0], found, limit * np.array([1, _STEP_DATE])
        )
        squares = self._w**2
        mean = (squares * problem.z).sum(axis=1) / np.maximum(squares.sum(axis=1), 1e-300)
        total = (squares * (problem.z - mean[:, np.newaxis]) ** 2).sum(axis=1)
        plain, _ = whitened(problem, 0 * rho)
        bent, rows = sums_of_squares(plain, _NO_TURNS), found[:, 0]
        major, kept = (
            np.isin(rows, inference.major_turns(plain, found, least + 1e-12)[:, 0])
            for least in (np.maximum(_MAJOR * total, _MAJOR_OF_BENT * bent), least_share * bent)
        )
        kept |= major | (least_share == 0)
        kept[-1:] = True
        return Turns(rows[kept], found[kept, 1] == 1, ranges[kept, 0], ranges[kept, 1], major[kept])

    def pieces(self, turns: Turns, curve: FloatArray | None = None) -> Pieces:
        """These series between turns, which may have been found in others on the same rows.

        `curve` is an (n, d) known part of the values that is no part of the slopes. With one, each
        piece is fitted by itself, and without the rows in which the curve is NaN.
        """
        found = np.column_stack([turns.rows, turns.is_step]).astype(np.int64)
        if self.periods:
            self._refit_season(found)
        problem = self._problem(to_infer=True)
        if curve is None:
            curve = np.zeros(self.seen.shape)
        else:
            found[:, 1] = 1
            w = np.where(np.isnan(curve.T), 0, self._w).copy()
            z = np.where(w > 0, problem.z - curve.T / self._scale, 0).copy()
            problem = problem._replace(z=z, w=w)
        rho, freedom, variances = inference.separate_pieces(problem, found)
        values = inference.piece_values(whitened(problem, rho)[0], found)
        scale = np.where(np.isfinite(self._scale), self._scale, 0)[:, 0]
        values = values * scale + self._centre[:, 0]
        first, last = self._piece_ends(found)
        starts, ends = np.where(np.isnan(variances), np.nan, values.transpose(1, 0, 2))
        slopes = (ends - starts) / ((last - first) * self._unit)[:, np.newaxis]
        error = np.sqrt(variances) * scale / (1 if self.flat else self._unit)
        reach = _quantile(freedom, rho, has_turns=bool(len(found))) * error
        line = self._line(found, starts, ends) + curve
        starts, ends = (
            starts + curve[self._x.searchsorted(first)],
            ends + curve[self._x.searchsorted(last)],
        )
        is_exact = sums_of_squares(whitened(problem, 0 * rho)[0], found) < 1e-9 * self._sizes[:, 0]
        return Pieces(starts, ends, slopes, reach, line, np.where(is_exact, 0, rho))

    def _problem(self, *, to_infer: bool = False) -> Problem:
        """Intervals allow for more correlation than the search does."""
        grids = (_LOW_RHOS, _RHOS) if self.is_smooth else (_RHOS, _HIGH_RHOS)
        return Problem(
            self._x,
            np.where(self._w > 0, self._z - self._season, 0),
            self._w,
            self.flat,
            _HIGH_RHOS if self.flat else grids[to_infer],
            self._charges,
            float(len(self._x) - self._design.shape[1] - 2 + self.flat),
        )

    @cached_property
    def _overlap(self) -> float:
        return noise.overlap(self._x, self._z - self._season, self._w)

    @cached_property
    def _charges(self) -> FloatArray:
        """Those at which noise is as unlikely to pay for a turn in many series as it is in one."""
        n = len(self._x)
        series = max(float(self._sizes[np.isfinite(self._scale)].sum()) / n / self._overlap, 1)
        chance = scipy.special.chdtrc(1, CHARGE * np.log(n))
        slow = _SLOW_NOISE * (series - 1) * noise.persistence(self._z - self._season, self._w) ** 3
        bend, step = self._overlap * (scipy.special.chdtri([series, 2 * series], chance) + slow)
        if self.flat:
            return np.tile([np.inf, bend + _STEP_CHARGE], (n, 1))
        # Where the data do not jump, a step would only be a cheap way round a curve.
        jumps = noise.jumps(self._x, self._z - self._season, self._w)
        charges = np.column_stack(
            [np.full(n, bend), np.where(jumps, step, 2 * bend) + _STEP_CHARGE]
        )
        # A few odd rows at an end are no new direction, least of all within one season.
        margin = int(
            np.clip(n // 10, APART, max([_END_ROWS, *(p for p in self._periods if p < 8)]))
        )
        charges[:margin] = charges[n - margin + 1 :] = np.inf
        return charges

    def _refit_season(self, turns: IntArray) -> None:
        """From what the pieces leave, which is a better guide than a moving average."""
        for _ in range(2):
            data, _ = whitened(self._problem(), np.zeros(len(self._z)))
            line = self._line(turns, *inference.piece_values(data, turns).transpose(1, 0, 2))
            self._season = noise.regress(self._design, self._z - line.T, self._w * self._seasonal)

    def _piece_ends(self, turns: IntArray) -> tuple[FloatArray, FloatArray]:
        last = np.append(turns[:, 0] - turns[:, 1], len(self._x) - 1)
        return self._x[np.append(0, turns[:, 0])], self._x[last]

    def _line(self, turns: IntArray, starts: FloatArray, ends: FloatArray) -> FloatArray:
        first, last = self._piece_ends(turns)
        piece = np.searchsorted(first, self._x, side="right") - 1
        along = ((self._x - first[piece]) / (last - first)[piece])[:, np.newaxis]
        return (1 - along) * starts[piece] + along * ends[piece]


def _quantile(freedom: FloatArray, rho: FloatArray, *, has_turns: bool) -> FloatArray:
    """Student's, on as many independent rows as correlated ones are worth."""
    worth = np.maximum(freedom * (1 - rho) / (1 + rho), np.minimum(freedom, 3))
    allowance = np.interp(rho, *_ALLOWANCE) if has_turns else 1
    return scipy.special.stdtrit(worth, 0.975) * allowance
