"""The verdict of a surveillance job."""

from typing import Literal

from pydantic import BaseModel, Field

from service.methods.surveillance.words import Pace
from service.methods.trendiness.params import Time
from service.results import Summary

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
