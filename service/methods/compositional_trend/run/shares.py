"""From parts to the coordinates that the loss works on, and from their trend back to shares."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from service.methods.compositional_trend.prepare import Composition
from service.methods.compositional_trend.schema import CompositionParams
from service.methods.filtering.run import Trend, at_output, fit_rows, treat_gaps
from service.methods.steps import Steps
from solvers.arrays import BoolArray, FloatArray
from solvers.composition import (
    absent_stretches,
    add_pseudocount,
    clr_to_shares,
    growth_advantage,
    ilr_to_clr,
    pivot_basis,
)
from solvers.constants import BELOW_LIMIT, RECENT
from solvers.trend import Loss

_TRUSTED_COUNT = 20


@dataclass(frozen=True, eq=False)
class ShareTrend:
    """A fitted composition. Arrays of m rows are at `trend.rows.output_x`."""

    trend: Trend
    used: FloatArray  # (n, d) the parts as they were fitted; NaN where left out
    observed: FloatArray  # (n, d) the parts as they were read; NaN in gaps
    latest_counts: FloatArray | None = None  # (d,) in the last rows, if the parts are counts

    def to_clr(self, coordinates: FloatArray) -> FloatArray:
        """Centred log-ratios of the rates, from (m, p) fitted coordinates."""
        return self._centred(self._restrained(self._by_part(coordinates)))

    def to_growth(self, coordinates: FloatArray) -> FloatArray:
        return growth_advantage(self.trend.rows.output_x, self.to_clr(coordinates))

    def effects(self, jumps: FloatArray, coordinates: FloatArray) -> FloatArray:
        """What each jump does to each share, to first order: rare parts make small turns."""
        shares, change = (
            clr_to_shares(self._centred(self._by_part(coordinates))),
            self._by_part(jumps),
        )
        return shares * (change - (shares * change).sum(axis=1, keepdims=True))

    @cached_property
    def clr(self) -> FloatArray:
        return self.to_clr(self.trend.fitted)

    @cached_property
    def shares(self) -> FloatArray:
        return clr_to_shares(self.clr)

    @cached_property
    def absent(self) -> BoolArray:
        """(m, d) Whether a part is in a long run of zeros, or was at the last observation."""
        rows = self.trend.rows
        if rows.edges is not None:
            return np.zeros_like(self.observed, dtype=np.bool_)
        counts = at_output(rows, self.observed)
        seen = ~np.isnan(counts).all(axis=1)
        return absent_stretches(counts[seen])[np.maximum(np.cumsum(seen) - 1, 0)]

    @cached_property
    def growth(self) -> FloatArray:
        """(m, d) The growth advantage; NaN where a part is absent, or all the others are."""
        is_alone = (~self.absent).sum(axis=1, keepdims=True) < 2
        return np.where(self.absent | is_alone, np.nan, self.to_growth(self.trend.fitted))

    def _centred(self, by_part: FloatArray) -> FloatArray:
        # An exposure shifts the log-ratios by constants, which the penalty does not see.
        exposure = self.trend.rows.exposure
        logs = by_part - (np.log(exposure) if len(exposure) == 1 else 0)
        return logs - logs.mean(axis=1, keepdims=True)

    def _restrained(self, logs: FloatArray) -> FloatArray:
        """Beyond the data, a part goes on gaining only as far as it has lately been counted."""
        last, rows = self.trend.last, self.trend.rows
        if self.latest_counts is None or last + 1 == len(rows.output_x):
            return logs
        moves = logs[last + 1 :] - logs[last]
        moves -= (moves @ self.latest_counts / self.latest_counts.sum())[:, np.newaxis]
        trust = np.minimum(self.latest_counts / _TRUSTED_COUNT, 1) ** 2
        return np.vstack([logs[: last + 1], logs[last] + np.minimum(moves, trust * moves)])

    def _by_part(self, coordinates: FloatArray) -> FloatArray:
        is_ilr = coordinates.shape[1] < self.used.shape[1]
        return ilr_to_clr(coordinates) if is_ilr else coordinates


def fit_shares(inputs: Composition, params: CompositionParams, steps: Steps) -> ShareTrend:
    rows = inputs.rows
    observed = np.where(inputs.seen, rows.values, np.nan)
    used = treat_gaps(rows.x, observed, params.gap_treatment)
    if params.weight_by_total:
        totals = np.nansum(used, axis=1)
        rows = replace(rows, weights=rows.weights * totals / totals[totals > 0].mean())
    if params.detection_limit is not None:
        used = np.where(used == 0, BELOW_LIMIT * params.detection_limit, used)
    elif params.zeros == "sampling" and params.loss != "multinomial":
        used = add_pseudocount(used)
    y, loss = _coordinates(used, params)
    latest = None
    if params.zeros_are_samples and not params.detection_limit:
        latest = np.nansum(observed[np.nansum(observed, axis=1) > 0][-RECENT:], axis=0)
    return ShareTrend(fit_rows(rows, y, params, steps, loss=loss), used, observed, latest)


def _coordinates(parts: FloatArray, params: CompositionParams) -> tuple[FloatArray, Loss]:
    if params.loss == "multinomial":
        return parts, "multinomial"
    logs, gaps = np.log(parts), np.isnan(parts)
    if (gaps.any(axis=1) != gaps.all(axis=1)).any():
        return logs, "log_shares"
    logs -= logs.mean(axis=1, keepdims=True)
    # Separate filters would depend on the choice of a basis, so they get the clr itself.
    return (logs @ pivot_basis(parts.shape[1]) if params.joint else logs), params.loss
