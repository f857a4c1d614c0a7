"""Observations, checked and sorted, and the design matrix of their mean."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.errors import InvalidInputError


@dataclass(frozen=True, eq=False)
class Series:
    """Built by `make_series`. Times ascend and may be tied; no value is missing."""

    t: FloatArray
    y: FloatArray
    variances: FloatArray  # known noise variances; zeros when there are none
    weekdays: IntArray | None  # 0 to 6, when the mean has weekday effects

    def __len__(self) -> int:
        return len(self.t)

    def take(self, rows: slice | BoolArray | IntArray) -> "Series":
        weekdays = None if self.weekdays is None else self.weekdays[rows]
        return Series(self.t[rows], self.y[rows], self.variances[rows], weekdays)

    @cached_property
    def times(self) -> FloatArray:
        """The distinct times."""
        return self.t[np.diff(self.t, prepend=-np.inf) > 0]

    @cached_property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.times)))

    @cached_property
    def centre(self) -> float:
        return float(self.t.mean())

    @property
    def span(self) -> float:
        return float(self.t[-1] - self.t[0])

    @cached_property
    def weekday_contrasts(self) -> FloatArray:
        """(7, d − 1) effects that sum to zero over the d weekdays that occur."""
        if self.weekdays is None:
            return np.zeros((7, 0))
        *days, last = np.unique(self.weekdays)
        return np.eye(7)[:, days] - np.eye(7)[:, [last]]

    def design(self, degree: int) -> FloatArray:
        """(q, n) H': the powers of t − mean(t), then the weekday contrasts."""
        powers = np.vander(self.t - self.centre, degree + 1, increasing=True).T
        if self.weekdays is not None:
            powers = np.vstack([powers, self.weekday_contrasts[self.weekdays].T])
        return np.ascontiguousarray(powers)

    def trend_basis(self, degree: int, times: FloatArray) -> FloatArray:
        """(m, 3, q) h and its first two derivatives. Weekday effects are no part of the trend."""
        x = times - self.centre
        basis = np.zeros((len(x), 3, degree + 1 + self.weekday_contrasts.shape[1]))
        basis[:, 0, 0] = 1
        if degree >= 1:
            basis[:, 0, 1], basis[:, 1, 1] = x, 1
        if degree == 2:
            basis[:, 0, 2], basis[:, 1, 2], basis[:, 2, 2] = x * x, 2 * x, 2
        return basis


def make_series(
    t: ArrayLike,
    y: ArrayLike,
    *,
    variances: ArrayLike | None = None,
    weekdays: ArrayLike | None = None,
) -> Series:
    """Check the observations, drop the rows where y is NaN and sort the rest by time.

    Parameters
    ----------
    t, y : (n,) times and values in any order. Times may be irregular or tied.
    variances : (n,) known noise variances of y, finite and not negative; 0 by default.
    weekdays : (n,) from 0 to 6, to give the mean weekday effects. By default it has none.
    """
    values = np.asarray(y, dtype=np.float64)
    times = np.asarray(t, dtype=np.float64)
    known = np.zeros_like(values) if variances is None else np.asarray(variances, dtype=np.float64)
    days = None if weekdays is None else np.asarray(weekdays, dtype=np.int64)
    if values.ndim != 1 or any(
        other is not None and other.shape != values.shape for other in (times, known, days)
    ):
        raise InvalidInputError("Give t, y, variances and weekdays as vectors of one length.")
    present = np.flatnonzero(~np.isnan(values))
    order = present[np.argsort(times[present], kind="stable")]
    series = Series(times, values, known, days).take(order)
    if not (np.isfinite(series.t).all() and np.isfinite(series.y).all()):
        raise InvalidInputError("A time is missing or a number is infinite; remove that row.")
    if not (np.isfinite(series.variances) & (series.variances >= 0)).all():
        raise InvalidInputError("A variance is missing or negative; give one for every value.")
    if series.weekdays is not None and not np.isin(series.weekdays, range(7)).all():
        raise InvalidInputError("Number the weekdays from 0 to 6.")
    return series


def fewest_times(series: Series, degree: int) -> int:
    """One for each coefficient of the mean and each of up to four covariance parameters."""
    return degree + 1 + series.weekday_contrasts.shape[1] + 4


def is_scant(series: Series, degree: int) -> bool:
    """Whether a fit has so few times to spare that it often mistakes noise for a sure trend."""
    return not len(series) or len(series.times) < fewest_times(series, degree) + 5


def require_estimable(series: Series, degree: int) -> None:
    """Refuse data from which no covariance can be learnt."""
    needed = fewest_times(series, degree) if len(series) else degree + 5
    if len(series.times) < needed:
        raise InvalidInputError(
            f"The series has values at {len(series.times)} times, and this model needs at least "
            f"{needed}. Give a longer series."
        )
    spread = np.ptp(series.y)
    if spread <= 1e-14 * np.abs(series.y).max():
        raise InvalidInputError(
            "The series is constant, so it has no trend to estimate. "
            "Check the column, or give a period in which it varies."
        )
    if not (1e-60 < spread < 1e60 and 1e-30 < series.span < 1e30):
        raise InvalidInputError("The values or times are extremely large or small; rescale them.")
    if series.weekdays is not None and not series.weekday_contrasts.size:
        raise InvalidInputError("All times fall on one weekday; turn weekday effects off.")
    if degree or series.weekdays is not None:
        H, y = series.design(degree).T, series.y - series.y.mean()
        H = H / np.abs(H).max(axis=0)
        if np.abs(y - H @ np.linalg.lstsq(H, y)[0]).max() < 1e-10 * spread:
            raise InvalidInputError(
                "The mean fits the series exactly, which leaves no noise to judge a trend by. "
                "Use a constant mean without weekday effects."
            )
