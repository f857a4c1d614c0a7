"""Compile, or load from the cache, every kernel of this package."""

import numpy as np

from solvers.trendiness import Model, fit_trendiness
from solvers.trendiness.bayes.priors import make_prior
from solvers.trendiness.bayes.target import Target


def warm() -> None:
    t = np.arange(8.0)
    for model in (Model("se"), Model("matern52")):
        fit = fit_trendiness(t, np.sin(t) + t % 2, model)
        fit.posterior.tdi_now()
    Target(fit, make_prior("default", fit)).guide(np.zeros((1, 3)))
