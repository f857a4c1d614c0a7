"""The tables that follow the trend through time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import combinations_with_replacement

import numpy as np
import polars as pl

from service.methods.trendiness.prepare import Inputs
from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.prepare.limits import PATH_TIMES
from service.methods.trendiness.run.indices import Indices
from service.methods.trendiness.run.models import transform_of
from service.methods.trendiness.run.stacking import Columns, band, floats, texts
from service.methods.trendiness.run.text import label
from service.methods.trendiness.schema import Finding, Options
from service.tables import TimeAxis
from solvers.arrays import BoolArray, FloatArray
from solvers.trendiness import Posterior, draw_paths

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DERIVATIVES = ("level", "slope", "curvature")
_PATH_PARAMETERS = 50  # Bayesian paths share this many draws, each of which costs a factorisation


def doubling_time(rate: FloatArray) -> FloatArray:
    return math.log(2) / np.where(np.abs(rate) > 1e-300, rate, np.nan)


def growth_rate(indices: Indices, params: Options) -> FloatArray | None:
    return indices.slope[0] if params.transform == "log" else indices.growth_rate


@dataclass(frozen=True, eq=False)
class Tables:
    column: Column
    inputs: Inputs
    params: Options
    indices: Indices

    def curves(self) -> dict[str, Columns]:
        """`trend` at the times of the table, and `between` them where they are far apart."""
        times, listed = (
            self.indices.wanted.times,
            np.zeros(len(self.indices.wanted.times), np.bool_),
        )
        listed[times.searchsorted(self.inputs.output_x)] = True
        curves, unlisted = self._curves(), ~listed
        trend = dict(
            time=times[listed],
            observed=self._observed(),
            **{title: values[listed] for title, values in curves.items()},
            **band("prediction", self._prediction(listed)),
            forecast=times[listed] > self.column.t[-1],
        )
        between = {title: values[unlisted] for title, values in {"time": times, **curves}.items()}
        return {"trend": trend, "between": between}

    def crossings(self) -> Columns:
        found = [(level, c) for level, each in self.indices.crossings.items() for c in each]
        return {
            "time": floats(crossing.time for _, crossing in found),
            "level": floats(level for level, _ in found),
            "direction": texts("up" if crossing.upward else "down" for _, crossing in found),
        }

    def eti(self) -> Columns:
        start, end = np.array(self.indices.wanted.intervals).T
        return dict(start=start, end=end, **band("eti", self.indices.eti))

    def weekdays(self, effects: FloatArray) -> Columns:
        occurs = np.isin(range(7), [] if self.column.weekdays is None else self.column.weekdays)
        return {"weekday": texts(_WEEKDAYS), "effect": np.where(occurs, effects, np.nan)}

    def outliers(self, found: Sequence[tuple[float, float, str]] = ()) -> Columns:
        """The values that were set aside, and those that a fit `found` and gave little weight."""
        rows = sorted([*self.column.set_aside, *found])
        times = floats(row[0] for row in rows)
        level = self.indices.level[0, self.indices.wanted.times.searchsorted(times)]
        return {
            "time": times,
            "observed": floats(row[1] for row in rows),
            "fitted": transform_of(self.params).inverse(level),
            "reason": texts(row[2] for row in rows),
        }

    def realtime(self, tdi: FloatArray) -> Columns:
        times = np.unique(self.column.t)
        return {
            "time": times,
            "realtime_tdi": tdi,
            "realtime_label": texts(label(p, self.params) for p in tdi.tolist()),
            "hindsight_tdi": self.indices.tdi[0, self.indices.wanted.times.searchsorted(times)],
        }

    def moments(self, posterior: Posterior) -> Columns:
        moments = posterior.at(self.inputs.output_x)
        columns = dict(zip(_DERIVATIVES, moments.mean.T, strict=True))
        for (a, first), (b, second) in combinations_with_replacement(enumerate(_DERIVATIVES), 2):
            title = f"var_{first}" if a == b else f"cov_{first}_{second}"
            columns[title] = moments.covariance[:, a, b]
        return dict(time=self.inputs.output_x, **columns)

    def paths(self, posterior: Posterior) -> Columns:
        count, times = self.params.paths, self.inputs.output_x[-PATH_TIMES:]
        sample, sources = self.indices.sample, [posterior]
        if sample is not None:
            draws = sample.spaced(min(count, _PATH_PARAMETERS))
            sources = [posterior.given(parameters) for parameters in draws]
        rng = np.random.default_rng(self.params.seed)
        shares = np.bincount(np.arange(count) % len(sources)).tolist()
        drawn = [draw_paths(s, times, k, rng) for s, k in zip(sources, shares, strict=True)]
        level = np.concatenate([each.level.ravel() for each in drawn])
        return {
            "path": np.repeat(np.arange(1, count + 1), len(times)),
            "time": np.tile(times, count),
            "fitted": transform_of(self.params).inverse(level),
            "slope": np.concatenate([each.slope.ravel() for each in drawn]),
        }

    def _curves(self) -> dict[str, FloatArray]:
        indices = self.indices
        columns = band("fitted", transform_of(self.params).inverse(indices.level))
        columns |= band("slope", indices.slope) | band("curvature", indices.curvature)
        columns |= band("tdi", indices.tdi) | band("local_eti", indices.local_eti)
        if indices.mean_tdi is not None:
            columns["tdi_mean"] = indices.mean_tdi
        if (rate := growth_rate(indices, self.params)) is not None:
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
        weekdays, posterior = self.inputs.output_weekdays, self.indices.posterior
        if weekdays is not None and posterior is not None:
            values = values + posterior.weekday_effects[weekdays]
        return transform_of(self.params).inverse(values)


def latest_table(findings: Sequence[Finding], axis: TimeAxis, params: Options) -> pl.DataFrame:
    """One row for each series, fitted or not."""

    dtype = axis.labels([]).dtype

    def words(field: str) -> pl.Series:
        return pl.Series([getattr(finding, field) for finding in findings], dtype=pl.String)

    def times(field: str) -> pl.Series:
        values = [getattr(finding, field) for finding in findings]
        if axis.is_calendar:
            values = [text and datetime.fromisoformat(text) for text in values]
        return pl.Series(values).cast(dtype)

    grows = params.transform == "log" or params.likelihood == "counts"
    figures = ["tdi", "tdi_mean"] if params.inference == "bayes" else ["tdi"]
    figures += ["fitted", "slope", *(["doubling_time"] if grows else []), "eti"]
    columns = {
        "series": words("name"),
        "time": times("time"),
        "label": words("label"),
        **{field: floats(getattr(finding, field) for finding in findings) for field in figures},
        "last_turn": times("last_turn"),
        "error": words("error"),
    }
    return pl.DataFrame(columns, nan_to_null=True)
