"""Judging a model by data it has not seen: prediction errors, and TDI as it stood at the time."""

from contextlib import suppress
from typing import Literal

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.errors import InvalidInputError, SolverError
from solvers.trendiness.fit import fit_series
from solvers.trendiness.model import Model
from solvers.trendiness.posterior import Posterior
from solvers.trendiness.series import Series, is_scant

Criterion = Literal["loo", "one_step"]


def prediction_error(posterior: Posterior, criterion: Criterion, *, refit: bool) -> float:
    """The mean squared error in predicting observations that are held out.

    Parameters
    ----------
    posterior : supplies the observations, the model and, without `refit`, the parameters.
    criterion : "loo" predicts each observation from all the others; "one_step" predicts each of the
        later half from those before it.
    refit : whether to estimate the parameters anew for each prediction, at the cost of one fit
        each. Otherwise they have seen the held-out observation, which flatters the model.
    """
    series, n = posterior.series, len(posterior.series)
    rows, first = np.arange(n), 0 if criterion == "loo" else n // 2
    if not refit:
        smoother = posterior.smoother
        errors = (
            smoother.leave_one_out_errors() if criterion == "loo" else smoother.one_step_errors()
        )
        return float(np.mean(errors[first:] ** 2))
    folds = ((i, rows != i if criterion == "loo" else rows < i) for i in range(first, n))
    return float(np.mean([_error(series, posterior.model, i, kept) ** 2 for i, kept in folds]))


def _error(series: Series, model: Model, row: int, kept: BoolArray) -> float:
    try:
        posterior = fit_series(series.take(kept), model).posterior
    except InvalidInputError as error:
        raise InvalidInputError(f"With observations held out to compare models: {error}") from error
    effect = 0.0 if series.weekdays is None else posterior.weekday_effects[series.weekdays[row]]
    return float(series.y[row] - posterior.at(series.t[row]).level[0] - effect)


def realtime_tdi(
    series: Series,
    model: Model,
    origins: FloatArray,
    *,
    threshold: float = 0.0,
    window: int | None = None,
) -> FloatArray:
    """TDI at each origin, from a new fit to the last `window` observations up to it.

    Nothing later is used, not even through the parameters. NaN where the data were too few.

    Parameters
    ----------
    series : all the observations, from `make_series`.
    model : the kernel and mean to fit at each origin.
    origins : (m,) the times to judge at. An observation made at an origin is known there.
    threshold : the slope, in units of y per unit of t, above which the trend counts as rising.
    window : the most observations in each fit; by default all those up to the origin.
    """
    values = np.full(len(origins), np.nan)
    for i, end in enumerate(series.t.searchsorted(origins, side="right")):
        known = series.take(slice(max(end - window, 0) if window else 0, end))
        if not is_scant(known, model.degree):
            with suppress(SolverError):  # the series may have been constant so far
                values[i] = fit_series(known, model).posterior.at(origins[i]).tdi(threshold)[0]
    return values
