"""The options and the verdict of a surveillance job."""

from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from service.methods.base import Params
from service.methods.compositional_trend.schema import CompositionParams
from service.methods.filtering.schema import Positive
from service.methods.surveillance.words import Pace
from service.methods.words import Time
from service.results import Summary
from solvers.constants import FEWEST_TIMES

_FEWEST_REFITS = 20


class SurveillanceParams(Params):
    zeros: Literal["sampling", "missing"] = "sampling"
    """What a zero is: a part not in the sample (`sampling`), or a gap in reporting (`missing`)."""
    sample_size: Positive | str | None = None
    """For shares or percentages, the number of samples in a row, or the column that holds it."""
    alert_probability: float = Field(0.9999, ge=0.5, lt=1)
    """An alert needs at least this probability that the part's share is rising."""
    alert_growth: float = Field(0.1, ge=0, le=100)
    """An alert needs at least this growth advantage, in log odds per typical time step."""
    alert_share: float = Field(0, ge=0, le=1)
    """An alert needs at least this share of the latest sample."""
    min_count: Positive = 10
    """A part seen fewer times than this in the last four time steps is too rare to judge."""
    window: int = Field(12, ge=FEWEST_TIMES, le=1000)
    """Direction and growth are judged from this many of the latest times."""
    lam: Positive | None = Field(None, alias="lambda", title="Lambda")
    """How smooth the curves are; alerts do not depend on it. Left out, it is cross-validated."""
    bootstrap: int = Field(100, ge=0, le=5000)
    """The number of bootstrap refits behind the 95 % bands of the shares; 0 for none."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The seed of the bootstrap."""

    @model_validator(mode="after")
    def _check_bootstrap(self) -> Self:
        if 0 < self.bootstrap < _FEWEST_REFITS:
            raise ValueError(f"set bootstrap to at least {_FEWEST_REFITS}, or to 0 for no bands")
        return self

    @property
    def trend(self) -> CompositionParams:
        """The fit behind the curves. Its coarse search is finer than a reader could tell."""
        shared = self.model_dump(include={"zeros", "sample_size", "lam", "bootstrap", "seed"})
        return CompositionParams(
            loss="multinomial", grid_size=16, folds=5, tolerance=1e-5, **shared
        )


Label = Literal[
    "growing",
    "likely growing",
    "no clear change",
    "likely declining",
    "declining",
    "dominant",
    "too rare to judge",
    "not reported",
]


class Alert(BaseModel):
    """A part that is growing beyond the thresholds, or was in the schedule's previous run."""

    model_config = Summary.model_config

    part: str
    state: Literal["new", "continuing", "ended"]
    """Against the schedule's last successful run; without one, every alert is new."""
    raised: Time | None
    """The last time of the data in the run that first raised it."""
    share: float | None
    """The current fitted share; null if the part has left the table."""
    growth: float | None
    """The slope of its log odds against all other parts, per unit of time."""
    probability: float | None
    """That its share is rising."""
    text: str
    """The alert in a sentence or two."""


class SurveillanceSummary(Summary):
    headline: str
    """The verdict in one line."""
    time: Time
    """The last time with counts, at which the verdict holds."""
    time_unit: str
    """The unit of time in which growth is stated; "1" when the times are plain numbers."""
    time_step: float
    """The typical distance between two times, in that unit."""
    alerts: list[Alert]
    """New ones first, then those that continue and those that have ended."""
    labels: dict[str, Label]
    """Each part's direction in words. `dominant` has too few other samples to compare it with."""
    suspect_times: list[Time]
    """The times whose counts look like data errors; the table `outliers` describes them."""
    dispersion: float
    """How many times more the recent counts vary than sampling alone explains; at least 1."""
    lam: float = Field(alias="lambda", title="Lambda")
    """The weight of the penalty that smoothed the curves."""
    gap: float
    """The relative duality gap of that fit."""

    @property
    def pace(self) -> Pace:
        return Pace(self.time_unit, self.time_step)
