"""The options and the headline figures of a forward search."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from service.methods.base import Params
from service.results import Summary

Label = int | float | str
MIN_SIMULATIONS = 100  # fewer have no 1 % tail
SIMULATED_STEPS = 200  # at which Monte-Carlo curves are kept


class SearchParams(Params):
    compositional: bool = False
    """The columns are parts of a whole, and only their ratios matter. Implied by `aitchison`."""
    metric: Literal["mahalanobis", "aitchison"] = "mahalanobis"
    """`aitchison` has more power if all log-ratios vary alike, and is blind along steady ones."""
    transform: Literal["none", "log", "auto"] = "auto"
    """`auto` takes logs of skewed columns and spreads rounded ones, if that explains outliers."""
    detection_limits: dict[str, Annotated[float, Field(gt=0, le=1e100)]] | None = None
    """Part name to detection limit. A zero in that part is taken as 0.65 of the limit."""
    initial_subset: list[Label] | None = Field(None, min_length=2)
    """The rows to start from: `data.id` values, else numbers from 1. Default: the most central."""
    simulations: int = Field(0, ge=0, le=100_000)
    """How many clean samples to simulate as a check of the envelopes; 0 for none, 1000 is usual."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The seed of the simulations, and of the spreading of rounded values."""

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        if given.get("metric") == "aitchison":
            return {"compositional": True, **given}
        return given

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.detection_limits and not self.compositional:
            raise ValueError("detection_limits are for parts of a whole; set compositional to true")
        if self.transform == "log" and self.compositional:
            raise ValueError("parts of a whole are taken as log-ratios; leave out transform")
        if 0 < self.simulations < MIN_SIMULATIONS:
            raise ValueError(f"choose at least {MIN_SIMULATIONS} simulations, or 0 for none")
        return self


class SimulationFigures(BaseModel):
    """Searches of clean normal samples with this size and covariance."""

    model_config = Summary.model_config

    runs: int
    false_alarm_rate: float
    """The share of them in which any outlier was declared."""
    standard_error: float
    """Of that share."""


class SearchSummary(Summary):
    status: Literal["clean", "outliers", "exact_fit"]
    """`exact_fit`: most rows share a hyperplane or a point, so there is no verdict."""
    rows: int
    """The number of rows searched."""
    coordinates: int
    """The number of columns, less one for a composition."""
    outliers: list[Label]
    """`data.id` values, else numbers from 1 among the rows searched."""
    clean_size: int | None = None
    """The number of rows that are not outliers."""
    signal_step: int | None = None
    """The subset size at which the curve first left its envelopes for good; null if never."""
    signal_clause: str | None = None
    """The clause of the rule that gave the signal."""
    discarded_signals: list[int] = Field(default_factory=list)
    """Earlier signals that failed validation."""
    stop_size: int | None = None
    """The least sample size whose envelopes the curve does not fit."""
    stop_step: int | None = None
    """Where the curve leaves those envelopes."""
    exceedances: dict[str, int] = Field(default_factory=dict)
    """How many monitored steps lie beyond each envelope."""
    final_part: int
    """The step from which fewer exceedances make a signal."""
    initial_subset: list[Label]
    """The rows that the search started from."""
    exact_fit: list[Label] | None = None
    """The rows that fit exactly, if that is the status."""
    simulation: SimulationFigures | None = None
    """Null unless `simulations` were asked for."""
    logged: list[str] = Field(default_factory=list)
    """The columns whose logs were searched."""
