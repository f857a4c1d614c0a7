"""The options of the trend filter, in layers that each method extends, and its summary."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from service.methods.base import Params
from service.results import Summary
from solvers.constants import LARGEST_VALUE, MAX_CHAIN_ORDER, MAX_GRAPH_ORDER

Lambda = Annotated[float, Field(ge=0, le=LARGEST_VALUE)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_VALUE)]
Node = str | int
Missing = Literal["exact", "interpolate", "drop", "zero"]

Turns = Literal["tested", "knots"]

MAX_GRID = 1000


def with_default_turns(given: dict[str, Any]) -> dict[str, Any]:
    """Options as they were sent, with `turns` filled in."""
    if given.get("turns") is not None:
        return given
    is_fixed = given.get("lambda") is not None or given.get("graph")
    return given | {"turns": "knots" if is_fixed else "tested"}


class FilterParams(Params):
    """The penalty and the choice of its weight."""

    order: int = Field(1, ge=0, le=MAX_CHAIN_ORDER)
    """The shape between knots: 0 constant, 1 straight, 2 quadratic, 3 cubic (not on graphs)."""
    lam: Lambda | None = Field(None, alias="lambda", title="Lambda")
    """The weight of the penalty; larger is smoother. Left out, cross-validation chooses it."""
    lambda_grid: list[Lambda] | None = Field(None, min_length=1, max_length=MAX_GRID)
    """The values of lambda to cross-validate, in place of the automatic grid."""
    grid_size: int = Field(50, ge=2, le=MAX_GRID)
    """How many values the automatic grid has, from lambda_max down to 1e-5 of it."""
    folds: int = Field(10, ge=2, le=100)
    """The number of interleaved folds; fewer are used if the rows are too few."""
    rule: Literal["1se", "min"] = "1se"
    """`min` predicts best; `1se` is the smoothest fit within one standard error of that."""
    penalty: Literal["l1", "hp"] = "l1"
    """`l1` finds knots; `hp` (Hodrick-Prescott) squares the differences and has none."""
    tolerance: float = Field(1e-7, ge=1e-12, le=1e-2)
    """The relative duality gap at which a fit stops."""
    joint: bool = True
    """All series share their knots. If false, each has its own filter and its own lambda."""
    huber_delta: Positive | None = None
    """With `loss: huber`, the residual norm at which a row is an outlier. Left out, estimated."""

    @model_validator(mode="after")
    def _check_lambda(self) -> Self:
        if self.lam is not None and self.lambda_grid is not None:
            raise ValueError("give lambda to fix it or lambda_grid to cross-validate, not both")
        if self.huber_delta is not None and getattr(self, "loss", None) != "huber":
            raise ValueError("huber_delta needs loss 'huber'; set that or leave it out")
        return self

    @property
    def lambda_count(self) -> int:
        """How many values of lambda are tried."""
        return 1 if self.lam is not None else len(self.lambda_grid or []) or self.grid_size


class TrendParams(FilterParams):
    """Adds where the rows lie and where values are wanted."""

    graph: list[tuple[Node, Node]] | None = Field(None, min_length=1)
    """Pairs of neighbouring nodes. The nodes are the rows, named by `data.id`, or else columns."""
    predict_at: list[float | str] = Field([], max_length=100_000)
    """Further times at which to give the fit. Those beyond the data are marked `extrapolated`."""
    horizon: int = Field(0, ge=0, le=100_000)
    """Continue the last piece for this many typical time steps, marked `extrapolated`."""
    turns: Turns | None = None
    """`tested` gives the few turns that the data support; `knots`, the default with a given lambda
    or a graph, lists those of the fit."""

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        return super().completed(with_default_turns(given))

    @model_validator(mode="after")
    def _check_graph(self) -> Self:
        if self.graph and self.turns == "tested":
            raise ValueError("a graph has no times at which to turn; leave out turns")
        if self.graph and self.order > MAX_GRAPH_ORDER:
            raise ValueError("order 3 is not defined on a graph; choose 0, 1 or 2")
        if self.graph and (self.predict_at or self.horizon):
            raise ValueError("a graph has no times; leave out predict_at and horizon")
        return self


class BandParams(TrendParams):
    """Adds bootstrap bands."""

    bootstrap: int = Field(0, ge=0, le=5000)
    """The number of bootstrap refits behind the pointwise bands; 0 for none, 200 is usual."""
    level: float = Field(0.95, ge=0.5, le=0.999)
    """The nominal level of the bands."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The seed of the bootstrap."""

    @model_validator(mode="after")
    def _check_bootstrap(self) -> Self:
        if 0 < self.bootstrap < (needed := max(20, round(1 / (1 - self.level)))):
            raise ValueError(
                f"bands at level {self.level:g} need at least {needed} refits; raise bootstrap, "
                "or set it to 0 for none"
            )
        return self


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
    turns: int | None = None
    """The number of tested turns; null if they were not tested."""
    autocorrelation: float | None = None
    """That of the noise about the tested pieces, from one row to the next."""
    seasons: list[str] | None = None
    """The seasons that were allowed for in testing the turns."""
