"""Whole curves drawn from the posterior."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray
from solvers.constants import DENSE_LIMIT
from solvers.errors import InvalidInputError
from solvers.trendiness.engines.dense import DenseSmoother, cross_correlations
from solvers.trendiness.engines.query import Query
from solvers.trendiness.posterior import Posterior
from solvers.trendiness.problem import make_problem


@dataclass(frozen=True, slots=True, eq=False)
class Paths:
    level: FloatArray  # (count, m)
    slope: FloatArray  # (count, m) the derivatives of those same curves


def draw_paths(
    posterior: Posterior, times: FloatArray, count: int, rng: np.random.Generator
) -> Paths:
    """Draw level and slope jointly at m times, at a cost of m³.

    Parameters
    ----------
    posterior : the trend to draw from, fitted to at most 2,000 observations.
    times : (m,) where the curves are wanted, which may be between the observations or beyond them.
    count : the number of curves.
    rng : the source of random numbers, such as `np.random.default_rng(0)`.
    """
    if len(posterior.series) > DENSE_LIMIT:
        raise InvalidInputError(
            f"Paths can be drawn for at most {DENSE_LIMIT:,} observations. "
            "Fit only the last part of the series, or ask for none."
        )
    # Neighbouring points all but determine each other, so there is no Cholesky factor. Scaling to
    # correlations keeps the slope from drowning in the rounding of the level, whatever its units.
    covariance = _joint_covariance(posterior, times)
    sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-200))
    values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    root = sd[:, np.newaxis] * vectors * np.sqrt(np.maximum(values, 0))
    mean = posterior.at(times).mean[:, :2].T.ravel()
    draws = mean + rng.standard_normal((count, len(mean))) @ root.T
    return Paths(*np.hsplit(draws, 2))


def _joint_covariance(posterior: Posterior, times: FloatArray) -> FloatArray:
    """(2m, 2m) of the levels followed by the slopes."""
    series, model, parameters = posterior.series, posterior.model, posterior.parameters
    dense = Posterior(series, model, parameters, make_problem(series, model, dense=True))
    assert isinstance(dense.smoother, DenseSmoother)
    m = len(times)
    shape = (model.code, float(parameters.rho), float(parameters.nu))
    k = cross_correlations(*shape, *Query(times, times).lags)
    prior = np.block([[k[0::3], -k[1::3]], [k[1::3], -k[2::3]]])
    V = dense.smoother.projections(Query(series.t, times)).reshape(m, 3, -1)
    factors = dense.mean_uncertainty(
        series.trend_basis(model.degree, times), V @ dense.smoother.whitened.T
    )
    known, unknown = (np.vstack([rows[:, 0], rows[:, 1]]) for rows in (V, factors))
    return parameters.alpha**2 * (prior - known @ known.T + unknown @ unknown.T)
