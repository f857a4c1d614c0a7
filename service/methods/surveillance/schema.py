"""The options and the verdict of a surveillance job."""

from typing import Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from service.methods.alerts import State
from service.methods.base import Params
from service.methods.compositional_trend.schema import CompositionParams
from service.methods.filtering.schema import Positive, Turns, with_default_turns
from service.methods.surveillance.words import Pace
from service.methods.words import Time
from service.results import Summary
from solvers.constants import FEWEST_TIMES

_FEWEST_REFITS = 20
FORMER_PROBABILITY = 0.9999  # the default of release 0.1, which its stored schedules hold


class SurveillanceParams(Params):
    zeros: Literal["sampling", "missing"] = "sampling"
    """What a zero is: a part not in the sample (`sampling`), or a gap in reporting (`missing`)."""
    sample_size: Positive | str | None = None
    """For shares or percentages, the number of samples in a row, or the column that holds it."""
    pool: bool = False
    """With `data.by`, fit the groups together: one with few samples then learns from the others."""
    horizon: int = Field(4, ge=0, le=52)
    """How many steps to forecast. A step is a week, unless the table is coarser or undated."""
    predict_at: list[Time] = Field([], max_length=200)
    """Further times to forecast, from the time of the verdict on."""
    reference: str | None = None
    """The part against which fitness is given. Default: the largest."""
    parents: dict[str, str] | Literal["dotted"] | None = None
    """Each lineage's parent, or `dotted` if that of A.1.2 is A.1. Rare ones join their family."""
    curves: bool = True
    """Draw the past, date its turns and look for data errors. If false, the verdict alone."""
    replay: int = Field(0, ge=0, le=520)
    """Show what the verdict would have been in each of this many last steps, and how it scored."""
    alert_probability: float = Field(0.95, ge=0.5, lt=1)
    """An alert needs at least this probability that the share rises over the next two steps."""
    alert_growth: float = Field(0.1, ge=0, le=100)
    """An alert needs at least this growth advantage, in log odds per step."""
    alert_share: float = Field(0, ge=0, le=1)
    """An alert needs at least this current share."""
    min_count: Positive | None = None
    """An alert needs this many samples of the part in the last four steps: 5, or 3 with `pool`."""
    window: int = Field(12, ge=FEWEST_TIMES, le=1000)
    """The verdict rests on this many of the latest steps, of which the older count for less."""
    lam: Positive | None = Field(None, alias="lambda", title="Lambda")
    """How smooth the curves are; alerts do not depend on it. Left out, it is cross-validated."""
    turns: Turns | None = None
    """`tested` turns, or with a given lambda by default the `knots` of the curves."""
    bootstrap: int = Field(100, ge=0, le=5000)
    """The number of bootstrap refits behind the 95 % bands of the shares; 0 for none."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The seed of the bootstrap."""

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        given = with_default_turns(given)
        if given.get("min_count") is None:
            return given | {"min_count": 3 if given.get("pool") else 5}
        return given

    @model_validator(mode="after")
    def _check_bootstrap(self) -> Self:
        if 0 < self.bootstrap < _FEWEST_REFITS:
            raise ValueError(f"set bootstrap to at least {_FEWEST_REFITS}, or to 0 for no bands")
        return self

    @property
    def trend(self) -> CompositionParams:
        """The fit behind the curves. Its coarse search is finer than a reader could tell."""
        shared = self.model_dump(
            include={"zeros", "sample_size", "lam", "turns", "bootstrap", "seed"}
        )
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
    """A part that is growing beyond the thresholds, or was at the time before."""

    model_config = Summary.model_config

    part: str
    state: State
    """New is the first after four steps without one: in a schedule's runs, or else in the data."""
    raised: Time | None
    """The time of the verdict that first raised it. Outside a schedule, at most four steps ago."""
    share: float | None
    """The current share; null if the part has left the table."""
    growth: float | None
    """The slope of its log odds against all other parts, per unit of time."""
    probability: float | None
    """That its share rises over the next two steps."""
    text: str
    """The alert in a sentence or two."""


class ReplayScore(BaseModel):
    """How the past verdicts did. A share rose if the next four steps top the last two."""

    model_config = Summary.model_config

    steps: int
    alerts: int
    """New alerts whose outcome is known."""
    false_alerts: int
    """Those after which the share did not rise."""
    probabilities: int
    """Those with a known outcome, and with 10 recent samples of the part and of the rest."""
    brier: float | None
    """Their mean squared error. Always answering 50 % scores 0.25."""


class SurveillanceSummary(Summary):
    headline: str
    """The verdict in one line."""
    time: Time
    """The time at which the verdict holds: `data.as_of`, or else the last one with counts."""
    time_unit: str
    """The unit of time in which growth is stated; "1" when the times are plain numbers."""
    time_step: float
    """The length of a step, in that unit."""
    alerts: list[Alert]
    """New ones first, then those that continue and those that have ended."""
    labels: dict[str, Label]
    """Each part's direction in words. `dominant` has too few other samples to compare it with."""
    suspect_times: list[Time]
    """The times whose counts look like data errors; the table `outliers` describes them."""
    dispersion: float
    """How many times more the recent counts vary than sampling alone explains; at least 1."""
    lam: float | None = Field(alias="lambda", title="Lambda")
    """The weight of the penalty that smoothed the curves; null without them."""
    gap: float | None
    """The relative duality gap of that fit."""
    samples: float | None = None
    """How many samples the last four steps hold."""
    latest_samples: float | None = None
    """How many the last step holds."""
    reference: str | None = None
    """The part against which the table `fitness` is given."""
    replay: ReplayScore | None = None
    resting: dict[str, Time] = Field(default_factory=dict)
    """On a schedule, the parts whose alert has lately ended, and when they last had one."""

    @property
    def pace(self) -> Pace:
        return Pace(self.time_unit, self.time_step)
