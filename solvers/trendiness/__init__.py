"""Gaussian-process trends: the probability of a rise (TDI) and the number of turns (ETI).

fit = fit_trendiness(t, y, Model("matern52", min_rho=2), variances=v)
fit.posterior.tdi_now()          # the probability that y is rising at the last time
fit.posterior.at(t).band(SLOPE)  # the slope and its 95 % interval
crossings(fit.posterior)         # when it turned
eti(fit.posterior)               # how often it is expected to have turned
"""

from solvers.trendiness.fit import Fit, Optimum, Search, fit_series, fit_trendiness
from solvers.trendiness.model import KERNELS, MEANS, Guess, Model, Parameters
from solvers.trendiness.moments import CURVATURE, LEVEL, SLOPE, Moments
from solvers.trendiness.paths import Paths, draw_paths
from solvers.trendiness.posterior import Posterior
from solvers.trendiness.refits import prediction_error, realtime_tdi
from solvers.trendiness.series import Series, make_series
from solvers.trendiness.transforms import Transform
from solvers.trendiness.turns import Crossing, crossings, crosspoint, eti
from solvers.trendiness.weekdays import has_weekly_cycle

__all__ = [
    "CURVATURE",
    "KERNELS",
    "LEVEL",
    "MEANS",
    "SLOPE",
    "Crossing",
    "Fit",
    "Guess",
    "Model",
    "Moments",
    "Optimum",
    "Parameters",
    "Paths",
    "Posterior",
    "Search",
    "Series",
    "Transform",
    "crossings",
    "crosspoint",
    "draw_paths",
    "eti",
    "fit_series",
    "fit_trendiness",
    "has_weekly_cycle",
    "make_series",
    "prediction_error",
    "realtime_tdi",
]
