"""Tuning and judging a trend filter: cross-validation, the rules for λ, and bootstrap bands."""

from solvers.selection.bands import Bands, bootstrap_bands
from solvers.selection.folds import Split, hold_out, make_folds
from solvers.selection.grid import continue_grid, hp_grid, lambda_grid, psi_grid
from solvers.selection.noise import huber_threshold
from solvers.selection.resampling import resampler
from solvers.selection.rules import CvCurve, best_curve, cv_curve
from solvers.selection.sweep import Candidate, Sweep
from solvers.selection.tuning import CrossValidatedTrend, TunedFit, cross_validate_trend, tune
from solvers.selection.turns import merge_knots

__all__ = [
    "Bands",
    "Candidate",
    "CrossValidatedTrend",
    "CvCurve",
    "Split",
    "Sweep",
    "TunedFit",
    "best_curve",
    "bootstrap_bands",
    "continue_grid",
    "cross_validate_trend",
    "cv_curve",
    "hold_out",
    "hp_grid",
    "huber_threshold",
    "lambda_grid",
    "make_folds",
    "merge_knots",
    "psi_grid",
    "resampler",
    "tune",
]
