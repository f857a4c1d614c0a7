"""The verdict at one time: each part's share, its growth, and whether that calls for an alert."""

from dataclasses import dataclass

import numpy as np
import scipy

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.constants import RECENT
from solvers.surveillance.artefacts import Relabelling, spikes, undo_relabelling
from solvers.surveillance.model import fit_outlook
from solvers.surveillance.outlook import FREEDOM, REACH, Outlook

_HOLD_PROBABILITY, _HOLD_GROWTH = 0.75, 0.5  # the latter is a fraction of the alert's threshold
_POOL_COUNT = 10  # with so many recent samples in the pool, a part is judged in every region
_SIZEABLE = 0.05  # a share
_ALL = 0.99  # a part with this share has nothing left to take over
_SURE, _NOTABLE_SHARE = 0.95, 0.02  # from which a change in the unassigned matters
_UNSEEN = 3.0  # the 95 % upper limit of a Poisson mean after a count of 0


@dataclass(frozen=True, slots=True)
class Rule:
    """What to judge from, and when to raise an alert."""

    window: int = 12  # steps
    min_count: float = 5  # of the part, in the region's `RECENT` steps
    probability: float = 0.95
    growth: float = 0.1  # in log odds per step
    share: float = 0


@dataclass(frozen=True, slots=True, eq=False)
class Forecaster:
    """An outlook of the parts that were counted, spread back over all d."""

    outlook: Outlook | None  # None with fewer than two
    counted: BoolArray  # (d,)
    samples: FloatArray  # (R,) in the `RECENT` steps

    def shares(self, ahead: float) -> FloatArray:
        """(3, R, d) As `Outlook.shares`. A part never seen has 0; with no samples all are NaN."""
        found = np.zeros((3, len(self.samples), len(self.counted)))
        unseen = _UNSEEN / (self.samples[:, np.newaxis] + _UNSEEN)
        found[2] = unseen
        if self.outlook is not None:
            found[:, :, self.counted] = self.outlook.shares(ahead)
        else:
            found[:, :, self.counted] = 1 - np.multiply.outer([0, 1, 0], unseen)
        return found if self.counted.any() else found * np.nan

    def growth(self) -> FloatArray:
        """(2, R, d) As `Outlook.growth`; NaN for a part never seen."""
        found = np.full((2, len(self.samples), len(self.counted)), np.nan)
        if self.outlook is not None:
            found[:, :, self.counted] = self.outlook.growth()
        return found

    def fitness(self, reference: int) -> FloatArray:
        """(3, d) The advantage over that part, with its lower and upper 95 % limits."""
        found = np.full((3, len(self.counted)), np.nan)
        if self.outlook is not None and self.counted[reference]:
            advantage, error = self.outlook.fitness(int(self.counted[:reference].sum()))
            found[:, self.counted] = advantage + np.outer([0, -REACH, REACH], error)
        return found


@dataclass(frozen=True, slots=True, eq=False)
class Verdicts:
    """Arrays of (R, d). Growth, its error and the probability are NaN for a part not judged."""

    share: FloatArray
    growth: FloatArray  # of the log odds against all other parts, per step
    error: FloatArray
    probability: FloatArray  # that the share rises
    alerts: BoolArray  # the thresholds are met
    holds: BoolArray  # an alert that has been raised may stay
    reported: BoolArray  # at least once lately, if anything was
    common: BoolArray  # seen often enough; judging a part takes as many samples of the rest
    masked: BoolArray  # unassigned and changing, and so left out of the others' growth
    spikes: BoolArray  # (R, steps) left out
    relabellings: list[Relabelling]


def judge_window(
    counts: FloatArray, times: FloatArray, rule: Rule, unassigned: IntArray
) -> tuple[Verdicts, Forecaster]:
    """From the (R, steps, d) counts and (R, steps) times of one window."""
    left_out = spikes(counts)
    counts, relabellings = undo_relabelling(np.where(left_out[..., np.newaxis], 0, counts))
    forecaster = _fit(counts, times)
    share, (growth, error) = forecaster.shares(0)[0], forecaster.growth()

    is_unassigned = np.isin(np.arange(counts.shape[2]), unassigned)
    is_changing = scipy.special.stdtr(FREEDOM, np.abs(growth) / error) >= _SURE
    peak = np.fmax(share, forecaster.shares(-RECENT)[0]) if len(unassigned) else share
    masked = is_unassigned & is_changing & (peak >= _NOTABLE_SHARE)
    if masked.any():
        assigned = _fit(np.where(is_unassigned, 0, counts), times).growth()
        replaced = masked.any(axis=1, keepdims=True) & ~is_unassigned
        growth, error = np.where(replaced, assigned, [growth, error])

    own = np.nansum(counts[:, -RECENT:], axis=1)
    rest = own.sum(axis=1, keepdims=True) - own
    common, judged = own >= rule.min_count, np.minimum(own, rest) >= rule.min_count
    if len(counts) > 1:
        judged |= np.minimum(own.sum(axis=0), rest.sum(axis=0)) >= _POOL_COUNT
    sampled = (np.nansum(counts[:, -RECENT:], axis=2) > 0)[..., np.newaxis]
    reported = (~np.isnan(counts[:, -RECENT:]) & sampled).any(axis=1) | ~sampled.any(axis=1)
    growth, error = np.where(judged & reported, [growth, error], np.nan)
    probability = scipy.special.stdtr(FREEDOM, growth / error)

    eligible = ~is_unassigned & (share >= rule.share) & (share < _ALL)
    # Among many rare parts, a few samples of one will now and then bunch up by chance.
    is_credible = (own.sum(axis=0) >= _POOL_COUNT) | (share >= _SIZEABLE)
    alerts = (
        eligible
        & common
        & is_credible
        & (probability >= rule.probability)
        & (growth >= rule.growth)
    )
    holds = (probability >= min(_HOLD_PROBABILITY, rule.probability)) & eligible
    holds &= growth >= _HOLD_GROWTH * rule.growth
    figures = (share, growth, error, probability, alerts, holds, reported, common, masked)
    return Verdicts(*figures, left_out, relabellings), forecaster


def _fit(counts: FloatArray, times: FloatArray) -> Forecaster:
    counted = np.nansum(counts, axis=(0, 1)) > 0
    outlook = fit_outlook(counts[:, :, counted], times) if counted.sum() > 1 else None
    return Forecaster(outlook, counted, np.nansum(counts[:, -RECENT:], axis=(1, 2)))
