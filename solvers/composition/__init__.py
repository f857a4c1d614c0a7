"""Compositions: log-ratio coordinates, the views of a fit, and the treatment of zeros."""

from solvers.composition.coordinates import (
    close,
    clr,
    clr_to_log_odds,
    clr_to_shares,
    ilr,
    ilr_to_clr,
    pivot_basis,
)
from solvers.composition.views import (
    balance,
    first_pivot,
    growth_advantage,
    logratio,
    slopes,
    symmetric_pivot,
)
from solvers.composition.zeros import (
    absent_stretches,
    add_pseudocount,
    interpolate_gaps,
    mask_gaps,
    sampling_interval,
)

__all__ = [
    "absent_stretches",
    "add_pseudocount",
    "balance",
    "close",
    "clr",
    "clr_to_log_odds",
    "clr_to_shares",
    "first_pivot",
    "growth_advantage",
    "ilr",
    "ilr_to_clr",
    "interpolate_gaps",
    "logratio",
    "mask_gaps",
    "pivot_basis",
    "sampling_interval",
    "slopes",
    "symmetric_pivot",
]
