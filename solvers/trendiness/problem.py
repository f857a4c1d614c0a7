"""A series and a model laid out for compiled code, with the cheapest exact engine chosen."""

from typing import NamedTuple, Protocol

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.constants import DENSE_LIMIT, ROWS_FOR_A_GAP
from solvers.errors import InvalidInputError
from solvers.trendiness.engines.dense import DenseSmoother, distinct_lags
from solvers.trendiness.engines.query import Query
from solvers.trendiness.engines.state_space import MarkovSmoother
from solvers.trendiness.model import NUGGET, Model, Parameters
from solvers.trendiness.series import Series

DENSE, TOEPLITZ, MARKOV = range(3)


class Problem(NamedTuple):
    code: int  # of the kernel
    engine: int
    t: FloatArray
    columns: FloatArray  # (q + 1, n) the design, then y − offset
    offset: float  # the mean of y, taken out so that a large level costs no digits
    variances: FloatArray
    lags: FloatArray  # these two as `distinct_lags` gives them; empty for MARKOV
    lag_index: IntArray


class ConditionedProcess(Protocol):
    """The process with mean 0 and α = 1, conditioned on each of p columns."""

    whitened: FloatArray  # (p, n) L⁻¹ times the columns

    def at(self, query: Query) -> tuple[FloatArray, FloatArray]:
        """(m, 3, p) means and (m, 3, 3) covariances of level, slope and curvature."""

    def one_step_errors(self) -> FloatArray:
        """The last column less its prediction from the earlier observations."""

    def leave_one_out_errors(self) -> FloatArray:
        """The last column less its prediction from all the other observations."""


def make_problem(series: Series, model: Model, *, dense: bool = False) -> Problem:
    """`dense` forgoes the structured engines, as posterior paths must."""
    t, offset = series.t, float(series.y.mean())
    engine, lags, lag_index = MARKOV, np.empty(0), np.empty(0, dtype=np.int64)
    if dense or not model.is_markov:
        if len(t) > DENSE_LIMIT:
            raise InvalidInputError(
                f"The {model.kernel} kernel takes at most {DENSE_LIMIT:,} observations, and the "
                f"series has {len(t):,}. Use kernel matern52, which has no limit, or fit only the "
                "last part of the series."
            )
        slots = np.rint((t - t[0]) / series.spacing).astype(np.int64)
        lags = np.linspace(0, series.span, min(slots[-1] + 1, len(t) + len(t) // ROWS_FOR_A_GAP))
        is_on_grid = slots[-1] < len(lags) and np.diff(slots).all()
        is_on_grid = is_on_grid and np.ptp(t - lags[slots]) <= 1e-10 * series.spacing
        if is_on_grid and np.ptp(series.variances) == 0 and not dense:
            later, earlier = np.tril_indices(len(t))
            engine, lag_index = TOEPLITZ, slots[later] - slots[earlier]
        else:
            engine, (lags, lag_index) = DENSE, distinct_lags(t)
    columns = np.vstack([series.design(model.degree), series.y - offset])
    return Problem(model.code, engine, t, columns, offset, series.variances, lags, lag_index)


def smooth(
    problem: Problem, parameters: Parameters, *, with_design: bool = False
) -> ConditionedProcess:
    """Condition on the residuals y − Hβ, which come last, and if asked on the design as well."""
    design = problem.columns[:-1]
    residuals = problem.columns[-1:] - (parameters.beta @ design - problem.offset)
    columns = np.vstack([design, residuals]) if with_design else residuals
    noise = (problem.variances + parameters.sigma**2) / parameters.alpha**2 + NUGGET
    code, rho, nu = problem.code, float(parameters.rho), float(parameters.nu)
    if problem.engine == MARKOV:
        return MarkovSmoother(code, rho, problem.t, noise, columns)
    lags = (problem.lags, problem.lag_index)
    return DenseSmoother(code, rho, nu, noise, columns, lags)
