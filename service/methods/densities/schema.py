"""The options and the headline figures of density splines."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from service.methods.base import Params
from service.results import Summary

Edge = Annotated[float, Field(gt=-1e100, lt=1e100)]
Level = Annotated[float, Field(gt=0, lt=1)]


class SplineParams(Params):
    degree: int = Field(3, ge=1, le=10)
    """The degree of the spline: 3 is cubic."""
    penalty_order: int = Field(2, ge=0, le=9)
    """The derivative of the log density that is penalised; below the degree, also by default."""
    alpha: float | None = Field(None, gt=0, le=1)
    """The weight of the data against smoothness, up to 1. Left out, `criterion` chooses it."""
    tau: float | None = Field(None, ge=1e-100, le=1e100)
    """In place of alpha, the smoothing in a form free of the unit of x; larger is smoother."""
    criterion: Literal["gcv", "cv"] = "gcv"
    """How alpha is chosen: generalised, or leave-one-class-out, cross-validation."""
    knots: list[Edge] | None = Field(None, min_length=2, max_length=200)
    """The spline's knots, from the lowest edge to the highest. By default they follow classes."""
    lower_edge: Edge | None = None
    """Where a class that is open below begins. For a sample, its first knot or minimum."""
    upper_edge: Edge | None = None
    """Where a class that is open above ends. For a sample, its last knot or maximum."""
    classes: int | None = Field(None, ge=3, le=1000)
    """The number of equal classes for `data.sample`. Default: classes that suit the sample."""
    pseudocount: float = Field(0.5, ge=0, le=1e9)
    """Added to every count, so that an empty class has a logarithm."""
    sample_size: float | None = Field(None, gt=0, le=1e15)
    """For proportions or percentages, the number of observations behind each histogram."""
    weighting: Literal["equal", "counts"] = "equal"
    """`counts` trusts each class in proportion to its count. Or give `data.weights`."""
    merge: list[tuple[Edge, Edge]] | None = Field(None, max_length=1000)
    """Ranges that each become one class, such as [[0, 15]]."""
    min_count: float | None = Field(None, gt=0, le=1e15)
    """Merge classes with their neighbours until each has at least this median count."""
    quantiles: list[Level] = Field([0.1, 0.25, 0.5, 0.75, 0.9], min_length=1, max_length=99)
    """The levels at which to give quantiles."""
    points: int | None = Field(None, ge=2, le=10_000)
    """At how many evenly spaced x to give a density. Default: 201, or fewer for many densities."""

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        if given.get("degree") in (1, 2):
            given = {"penalty_order": given["degree"] - 1, **given}
        return super().completed(given)

    @model_validator(mode="after")
    def _check_spline(self) -> Self:
        if self.penalty_order >= self.degree:
            raise ValueError(
                f"with degree {self.degree}, choose a penalty_order from 0 to {self.degree - 1}"
            )
        if self.alpha is not None and self.tau is not None:
            raise ValueError("alpha and tau both set the smoothing; give only one")
        if any(first >= second for first, second in pairwise(self.knots or [])):
            raise ValueError("give the knots in strictly increasing order")
        if any(lower >= upper for lower, upper in self.merge or []):
            raise ValueError("give each range in merge as its lower edge, then its upper")
        return self


class SplineFigures(BaseModel):
    """One amount of smoothing serves all the histograms."""

    model_config = Summary.model_config

    histograms: int
    """How many were smoothed."""
    alpha: float
    """The weight of the data, given or chosen."""
    tau: float
    """The same smoothing, free of the unit of x. Unlike alpha it keeps its digits near 1."""
    edf: float
    """Effective degrees of freedom of a spline; like cv and gcv, the mean over the histograms."""
    cv: float | None
    """The leave-one-class-out score; null if some class alone decides part of the spline."""
    gcv: float | None
    """The generalised cross-validation score; null if the spline interpolates."""
    spline_knots: list[float]
    """The knots used, ends included."""
    zeros: int
    """The number of empty classes, over all the histograms."""
    misfit: float
    """The share of the mass that a spline puts in other classes than observed: the median."""
