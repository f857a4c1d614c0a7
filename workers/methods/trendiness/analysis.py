"""Everything about one series, from its values to its finding, tables and warnings."""

from datetime import date

import numpy as np

from service.methods.trendiness.columns import Column
from service.methods.trendiness.inputs import Inputs
from service.methods.trendiness.params import Time, TrendinessParams
from service.methods.trendiness.summary import Estimates, Finding, Sampling
from service.results import Result
from service.tables import TimeAxis
from solvers.arrays import FloatArray
from solvers.trendiness import Fit, Posterior
from solvers.trendiness.bayes import Sample
from workers.methods.trendiness.fit_tables import models_table, optima_table, parameters_table
from workers.methods.trendiness.fitting import fit_best, replay
from workers.methods.trendiness.models import series_of, transform_of
from workers.methods.trendiness.notices import data_notices, fit_notices, request_notices
from workers.methods.trendiness.reading import Reading, Request, read
from workers.methods.trendiness.tables import Tables, doubling_time
from workers.methods.trendiness.words import describe, label
from workers.steps import Steps


def analyse(
    column: Column, inputs: Inputs, params: TrendinessParams, steps: Steps
) -> Result[Finding]:
    series = series_of(column, params)
    fit, scores = fit_best(series, params, steps)
    realtime = replay(fit, params, steps) if params.realtime else None
    reading = read(fit, _request(fit.posterior, inputs, params), params)

    make = Tables(column, inputs, params, reading)
    tables = {
        **make.curves(),
        "crossings": make.crossings(),
        "eti": make.eti(),
        "models": models_table(column.name, scores, fit),
        "optima": optima_table(column.name, fit, reading, params.threshold),
    }
    if reading.sample is not None:
        tables["parameters"] = parameters_table(column.name, reading.sample, params.level)
    if params.weekday:
        tables["weekdays"] = make.weekdays()
    if realtime is not None:
        tables["realtime"] = make.realtime(realtime)
    if params.moments:
        tables["moments"] = make.moments()
    if params.paths:
        tables["paths"] = make.paths()
    warnings = [
        *data_notices(column, series, inputs, params),
        *fit_notices(fit, scores, params),
        *request_notices(params),
    ]
    return Result(_finding(column.name, fit, reading, inputs.axis, params), tables, warnings)


def _request(posterior: Posterior, inputs: Inputs, params: TrendinessParams) -> Request:
    first, last = posterior.series.t[[0, -1]].tolist()
    return Request(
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
    name: str, fit: Fit, reading: Reading, axis: TimeAxis, params: TrendinessParams
) -> Finding:
    series, model, now = reading.posterior.series, reading.posterior.model, reading.now
    tdi, *tdi_interval = reading.tdi[:, now].tolist()
    slope, *slope_interval = reading.slope[:, now].tolist()
    eti, *eti_interval = reading.eti[:, 0].tolist() if model.has_curvature else [None]
    tdi_mean = None if reading.mean_tdi is None else float(reading.mean_tdi[now])
    turn = next(reversed(reading.crossings[0.5]), None)
    x = [series.t[0], series.t[-1], turn.time if turn else None, *reading.crosspoint]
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
        fitted=transform_of(params).inverse(reading.level[0, [now]])[0],
        slope=slope,
        slope_interval=slope_interval,
        time_unit=axis.unit if axis.is_calendar else None,
        growth_rate=slope if grows else None,
        doubling_time=doubling_time(np.array([slope]))[0] if grows and slope else None,
        eti=eti,
        eti_interval=eti_interval or None,
        crosspoint=crosspoint,
        crosspoint_interval=crosspoint_interval or None,
        crosspoint_at_start=reading.crosspoint[0] == reading.request.window[0],
        last_turn=last_turn,
        last_turn_direction=turn and ("up" if turn.upward else "down"),
        kernel=model.kernel,
        mean=model.mean,
        observations=len(series),
        parameters=_estimates(reading.posterior),
        log_likelihood=fit.log_likelihood,
        sampling=reading.sample and _sampling(reading.sample),
    )
    flat = fit.is_flat and reading.sample is None
    return finding.model_copy(update={"text": describe(finding, since, params, flat)})


def _times(axis: TimeAxis, x: list[float | None]) -> list[Time | None]:
    labels = axis.labels(np.array(x, dtype=np.float64))
    return [time.isoformat() if isinstance(time, date) else time for time in labels]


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
