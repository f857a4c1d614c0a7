"""Judging a trend filter: folds and held-out errors, grids and rules for λ, and resampling."""

from solvers.selection.folds import Split, hold_out, make_folds
from solvers.selection.grid import continue_grid, hp_grid, lambda_grid, psi_grid
from solvers.selection.noise import huber_threshold
from solvers.selection.resampling import resampler
from solvers.selection.rules import CvCurve, best_curve, cv_curve
from solvers.selection.turns import merge_knots

__all__ = [
    "CvCurve",
    "Split",
    "best_curve",
    "continue_grid",
    "cv_curve",
    "hold_out",
    "hp_grid",
    "huber_threshold",
    "lambda_grid",
    "make_folds",
    "merge_knots",
    "psi_grid",
    "resampler",
]
