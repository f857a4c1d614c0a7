"""What a forward search returns. Rows count from 0, and distances are not squared."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.forward_search.culprits import Culprits
from solvers.forward_search.decision import Decision


@dataclass(frozen=True, slots=True, eq=False)
class Band:
    """Envelopes at the six `LEVELS` for a clean sample of `size` rows."""

    size: int
    steps: IntArray
    values: FloatArray  # (steps, levels)


@dataclass(frozen=True, slots=True, eq=False)
class CleanFit:
    """The rows that were not flagged, and every row as seen from them."""

    mean: FloatArray  # (v,) for compositions, of the coordinates in `helmert_basis`
    covariance: FloatArray  # (v, v)
    centre: FloatArray  # (parts,) the mean again, or for compositions the shares it stands for
    distances: FloatArray  # (n,)
    residuals: FloatArray  # (n, parts) for compositions, of the centred log-ratios
    culprits: Culprits


@dataclass(frozen=True, slots=True, eq=False)
class ForwardSearch:
    outliers: IntArray  # increasing; empty also after an exact fit, which gives no verdict
    decision: Decision | None  # None after an exact fit
    clean: CleanFit | None  # likewise
    exact_fit: IntArray | None  # rows, 60 % or more, that share a hyperplane or a point

    steps: IntArray  # the subset sizes m, without those at which the subset is singular
    d_min: FloatArray  # (steps,) the distance of the nearest row outside the subset
    units: FloatArray  # (envelopes.steps,) Aitchison: the subset's root total variance; else 1
    envelopes: Band
    resuperimposed: Band | None  # for N*, when there is a signal

    initial_subset: IntArray
    moves: IntArray  # (moves, 3): the subset's size after the step, the row, +1 in or -1 out
    entry_steps: IntArray  # (n,) the subset's size when each row last entered
    values: FloatArray  # (n, parts) as searched
    replaced: BoolArray  # (n, parts) zeros that were replaced through their detection limit
    coordinates: int  # v
    repeated_share: float  # of rows with an identical twin

    @property
    def status(self) -> Literal["clean", "outliers", "exact_fit"]:
        if self.decision is None:
            return "exact_fit"
        return "outliers" if len(self.outliers) else "clean"

    @property
    def flags(self) -> BoolArray:
        """(n,) which rows are outliers."""
        return np.isin(np.arange(len(self.entry_steps)), self.outliers)
