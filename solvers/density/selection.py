"""Choosing the amount of smoothing, on a grid that does not depend on the unit of x."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import FloatArray
from solvers.density.smoother import Smoother
from solvers.errors import InvalidInputError

Criterion = Literal["cv", "gcv"]

TAUS = 10 ** np.linspace(-12, 2, 57)
TIE = 1e-9


@dataclass(frozen=True, slots=True, eq=False)
class Selection:
    """Means over the histograms, at each τ that leaves a degree of freedom to judge it by."""

    taus: FloatArray
    edf: FloatArray
    scores: FloatArray
    best: int

    @property
    def at_end(self) -> bool:
        """Whether the score was still falling where the grid stops."""
        return self.best in (0, len(self.taus) - 1)


def select_tau(
    smoothers: Sequence[Smoother], mean_weight: float, criterion: Criterion
) -> Selection:
    """One τ for all histograms: one each would put changes of smoothing into their series."""
    curve = []
    for tau in TAUS:
        scores = [smoother.scores(tau * mean_weight) for smoother in smoothers]
        spare = min(s.classes - one.edf.max() for s, one in zip(smoothers, scores, strict=True))
        score = np.concatenate([one.cv if criterion == "cv" else one.gcv for one in scores]).mean()
        if spare >= 1 - TIE and np.isfinite(score):
            curve.append((tau, np.concatenate([one.edf for one in scores]).mean(), score))
    if not curve:
        raise InvalidInputError("Too few classes carry weight to choose the smoothing; give alpha.")
    taus, edf, means = np.array(curve).T
    # An exact fit scores pure rounding at every τ, which is a tie as well.
    tied = means <= means.min() * (1 + TIE) + 1e-26
    return Selection(taus, edf, means, int(np.flatnonzero(tied)[-1]))
