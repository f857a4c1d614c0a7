"""The tables that follow the trend through time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import polars as pl

from service.methods.trendiness.prepare import Inputs
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.prepare.limits import PATH_TIMES
from service.methods.trendiness.run.indices import Indices
from service.methods.trendiness.run.models import transform_of
from service.methods.trendiness.run.text import label
from service.methods.trendiness.schema import Finding, TrendinessParams
from service.tables import TimeAxis
from solvers.arrays import BoolArray, FloatArray
from solvers.trendiness import draw_paths

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DERIVATIVES = ("level", "slope", "curvature")
_PATH_PARAMETERS = 50  # Bayesian paths share this many draws, each of which costs a factorisation


def doubling_time(rate: FloatArray) -> FloatArray:
    return math.log(2) / np.where(np.abs(rate) > 1e-300, rate, np.nan)


@dataclass(frozen=True, eq=False)
class Tables:
    column: Column
    inputs: Inputs
    params: TrendinessParams
    indices: Indices

    def curves(self) -> dict[str, pl.DataFrame]:
        """`trend` at the times of the table, and `between` them where they are far apart."""
        axis, times = self.inputs.axis, self.indices.wanted.times
        listed: BoolArray = np.isin(times, self.inputs.output_x, assume_unique=True)
        curves = self._curves()
        trend = self._frame(
            time=axis.labels(times[listed]),
            observed=self._observed(),
            **{title: values[listed] for title, values in curves.items()},
            **band("prediction", self._prediction(listed)),
            forecast=times[listed] > self.column.t[-1],
        )
        between = self._frame(
            time=replace(axis, has_clock=True).labels(times[~listed]),
            **{title: values[~listed] for title, values in curves.items()},
        )
        return {"trend": trend.select("time", pl.exclude("time")), "between": between}

    def crossings(self) -> pl.DataFrame:
        found = [(level, c) for level, each in self.indices.crossings.items() for c in each]
        return self._frame(
            time=self.inputs.axis.labels([crossing.time for _, crossing in found]),
            level=floats(level for level, _ in found),
            direction=texts("up" if crossing.upward else "down" for _, crossing in found),
        )

    def eti(self) -> pl.DataFrame:
        start, end = map(self.inputs.axis.labels, np.array(self.indices.wanted.intervals).T)
        return self._frame(start=start, end=end, **band("eti", self.indices.eti))

    def weekdays(self) -> pl.DataFrame:
        posterior = self.indices.posterior
        occurs = posterior.series.weekday_contrasts.any(axis=1)
        effects = np.where(occurs, posterior.weekday_effects, np.nan)
        return self._frame(weekday=texts(_WEEKDAYS), effect=effects)

    def realtime(self, tdi: FloatArray) -> pl.DataFrame:
        times = self.indices.posterior.series.times
        return self._frame(
            time=self.inputs.axis.labels(times),
            realtime_tdi=tdi,
            realtime_label=texts(label(p, self.params) for p in tdi.tolist()),
            hindsight_tdi=self.indices.tdi[0, self.indices.wanted.times.searchsorted(times)],
        )

    def moments(self) -> pl.DataFrame:
        moments = self.indices.posterior.at(self.inputs.output_x)
        columns = dict(zip(_DERIVATIVES, moments.mean.T, strict=True))
        for (a, first), (b, second) in combinations_with_replacement(enumerate(_DERIVATIVES), 2):
            title = f"var_{first}" if a == b else f"cov_{first}_{second}"
            columns[title] = moments.covariance[:, a, b]
        return self._frame(time=self.inputs.axis.labels(self.inputs.output_x), **columns)

    def paths(self) -> pl.DataFrame:
        count, times = self.params.paths, self.inputs.output_x[-PATH_TIMES:]
        posterior, sample = self.indices.posterior, self.indices.sample
        sources = [posterior]
        if sample is not None:
            draws = sample.spaced(min(count, _PATH_PARAMETERS))
            sources = [posterior.given(parameters) for parameters in draws]
        rng = np.random.default_rng(self.params.seed)
        shares = np.bincount(np.arange(count) % len(sources)).tolist()
        drawn = [draw_paths(s, times, k, rng) for s, k in zip(sources, shares, strict=True)]
        level = np.concatenate([each.level.ravel() for each in drawn])
        return self._frame(
            path=np.repeat(np.arange(1, count + 1), len(times)),
            time=self.inputs.axis.labels(np.tile(times, count)),
            fitted=transform_of(self.params).inverse(level),
            slope=np.concatenate([each.slope.ravel() for each in drawn]),
        )

    def _frame(self, **columns: Any) -> pl.DataFrame:
        return frame(self.column.name, **columns)

    def _curves(self) -> dict[str, FloatArray]:
        indices = self.indices
        columns = band("fitted", transform_of(self.params).inverse(indices.level))
        columns |= band("slope", indices.slope) | band("curvature", indices.curvature)
        columns |= band("tdi", indices.tdi) | band("local_eti", indices.local_eti)
        if indices.mean_tdi is not None:
            columns["tdi_mean"] = indices.mean_tdi
        if self.params.transform == "log":
            rate = indices.slope[0]
            columns |= {"growth_rate": rate, "doubling_time": doubling_time(rate)}
        return columns

    def _observed(self) -> FloatArray:
        """The mean of the values at each time."""
        present, size = ~np.isnan(self.column.shown), len(self.inputs.output_x)
        slots = self.inputs.output_x.searchsorted(self.inputs.axis.x[present])
        counts = np.bincount(slots, minlength=size)
        sums = np.bincount(slots, self.column.shown[present], size)
        return sums / np.where(counts, counts, np.nan)

    def _prediction(self, listed: BoolArray) -> FloatArray:
        """Where a new value would fall; unknown when each comes with a variance of its own."""
        values = self.indices.prediction[:, listed]
        if self.column.variances is not None:
            return np.full_like(values, np.nan)
        if (weekdays := self.inputs.output_weekdays) is not None:
            values = values + self.indices.posterior.weekday_effects[weekdays]
        return transform_of(self.params).inverse(values)


def latest_table(
    findings: Sequence[Finding], axis: TimeAxis, params: TrendinessParams
) -> pl.DataFrame:
    """One row for each series, fitted or not."""

    dtype = axis.labels([]).dtype

    def times(field: str) -> pl.Series:
        values = [getattr(finding, field) for finding in findings]
        if axis.is_calendar:
            values = [text and datetime.fromisoformat(text) for text in values]
        return pl.Series(values).cast(dtype)

    figures = ["tdi", "tdi_mean"] if params.inference == "bayes" else ["tdi"]
    figures += ["fitted", "slope", *(["doubling_time"] if params.transform == "log" else []), "eti"]
    columns = {
        "series": texts(finding.name for finding in findings),
        "time": times("time"),
        "label": texts(finding.label for finding in findings),
        **{field: floats(getattr(finding, field) for finding in findings) for field in figures},
        "last_turn": times("last_turn"),
        "error": texts(finding.error for finding in findings),
    }
    return pl.DataFrame(columns, nan_to_null=True)


def frame(name: str, **columns: pl.Series | np.ndarray[Any, Any]) -> pl.DataFrame:
    """The columns, after one that names the series; NaN becomes null."""
    height = len(next(iter(columns.values())))
    series = pl.Series([name]).new_from_index(0, height)
    return pl.DataFrame({"series": series, **columns}, nan_to_null=True)


def band(title: str, rows: FloatArray) -> dict[str, FloatArray]:
    """The column of an estimate and, if there are three rows, those of its interval."""
    return dict(zip((title, f"{title}_lower", f"{title}_upper"), rows, strict=False))


def floats(values: Iterable[float | None]) -> FloatArray:
    return np.array(list(values), dtype=np.float64)


def texts(values: Iterable[str | None]) -> pl.Series:
    return pl.Series(list(values), dtype=pl.String)
