"""The options and the summary of `trendiness`."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from service.methods.alerts import SeriesAlert
from service.methods.base import Params
from service.methods.words import CUTOFFS, Time
from service.results import Summary
from solvers.constants import NO_ETI, Kernel, Mean

Probability = Annotated[float, Field(gt=0, lt=1)]
Scale = Annotated[float, Field(ge=1e-60, le=1e60)]

TOO_RARE = "too rare to judge"

Kernels = Literal["se", "rq", "matern32", "matern52", "auto"]
Means = Literal["constant", "linear", "quadratic", "auto"]
Transforms = Literal["none", "log", "logit", "arcsine"]
Likelihood = Literal["normal", "counts"]

_DEFAULTS = {"kernel": "rq", "mean": "constant", "transform": "none", "weekday": False}
_PRESET = {"transform": "log", "kernel": "matern52", "weekday": True, "min_rho": 2}
# The options of the normal likelihood, with the values that suit counts as well.
_NORMAL_ONLY: dict[str, tuple[Any, ...]] = {
    "kernel": (None, "matern52"),
    "mean": (None, "constant"),
    "transform": (None, "none", "log"),
    "inference": ("ml",),
    "prior": ("default",),
    **dict.fromkeys(["offset", "paths", "moments", "selection_refit"], (0,)),
    **dict.fromkeys(["variances", "min_rho", "integrate_mean", "fixed", "start"], (None,)),
}


class CovarianceValues(Params):
    """Values for any of the covariance parameters."""

    alpha: Scale | None = None
    """The standard deviation of the trend about its mean, on the transformed scale."""
    rho: Scale | None = None
    """The length scale of the trend, in time units."""
    nu: float | None = Field(None, ge=0.01, le=1e6)
    """The shape of the `rq` kernel; large values make it `se`."""
    sigma: float | None = Field(None, ge=0, le=1e60)
    """The standard deviation of the noise beyond any known variances, on the transformed scale."""


class TrendinessParams(Params):
    """The model, how it is fitted, and what is read from it."""

    preset: Literal["daily_counts"] | None = None
    """`daily_counts` gives slopes as growth rates, and keeps weekdays out of the trend."""
    likelihood: Likelihood | None = None
    """Left out, `counts` if the values are counts and the request names no model of its own."""
    screen: bool | None = None
    """Leave out codes, odd last values and overlapping means. Default: unless a model is named."""
    kernel: Kernels | None = None
    """The kind of trend, by default `rq`. Matérn takes any length; `auto` compares predictions."""
    mean: Means | None = None
    """What the trend reverts to: by default `constant`, or `auto` with `kernel: auto`."""
    inference: Literal["ml", "bayes"] = "ml"
    """`ml` plugs in the likeliest parameters; `bayes` samples them and gives TDI an interval."""
    transform: Transforms | None = None
    """The scale to model on: `none` (default), `log` for rates, `logit` or `arcsine` for shares."""
    offset: float = Field(0, ge=0, le=1e60)
    """Added before a log or logit, so that zeros can be used; 1 is usual for counts."""
    maximum: Scale = 1
    """The whole of which the values are shares, for `logit` and `arcsine`: 100 for percentages."""
    weekday: bool | None = None
    """Keep an effect for each day of the week out of the trend. Default: for daily counts."""
    variances: str | list[str] | None = None
    """The column of known noise variances, in the values' units squared; or one per series."""
    drop_last: int = Field(0, ge=0, le=1000)
    """Leave this many last times out of the fit, because their values are still incomplete."""

    threshold: float = Field(0, ge=-1e60, le=1e60)
    """The slope that counts as rising, on the transformed scale per time unit."""
    horizon: int = Field(0, ge=0, le=1000)
    """Forecast this many typical time steps beyond the table."""
    predict_at: list[Time] = Field([], max_length=1000)
    """Further times at which to give the trend."""
    eti_intervals: list[tuple[Time, Time]] = Field([], max_length=50)
    """Pairs of start and end over which to count turns, besides the whole of the data."""
    crosspoint_window: tuple[Time, Time] | None = None
    """The start and end of the search for the crosspoint. Default: the later half of the data."""
    crossing_levels: list[Probability] = Field([], max_length=10)
    """Levels of TDI whose crossings are listed, besides 0.5."""
    cutoffs: list[Probability] = Field(list(CUTOFFS), min_length=4, max_length=4)
    """The highest TDI labelled declining, likely declining, not changing and likely growing."""
    level: float = Field(0.95, ge=0.5, le=0.999)
    """The probability that each interval holds."""
    alert_probability: float = Field(0.95, ge=0.5, lt=1)
    """An alert needs at least this TDI."""
    alert_growth: float = Field(0, ge=0, le=100)
    """An alert needs at least this growth rate: the slope over the level, per time unit."""
    min_count: float = Field(10, ge=0, le=1e15)
    """With fewer cases in the last 14 days, or four other steps, counts are too rare to judge."""
    realtime: bool = False
    """Add the table `realtime`: TDI at each time from the data up to that time alone."""
    realtime_refit: bool = True
    """Re-estimate the parameters at each time, as counts always are. If false it is quick, but
    they leak later data."""
    realtime_window: int | None = Field(None, ge=20, le=10**6)
    """Refit to only this many trailing observations. Default: all, or 90 for counts."""
    paths: int = Field(0, ge=0, le=1000)
    """Draw this many curves, with their slopes, from the posterior."""
    moments: bool = False
    """Add the table `moments`: the joint posterior of level, slope and curvature (`ml` only)."""

    selection: Literal["loo", "one_step"] = "loo"
    """How `auto` scores a model: by leaving one out, or by predicting one step ahead."""
    selection_refit: bool = False
    """Re-estimate the parameters for each held-out value: fairer, at the cost of a fit each."""
    min_rho: float | None = Field(None, ge=0.05, le=1e6)
    """The shortest length scale, by default 0.25 typical time steps. Use 2 for unattended runs."""
    integrate_mean: bool | None = None
    """Count the uncertainty of the mean's coefficients. Default: unless the mean is constant."""
    fixed: CovarianceValues | None = None
    """Parameters that are given and not estimated."""
    start: CovarianceValues | None = None
    """Where the search for the parameters starts, in place of the grid of starts."""
    prior: Literal["default", "paper"] = "default"
    """For `bayes`: priors scaled to the data, or Jensen and Ekstrøm's about the ML estimates."""
    draws: int = Field(10_000, ge=400, le=100_000)
    """For `bayes`: the number of draws, over four chains. Under 2,000 seldom suffice."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The seed of the sampler and of the paths."""

    @property
    def names_a_model(self) -> bool:
        return bool(self.kernel or self.mean or self.transform or self._normal_only())

    def settle(self, *, are_counts: bool, is_daily: bool) -> "Options":
        """With the defaults that follow from the preset and from the data."""
        chosen = "counts" if are_counts and not self.names_a_model else "normal"
        likelihood = self.likelihood or chosen
        defaults: dict[str, Any] = _DEFAULTS | {"min_rho": 0.25} | (_PRESET if self.preset else {})
        if likelihood == "counts":
            defaults |= {"kernel": "matern52", "weekday": is_daily, "min_rho": None}
        if self.kernel == "auto":
            defaults["mean"] = "auto"
        defaults["screen"] = likelihood == "counts" or not self.names_a_model
        given = {name: value for name, value in self if value is not None}
        return Options(**defaults | given | {"likelihood": likelihood})

    def _normal_only(self) -> list[str]:
        return [name for name, suit in _NORMAL_ONLY.items() if getattr(self, name) not in suit]

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if any(low >= high for low, high in pairwise(self.cutoffs)):
            raise ValueError("cutoffs must ascend, as 0.1, 0.25, 0.75, 0.9 do")
        transform = self.transform or ("log" if self.preset else "none")
        kernel = self.kernel or ("matern52" if self.preset else "rq")
        if self.likelihood == "counts" and (unsuited := self._normal_only()):
            raise ValueError(f"{unsuited[0]} needs the normal likelihood; leave one of them out")
        if self.eti_intervals and self.kernel == "matern32":
            raise ValueError(NO_ETI)
        if self.offset and transform not in ("log", "logit"):
            raise ValueError("offset needs the log or logit transform; set one or leave it out")
        if self.maximum != 1 and transform not in ("logit", "arcsine"):
            raise ValueError(
                "maximum needs the logit or arcsine transform; set one or leave it out"
            )
        if self.prior != "default" and self.inference != "bayes":
            raise ValueError("a prior needs inference 'bayes'; set that or leave it out")
        if kernel not in ("rq", "auto") and any(v and v.nu for v in (self.fixed, self.start)):
            raise ValueError("only the rq kernel has the parameter nu; leave it out")
        if self.realtime_window and not (self.realtime and self.realtime_refit):
            raise ValueError("realtime_window needs realtime and realtime_refit; set both")
        if self.moments and self.inference == "bayes":
            raise ValueError("a Bayesian posterior is not Gaussian; ask for paths, not moments")
        return self


class Options(TrendinessParams):
    """A request's options once the data have settled them."""

    likelihood: Likelihood
    screen: bool
    kernel: Kernels
    mean: Means
    transform: Transforms
    weekday: bool


class _Figures(BaseModel):
    model_config = Summary.model_config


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
    """For counts or on the log scale, the exponential rate of growth per time unit."""
    doubling_time: float | None = None
    """For counts or on the log scale, in time units. A negative value is a halving time."""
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
    likelihood: Likelihood | None = None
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
    """The finding for a single series. With several, only `text`, `series` and `alerts`."""

    series: list[Finding] = []  # noqa: RUF012
    """With several series, the finding for each."""
    alerts: list[SeriesAlert] = []  # noqa: RUF012
    """New ones first, then those that continue and those that have ended."""
