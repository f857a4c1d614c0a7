"""The headline figures of a trend filter."""

from pydantic import BaseModel, Field

from service.results import Summary


class FilterFigures(BaseModel):
    """One choice of lambda and the certificate of its fit."""

    model_config = Summary.model_config

    lam: float | None = Field(alias="lambda", title="Lambda")
    """The lambda of the fit; null if `joint` is false and the series differ in it."""
    lambda_min: float | None
    """The lambda with the smallest held-out error; null without cross-validation."""
    lambda_1se: float | None
    """The largest lambda within one standard error of that."""
    lambda_max: float | None
    """From this lambda on there are no knots. An upper bound on graphs; null for `hp`."""
    objective: float
    """The loss plus the penalty at the fit."""
    gap: float
    """The relative duality gap: the objective is at most this far above the optimum."""
    converged: bool
    """Whether the gap is within the tolerance."""
    df: float | None
    """Effective degrees of freedom, where a formula exists."""
    knots: int
    """The number of knots."""
    huber_delta: float | None
    """The threshold of the Huber loss, given or estimated."""


class FilterSummary(Summary, FilterFigures):
    time_unit: str | None
    """The unit of time in which lambda, slopes and growth are stated; null on a graph."""
    filters: dict[str, FilterFigures] | None = None
    """With `joint` false, each series' own figures. The others are then totals, or the worst."""
