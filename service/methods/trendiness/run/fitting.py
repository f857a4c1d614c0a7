"""The costly stages, each spread over workers: choosing a model, fitting it, and replaying it."""

import math
from dataclasses import dataclass

import numpy as np

from service.errors import InputError
from service.methods.steps import Steps
from service.methods.trendiness.prepare.limits import (
    fit_seconds,
    realtime_seconds,
    selection_seconds,
    size_problem,
)
from service.methods.trendiness.run.models import (
    candidates,
)
from service.methods.trendiness.schema import Options
from solvers import SolverError
from solvers.arrays import FloatArray
from solvers.trendiness import (
    Fit,
    Model,
    Search,
    Series,
    fit_series,
    prediction_error,
    realtime_tdi,
)

_TIE = 1e-4  # errors this close are equal, as those of "se" and of "rq" with a huge ν are
_ORIGIN_BATCHES = 64


@dataclass(frozen=True, slots=True)
class Score:
    """How one candidate did, or why it could not be tried."""

    model: Model
    mspe: float = math.nan
    log_likelihood: float = math.nan
    tdi: float = math.nan
    error: str | None = None


def fit_best(series: Series, params: Options, steps: Steps) -> tuple[Fit, list[Score]]:
    """The fit of the candidate that predicts best, and the scores of all of them."""
    models = candidates(params)
    if len(models) == 1:
        fit = _fit(series, models[0], steps)
        return fit, [steps.once(lambda: _score(fit, params))]
    seconds = selection_seconds(series.t, params)
    scores = steps.map(lambda model: _try(series, model, params), models, seconds=seconds)
    usable = [score for score in scores if score.error is None]
    if not usable:
        raise InputError(f"No model could be fitted. {scores[-1].error}")
    least = min(score.mspe for score in usable)
    chosen = next(score.model for score in usable if score.mspe <= least * (1 + _TIE))
    return _fit(series, chosen, steps), scores


def replay(fit: Fit, params: Options, steps: Steps) -> FloatArray:
    """TDI at each distinct time from the data up to it; NaN where those were still too few."""
    series, model, threshold = fit.posterior.series, fit.posterior.model, params.threshold
    if not params.realtime_refit:
        return fit.posterior.at(series.times, realtime=True).tdi(threshold)

    def refit(origins: FloatArray) -> FloatArray:
        window = params.realtime_window
        return realtime_tdi(series, model, origins, threshold=threshold, window=window)

    batches = np.array_split(series.times, min(_ORIGIN_BATCHES, len(series.times)))
    seconds = realtime_seconds(series.t, model.kernel, params)
    return np.concatenate(steps.map(refit, batches, seconds=seconds))


def _fit(series: Series, model: Model, steps: Steps) -> Fit:
    search, seconds = Search(series, model), fit_seconds(series.t, model.kernel)
    return search.conclude(steps.map(search.climb, search.starts(), seconds=seconds))


def _try(series: Series, model: Model, params: Options) -> Score:
    if problem := size_problem(model.kernel, len(series), params):
        return Score(model, error=problem)
    try:
        return _score(fit_series(series, model), params)
    except SolverError as error:
        return Score(model, error=str(error))


def _score(fit: Fit, params: Options) -> Score:
    posterior = fit.posterior
    mspe = prediction_error(posterior, params.selection, refit=params.selection_refit)
    return Score(posterior.model, mspe, fit.log_likelihood, posterior.tdi_now(params.threshold))
