"""One search with its envelopes and verdict: what real and simulated samples have in common."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.errors import InvalidInputError
from solvers.forward_search.aitchison import AitchisonEnvelopes
from solvers.forward_search.decision import Decision, decide
from solvers.forward_search.degeneracy import fits_exactly
from solvers.forward_search.envelopes import LEVELS, Envelopes, MahalanobisEnvelopes
from solvers.forward_search.path import SearchPath, trace_path
from solvers.forward_search.sample import Sample, first_monitored
from solvers.forward_search.start import initial_rows, rank_rows


@dataclass(frozen=True, slots=True, eq=False)
class Monitoring:
    """In the units of the sample's points."""

    path: SearchPath
    envelopes: Envelopes
    steps: IntArray  # the monitored steps whose subset is not singular
    bounds: FloatArray  # (steps, levels) envelopes for the whole sample
    decision: Decision | None  # None after an exact fit
    exact_fit: IntArray | None  # the rows of a singular subset that holds most of the sample


def monitor(sample: Sample, initial_subset: Sequence[int] | None = None) -> Monitoring:
    """Search the sample and judge its curve."""
    n, v = sample.points.shape
    ranking = rank_rows(sample)
    path = trace_path(sample, ranking, initial_rows(sample, ranking, initial_subset))
    envelopes: Envelopes = MahalanobisEnvelopes(v)
    if sample.metric == "aitchison":
        envelopes = AitchisonEnvelopes(path.eigenvalues(sample.points, first_monitored(n)))
    monitored = np.arange(first_monitored(n), n)
    regular = ~np.isnan(path.d_min[monitored])
    steps, singular = monitored[regular], monitored[~regular]
    bounds = np.full((n, len(LEVELS)), np.nan)
    bounds[steps] = envelopes(steps, n, LEVELS)

    for size in (*singular[-1:], *singular[:1]):
        rows = np.flatnonzero(path.subset(size))
        if fits_exactly(sample.points[rows], sample.metric):
            return Monitoring(path, envelopes, steps, bounds[steps], None, rows)
    # Any singular step left is the work of wild rows, and harmless if they were flagged before it.
    decision = decide(path.d_min, bounds, envelopes) if len(steps) else None
    if decision is None or (singular <= decision.clean_size).any():
        raise InvalidInputError(
            "Many rows lie so far from the others that the covariance is singular to working "
            "precision; look for codes such as 99999999, or take logarithms."
        )
    return Monitoring(path, envelopes, steps, bounds[steps], decision, None)
