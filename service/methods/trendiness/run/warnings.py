"""What a reader should know before trusting the answer."""

from collections.abc import Iterator, Sequence

import numpy as np

from service.methods.trendiness.prepare import Inputs
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.run.fitting import Score
from service.methods.trendiness.schema import Options
from service.methods.words import probability_text
from service.results import Notice
from solvers.constants import NO_ETI
from solvers.trendiness import Fit, Series, has_weekly_cycle
from solvers.trendiness.series import is_scant

_SMALL_COUNT, _RECENT = 10, 14  # the median that is small, and over how many last values
_BOUNDS = {
    ("alpha", "lower"): "the trend is slight beside the spread of the data",
    ("alpha", "upper"): "the trend strays very far from the mean; try a linear mean",
    ("rho", "lower"): "the trend is hard to tell from noise, and ETI counts noise as turns",
    ("rho", "upper"): "the trend is almost a straight line",
    ("nu", "lower"): "the trend varies on all time scales; try kernel matern52",
    ("nu", "upper"): "the rq kernel has become the se kernel, which does no harm",
    ("sigma", "lower"): "the trend passes through every value, so TDI may be overconfident",
    ("sigma", "upper"): "the trend is slight beside the noise",
}


def time_warnings(column: Column, inputs: Inputs) -> Iterator[Notice]:
    """With those of the screening."""
    yield from column.warnings
    if not np.diff(column.t).all():
        message = (
            "Values that share a time were taken as repeated measurements of it. "
            "If they belong to different series, set data.by or data.key."
        )
        yield Notice("tied_times", message)
    if max([column.t[-1], *(each[0] for each in column.set_aside)]) < inputs.last_x:
        message = "The last times of the table have no value, so the summary is of an earlier one."
        yield Notice("ends_early", message)


def data_warnings(
    column: Column, series: Series, inputs: Inputs, params: Options
) -> Iterator[Notice]:
    yield from time_warnings(column, inputs)
    are_counts = (column.y >= 0).all() and (column.y % 1 == 0).all()
    if are_counts and min(np.median(column.y), np.median(column.y[-_RECENT:])) < _SMALL_COUNT:
        message = (
            f"The values look like counts, many of them below {_SMALL_COUNT}, whose noise is far "
            "from normal. Treat TDI as rough, or set likelihood to counts."
        )
        yield Notice("small_counts", message)
    if not params.weekday and inputs.axis.unit == "day" and has_weekly_cycle(series.t, series.y):
        message = (
            "The values follow the day of the week, which passes for trend and inflates ETI. "
            "Set weekday to true, or preset to daily_counts."
        )
        yield Notice("weekly_cycle", message)


def fit_warnings(fit: Fit, scores: Sequence[Score], params: Options) -> Iterator[Notice]:
    if is_scant(fit.posterior.series, fit.posterior.model.degree) and params.inference == "ml":
        message = (
            "There are hardly more times than parameters, so TDI may be far too sure. "
            "Give a longer series, or set inference to bayes."
        )
        yield Notice("few_times", message)
    if not fit.posterior.model.has_curvature:
        yield Notice("no_eti", NO_ETI)
    if skipped := [score for score in scores if score.error]:
        message = f"{len(skipped)} of {len(scores)} models were not compared. {skipped[0].error}"
        yield Notice("models_skipped", message)
    if params.inference == "ml":  # the sampler weighs all the optima, and has no bounds but ρ's
        yield from _optimum_warnings(fit, params.threshold)


def request_warnings(params: Options) -> Iterator[Notice]:
    if params.realtime and not params.realtime_refit:
        message = (
            "Real-time TDI uses parameters estimated from the whole series, which leak later "
            "data. Set realtime_refit to true for what could have been known at the time."
        )
        yield Notice("realtime_leak", message)
    elif params.realtime and "auto" in (params.kernel, params.mean):
        message = "Real-time TDI uses the model that was chosen on the whole series."
        yield Notice("realtime_leak", message)
    if params.inference == "bayes" and params.prior == "paper":
        message = (
            "The paper's priors are centred on the estimates and have fixed scales that suit "
            "percentages by year. In other units the intervals are too narrow; use prior default."
        )
        yield Notice("paper_priors", message)


def _optimum_warnings(fit: Fit, threshold: float) -> Iterator[Notice]:
    best = fit.optima[0]
    if fit.rivals:
        rivals = "; ".join(
            f"log likelihood {rival.log_likelihood:.2f}, rho {rival.parameters.rho:.3g}, "
            f"TDI {probability_text(fit.posterior_at(rival).tdi_now(threshold))}"
            for rival in fit.rivals
        )
        message = (
            f"The data do not rule out rival optima ({rivals}) beside the best, whose log "
            f"likelihood is {best.log_likelihood:.2f}. See the table optima, or set inference to "
            "bayes, which weighs them all."
        )
        yield Notice("rival_optima", message)
    if fit.is_flat:
        message = (
            "The data look like noise about the mean. ETI and the crossings then count wiggles too "
            "small to matter, and the intervals are too narrow; inference bayes widens them."
        )
        yield Notice("no_trend", message)
    for name, side in () if fit.is_flat else best.on_bound:
        if (name, side) != ("sigma", "lower") or not fit.posterior.series.variances.any():
            message = f"The estimate of {name} is at its {side} bound: {_BOUNDS[name, side]}."
            yield Notice("parameter_on_bound", message)
    if not best.converged:
        message = "The search for the parameters stopped early. Give a start, or another kernel."
        yield Notice("not_converged", message)
