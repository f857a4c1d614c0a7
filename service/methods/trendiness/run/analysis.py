"""One series under the normal likelihood, from its values to its finding, tables and warnings."""

import numpy as np

from service.methods.steps import Steps
from service.methods.trendiness.prepare import Inputs
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.run.finding import make_finding
from service.methods.trendiness.run.fit_tables import models_table, optima_table, parameters_table
from service.methods.trendiness.run.fitting import fit_best, replay
from service.methods.trendiness.run.indices import Wanted, read_indices
from service.methods.trendiness.run.models import series_of
from service.methods.trendiness.run.stacking import Analysis, Columns
from service.methods.trendiness.run.tables import Tables
from service.methods.trendiness.run.warnings import data_warnings, fit_warnings, request_warnings
from service.methods.trendiness.schema import Estimates, Finding, Options, Sampling
from solvers.arrays import FloatArray
from solvers.trendiness import Posterior
from solvers.trendiness.bayes import Sample


def analyse(column: Column, inputs: Inputs, params: Options, steps: Steps) -> Analysis:
    series = series_of(column, params)
    fit, scores = fit_best(series, params, steps)
    realtime = replay(fit, params, steps) if params.realtime else None
    times = np.union1d(inputs.output_x, _finer_times(fit.posterior, inputs.output_x, params))
    indices = read_indices(fit, Wanted.of(column, inputs, times), params)

    posterior = indices.posterior
    assert posterior is not None
    make = Tables(column, inputs, params, indices)
    tables: dict[str, Columns] = {
        **make.curves(),
        "crossings": make.crossings(),
        "eti": make.eti(),
        "outliers": make.outliers(),
        "models": models_table(scores, fit),
        "optima": optima_table(fit, indices, params.threshold),
    }
    if indices.sample is not None:
        tables["parameters"] = parameters_table(indices.sample, params.level)
    if params.weekday:
        tables["weekdays"] = make.weekdays(posterior.weekday_effects)
    if realtime is not None:
        tables["realtime"] = make.realtime(realtime)
    if params.moments:
        tables["moments"] = make.moments(posterior)
    if params.paths:
        tables["paths"] = make.paths(posterior)
    warnings = [
        *data_warnings(column, series, inputs, params),
        *fit_warnings(fit, scores, params),
        *request_warnings(params),
    ]
    model = Finding(
        text="",
        kernel=posterior.model.kernel,
        mean=posterior.model.mean,
        parameters=_estimates(posterior),
        log_likelihood=fit.log_likelihood,
        sampling=indices.sample and _sampling(indices.sample),
    )
    is_flat = fit.is_flat and indices.sample is None
    return Analysis(make_finding(column, inputs, indices, model, is_flat=is_flat), tables, warnings)


def _finer_times(posterior: Posterior, times: FloatArray, params: Options) -> FloatArray:
    """Times within the gaps that a plot would show: wide ones, and those in which TDI leaps."""
    gaps = np.diff(times)
    coarse = gaps > gaps.sum() / 60
    if len(times) < 500:
        coarse |= np.abs(np.diff(posterior.at(times).tdi(params.threshold))) > 0.15
    pieces = 4 if params.inference == "bayes" else 8  # each time is paid for in every draw
    offsets = np.outer(gaps[coarse], np.arange(1, pieces) / pieces)
    return (times[:-1][coarse, np.newaxis] + offsets).ravel()


def _estimates(posterior: Posterior) -> Estimates:
    found, model = posterior.parameters, posterior.model
    return Estimates(
        beta=found.beta[: model.degree + 1].tolist(),
        alpha=found.alpha,
        rho=found.rho,
        nu=found.nu if model.kernel == "rq" else None,
        sigma=found.sigma,
    )


def _sampling(sample: Sample) -> Sampling:
    worst = sample.worst
    return Sampling(
        r_hat=worst.r_hat,
        ess_bulk=worst.bulk_ess,
        ess_tail=worst.tail_ess,
        acceptance=sample.acceptance,
    )
