"""The trend and its indices, in one form for both kinds of inference."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from service.methods.trendiness.inputs import Interval
from service.methods.trendiness.params import TrendinessParams
from solvers.arrays import FloatArray
from solvers.trendiness import (
    CURVATURE,
    LEVEL,
    SLOPE,
    Crossing,
    Fit,
    Posterior,
    crossings,
    crosspoint,
    eti,
)
from solvers.trendiness.bayes import Sample, sample_posterior, summarise
from solvers.trendiness.moments import normal_band
from solvers.trendiness.turns import interpolated_crossings


@dataclass(frozen=True, slots=True, eq=False)
class Request:
    times: FloatArray  # (m,) ascending
    intervals: Sequence[Interval]  # for ETI; the first is that of the data
    window: Interval  # for the crosspoint


@dataclass(frozen=True, slots=True, eq=False)
class Reading:
    """A band has three rows: estimate, lower and upper. An index has only the first under `ml`."""

    request: Request
    posterior: Posterior  # at the likeliest parameters, or at their posterior medians
    level: FloatArray
    prediction: FloatArray
    slope: FloatArray
    curvature: FloatArray
    tdi: FloatArray
    local_eti: FloatArray
    eti: FloatArray  # a column for each interval
    crossings: dict[float, list[Crossing]]  # by level of TDI, over the data
    crosspoint: list[float | None]
    mean_tdi: FloatArray | None = None
    sample: Sample | None = None

    @property
    def now(self) -> int:
        """The column of the last observation."""
        return int(self.request.times.searchsorted(self.posterior.series.t[-1]))


def read(fit: Fit, request: Request, params: TrendinessParams) -> Reading:
    return (_read_bayes if params.inference == "bayes" else _read_ml)(fit, request, params)


def _levels(params: TrendinessParams) -> list[float]:
    return sorted({0.5, *params.crossing_levels})


def _read_ml(fit: Fit, request: Request, params: TrendinessParams) -> Reading:
    posterior, u, window = fit.posterior, params.threshold, request.window
    moments = posterior.at(request.times)
    local, counts = np.full(len(request.times), np.nan), np.full(len(request.intervals), np.nan)
    if posterior.model.has_curvature:
        local = moments.local_eti(u)
        counts = np.array([eti(posterior, each, threshold=u) for each in request.intervals])
    found = {level: crossings(posterior, threshold=u, level=level) for level in _levels(params)}
    in_window = (
        crossings(posterior, window, threshold=u) if params.crosspoint_window else found[0.5]
    )
    starts_above = posterior.at(window[0]).score(u)[0] >= 0
    spread = moments.prediction_sd(fit.parameters.sigma)
    return Reading(
        request=request,
        posterior=posterior,
        level=moments.band(LEVEL, params.level),
        prediction=normal_band(moments.level, spread, params.level),
        slope=moments.band(SLOPE, params.level),
        curvature=moments.band(CURVATURE, params.level),
        tdi=moments.tdi(u)[np.newaxis],
        local_eti=local[np.newaxis],
        eti=counts[np.newaxis],
        crossings=found,
        crosspoint=[crosspoint(in_window, window, starts_above=starts_above)],
    )


def _read_bayes(fit: Fit, request: Request, params: TrendinessParams) -> Reading:
    sample = sample_posterior(fit, params.prior, draws=params.draws, seed=params.seed)
    curves = summarise(
        fit.posterior,
        sample,
        np.append(request.times, request.window),
        request.intervals,
        threshold=params.threshold,
        coverage=params.level,
    )
    grid, (median, lower, upper) = curves.times, curves.score
    asked, window_start = grid.searchsorted(request.times), grid.searchsorted(request.window[0])
    first, last = request.intervals[0]
    data = (first <= grid) & (grid <= last)

    def crosspoint_of(score: FloatArray) -> float | None:
        found = interpolated_crossings(grid, score)
        return crosspoint(found, request.window, starts_above=score[window_start] >= 0)

    return Reading(
        request=request,
        posterior=fit.posterior.given(sample.medians),
        level=curves.level[:, asked],
        prediction=curves.prediction[:, asked],
        slope=curves.slope[:, asked],
        curvature=curves.curvature[:, asked],
        tdi=ndtr(curves.score[:, asked]),
        local_eti=curves.local_eti[:, asked],
        eti=curves.eti,
        crossings={
            level: interpolated_crossings(grid[data], median[data] - ndtri(level))
            for level in _levels(params)
        },
        # The upper curve of TDI is the first to reach a half.
        crosspoint=[crosspoint_of(score) for score in (median, upper, lower)],
        mean_tdi=curves.mean_tdi[asked],
        sample=sample,
    )
