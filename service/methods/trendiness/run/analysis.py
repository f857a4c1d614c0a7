"""Everything about one series, from its values to its finding, tables and warnings."""

import numpy as np

from service.methods.steps import Steps
from service.methods.trendiness.prepare import Inputs
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.run.fit_tables import models_table, optima_table, parameters_table
from service.methods.trendiness.run.fitting import fit_best, replay
from service.methods.trendiness.run.indices import Indices, Wanted, read_indices
from service.methods.trendiness.run.models import series_of, transform_of
from service.methods.trendiness.run.tables import Tables, doubling_time
from service.methods.trendiness.run.text import describe, label
from service.methods.trendiness.run.warnings import data_warnings, fit_warnings, request_warnings
from service.methods.trendiness.schema import Estimates, Finding, Sampling, TrendinessParams
from service.methods.words import Time, json_time
from service.results import Result
from service.tables import TimeAxis
from solvers.arrays import FloatArray
from solvers.trendiness import Fit, Posterior
from solvers.trendiness.bayes import Sample


def analyse(
    column: Column, inputs: Inputs, params: TrendinessParams, steps: Steps
) -> Result[Finding]:
    series = series_of(column, params)
    fit, scores = fit_best(series, params, steps)
    realtime = replay(fit, params, steps) if params.realtime else None
    indices = read_indices(fit, _wanted(fit.posterior, inputs, params), params)

    make = Tables(column, inputs, params, indices)
    tables = {
        **make.curves(),
        "crossings": make.crossings(),
        "eti": make.eti(),
        "models": models_table(column.name, scores, fit),
        "optima": optima_table(column.name, fit, indices, params.threshold),
    }
    if indices.sample is not None:
        tables["parameters"] = parameters_table(column.name, indices.sample, params.level)
    if params.weekday:
        tables["weekdays"] = make.weekdays()
    if realtime is not None:
        tables["realtime"] = make.realtime(realtime)
    if params.moments:
        tables["moments"] = make.moments()
    if params.paths:
        tables["paths"] = make.paths()
    warnings = [
        *data_warnings(column, series, inputs, params),
        *fit_warnings(fit, scores, params),
        *request_warnings(params),
    ]
    return Result(_finding(column.name, fit, indices, inputs.axis, params), tables, warnings)


def _wanted(posterior: Posterior, inputs: Inputs, params: TrendinessParams) -> Wanted:
    first, last = posterior.series.t[[0, -1]].tolist()
    return Wanted(
        times=np.union1d(inputs.output_x, _finer_times(posterior, inputs.output_x, params)),
        intervals=[(first, last), *inputs.eti_intervals],
        window=inputs.crosspoint_window or ((first + last) / 2, last),
    )


def _finer_times(posterior: Posterior, times: FloatArray, params: TrendinessParams) -> FloatArray:
    """Times within the gaps that a plot would show: wide ones, and those in which TDI leaps."""
    gaps = np.diff(times)
    coarse = gaps > gaps.sum() / 60
    if len(times) < 500:
        coarse |= np.abs(np.diff(posterior.at(times).tdi(params.threshold))) > 0.15
    pieces = 4 if params.inference == "bayes" else 8  # each time is paid for in every draw
    offsets = np.outer(gaps[coarse], np.arange(1, pieces) / pieces)
    return (times[:-1][coarse, np.newaxis] + offsets).ravel()


def _finding(
    name: str, fit: Fit, indices: Indices, axis: TimeAxis, params: TrendinessParams
) -> Finding:
    series, model, now = indices.posterior.series, indices.posterior.model, indices.now
    tdi, *tdi_interval = indices.tdi[:, now].tolist()
    slope, *slope_interval = indices.slope[:, now].tolist()
    eti, *eti_interval = indices.eti[:, 0].tolist() if model.has_curvature else [None]
    tdi_mean = None if indices.mean_tdi is None else float(indices.mean_tdi[now])
    turn = next(reversed(indices.crossings[0.5]), None)
    x = [series.t[0], series.t[-1], turn.time if turn else None, *indices.crosspoint]
    since, time, last_turn, crosspoint, *crosspoint_interval = _times(axis, x)
    grows = params.transform == "log"
    finding = Finding(
        text="",
        name=name,
        time=time,
        tdi=tdi,
        tdi_interval=tdi_interval or None,
        tdi_mean=tdi_mean,
        label=label(tdi if tdi_mean is None else tdi_mean, params),
        fitted=transform_of(params).inverse(indices.level[0, [now]])[0],
        slope=slope,
        slope_interval=slope_interval,
        time_unit=axis.unit if axis.is_calendar else None,
        growth_rate=slope if grows else None,
        doubling_time=doubling_time(np.array([slope]))[0] if grows and slope else None,
        eti=eti,
        eti_interval=eti_interval or None,
        crosspoint=crosspoint,
        crosspoint_interval=crosspoint_interval or None,
        crosspoint_at_start=indices.crosspoint[0] == indices.wanted.window[0],
        last_turn=last_turn,
        last_turn_direction=turn and ("up" if turn.upward else "down"),
        kernel=model.kernel,
        mean=model.mean,
        observations=len(series),
        parameters=_estimates(indices.posterior),
        log_likelihood=fit.log_likelihood,
        sampling=indices.sample and _sampling(indices.sample),
    )
    flat = fit.is_flat and indices.sample is None
    return finding.model_copy(update={"text": describe(finding, since, params, flat)})


def _times(axis: TimeAxis, x: list[float | None]) -> list[Time | None]:
    labels = axis.labels(np.array(x, dtype=np.float64))
    return [time and json_time(time) for time in labels]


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
