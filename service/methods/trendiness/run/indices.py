"""The trend and its indices, in one form for both kinds of inference."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from service.methods.trendiness.prepare import Inputs, Interval
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.schema import Options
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
class Wanted:
    times: FloatArray  # (m,) ascending
    intervals: Sequence[Interval]  # for ETI; the first is that of the data
    window: Interval  # for the crosspoint

    @classmethod
    def of(cls, column: Column, inputs: Inputs, times: FloatArray) -> "Wanted":
        first, last = column.t[[0, -1]].tolist()
        window = inputs.crosspoint_window or ((first + last) / 2, last)
        return cls(times, [(first, last), *inputs.eti_intervals], window)


@dataclass(frozen=True, slots=True, eq=False)
class Indices:
    """A band has three rows: estimate, lower and upper. An index has only the first under `ml`."""

    wanted: Wanted
    level: FloatArray
    prediction: FloatArray
    slope: FloatArray
    curvature: FloatArray
    tdi: FloatArray
    local_eti: FloatArray
    eti: FloatArray  # a column for each interval
    crossings: dict[float, list[Crossing]]  # by level of TDI, over the data
    crosspoint: list[float | None]
    posterior: Posterior | None = None  # at the likeliest or the median parameters; not for counts
    growth_rate: FloatArray | None = None  # for counts, whatever the scale of the slope
    mean_tdi: FloatArray | None = None
    sample: Sample | None = None

    @property
    def now(self) -> int:
        """The column of the last observation."""
        return int(self.wanted.times.searchsorted(self.wanted.intervals[0][1]))


def read_indices(fit: Fit, wanted: Wanted, params: Options) -> Indices:
    return (_read_bayes if params.inference == "bayes" else _read_ml)(fit, wanted, params)


def tdi_levels(params: Options) -> list[float]:
    return sorted({0.5, *params.crossing_levels})


def _read_ml(fit: Fit, wanted: Wanted, params: Options) -> Indices:
    posterior, u, window = fit.posterior, params.threshold, wanted.window
    moments = posterior.at(wanted.times)
    local, counts = np.full(len(wanted.times), np.nan), np.full(len(wanted.intervals), np.nan)
    if posterior.model.has_curvature:
        local = moments.local_eti(u)
        counts = np.array([eti(posterior, each, threshold=u) for each in wanted.intervals])
    found = {level: crossings(posterior, threshold=u, level=level) for level in tdi_levels(params)}
    in_window = (
        crossings(posterior, window, threshold=u) if params.crosspoint_window else found[0.5]
    )
    starts_above = posterior.at(window[0]).score(u)[0] >= 0
    spread = moments.prediction_sd(fit.parameters.sigma)
    return Indices(
        wanted=wanted,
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


def _read_bayes(fit: Fit, wanted: Wanted, params: Options) -> Indices:
    sample = sample_posterior(fit, params.prior, draws=params.draws, seed=params.seed)
    curves = summarise(
        fit.posterior,
        sample,
        np.append(wanted.times, wanted.window),
        wanted.intervals,
        threshold=params.threshold,
        coverage=params.level,
    )
    grid, (median, lower, upper) = curves.times, curves.score
    asked, window_start = grid.searchsorted(wanted.times), grid.searchsorted(wanted.window[0])
    first, last = wanted.intervals[0]
    data = (first <= grid) & (grid <= last)

    def crosspoint_of(score: FloatArray) -> float | None:
        found = interpolated_crossings(grid, score)
        return crosspoint(found, wanted.window, starts_above=score[window_start] >= 0)

    return Indices(
        wanted=wanted,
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
            for level in tdi_levels(params)
        },
        # The upper curve of TDI is the first to reach a half.
        crosspoint=[crosspoint_of(score) for score in (median, upper, lower)],
        mean_tdi=curves.mean_tdi[asked],
        sample=sample,
    )
