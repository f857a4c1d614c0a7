"""The headline figures of `trendiness`."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from service.methods.trendiness.params import Kernel, Mean, Time
from service.results import Summary


class _Figures(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Estimates(_Figures):
    """On the transformed scale: the likeliest values, or for `bayes` the posterior medians."""

    beta: list[float]
    """The coefficients of the mean, in powers of the time less its average."""
    alpha: float
    """The standard deviation of the trend about the mean."""
    rho: float
    """The length scale, in time units."""
    nu: float | None
    """The shape of the `rq` kernel."""
    sigma: float
    """The standard deviation of the noise, beyond any known variances."""


class Sampling(_Figures):
    """How well the chains mixed, each figure for the parameter that did worst."""

    r_hat: float
    ess_bulk: float
    ess_tail: float
    acceptance: float


class Finding(Summary):
    """What was found in one series. Intervals of TDI, ETI and the crosspoint are for `bayes`."""

    name: str | None = None
    error: str | None = None
    """Why this series, one of several, has no fit."""
    time: Time | None = None
    """The last time with a value that was used. TDI, label, level and slope hold at this time."""
    tdi: float | None = None
    """The Trend Direction Index: the probability that the slope exceeds the threshold."""
    tdi_interval: tuple[float, float] | None = None
    tdi_mean: float | None = None
    """For `bayes`, where `tdi` is the median over the draws, their mean. The label follows it."""
    label: str | None = None
    fitted: float | None = None
    """The level of the trend, in the units of the data."""
    slope: float | None = None
    """On the transformed scale, per time unit."""
    slope_interval: tuple[float, float] | None = None
    time_unit: str | None = None
    """Such as `day` or `week`; null when the times are plain numbers."""
    growth_rate: float | None = None
    """On the log scale, the exponential rate of growth per time unit."""
    doubling_time: float | None = None
    """On the log scale, in time units. A negative value is a halving time."""
    eti: float | None = None
    """The Expected Trend Instability: the expected number of turns over the data."""
    eti_interval: tuple[float, float] | None = None
    crosspoint: Time | None = None
    """The earliest time in the crosspoint window at which TDI is at least a half."""
    crosspoint_interval: tuple[Time | None, Time | None] | None = None
    crosspoint_at_start: bool | None = None
    """TDI was already above a half when the window began, so the crosspoint is no turn."""
    last_turn: Time | None = None
    """When TDI last passed a half: since when the series has had its present direction."""
    last_turn_direction: Literal["up", "down"] | None = None
    kernel: Kernel | None = None
    mean: Mean | None = None
    observations: int | None = None
    parameters: Estimates | None = None
    log_likelihood: float | None = None
    """The greatest that was found, for the transformed values."""
    sampling: Sampling | None = None

    @property
    def chance(self) -> float:
        """The probability that the label follows; -1 for a series without a fit."""
        return next((p for p in (self.tdi_mean, self.tdi) if p is not None), -1.0)


class TrendinessSummary(Finding):
    """The finding for a single series. With several, only `text` and `series` are filled."""

    series: list[Finding] = []  # noqa: RUF012
    """With several series, the finding for each."""


def percent(probability: float) -> str:
    """Never 0 or 100: no model is that sure."""
    if 0.001 <= probability <= 0.999:
        return f"{100 * probability:.1f} %"
    return "over 99.9 %" if probability > 0.5 else "under 0.1 %"
