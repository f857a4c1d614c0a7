"""The options and the summary of `functional_trend`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from service.methods.filtering.schema import FilterSummary, Lambda, Positive, TrendParams

MAX_CURVE_POINTS = 10_000
MAX_SWEEP = 2_000  # pairs of λ and ψ
AUTOMATIC_PSI_COUNT = 8


class FunctionalParams(TrendParams):
    components: int | None = Field(None, ge=1, le=200)
    """How many principal components of the curves to filter: by default 5, or 10 if sparse."""
    sparse: bool = False
    """Also shrink whole components to zero, with `psi` chosen by cross-validation."""
    psi: Lambda | None = None
    """A fixed weight for the sparse penalty; larger keeps fewer components."""
    psi_grid: list[Lambda] | None = Field(None, min_length=1, max_length=100)
    """The values of psi to cross-validate, in place of the automatic eight."""
    grid: list[float] | None = Field(None, min_length=2, max_length=MAX_CURVE_POINTS)
    """Where each column lies along the curve. Left out, it is read from the columns' names."""
    transform: Literal["none", "log", "log1p"] = "none"
    """Fit the log of the values, or of 1 plus them, so that the fit stays above 0, or -1."""
    loss: Literal["squared", "huber"] = "squared"
    """`huber` resists outlying curves."""
    exposure: str | dict[str, Positive] | None = None
    """Turns values into rates: a column, or a divisor for each column such as its population."""
    missing: Literal["interpolate", "drop", "zero"] = "interpolate"
    """Blank cells: `interpolate` over time (on a graph, along the curve), `drop` or `zero`."""

    @property
    def psi_count(self) -> int:
        """How many values of psi are tried."""
        if self.psi_grid is not None:
            return len(self.psi_grid)
        return AUTOMATIC_PSI_COUNT if self.sparse and self.psi is None else 1

    @property
    def is_sparse(self) -> bool:
        return bool(self.sparse or self.psi or self.psi_grid)

    @property
    def component_count(self) -> int:
        return self.components or (10 if self.is_sparse else 5)

    @model_validator(mode="after")
    def _check_sweep(self) -> Self:
        if self.psi is not None and self.psi_grid is not None:
            raise ValueError("give psi to fix it or psi_grid to cross-validate, not both")
        if (pairs := self.lambda_count * self.psi_count) > MAX_SWEEP:
            raise ValueError(
                f"the grids make {pairs:,} pairs of lambda and psi, and the limit is "
                f"{MAX_SWEEP:,}; shorten one of them"
            )
        return self


class FunctionalSummary(FilterSummary):
    components: int
    """The number of components filtered; those with no variance are left out."""
    variance_kept: float
    """Their share of the variance of the curves."""
    components_selected: list[int]
    """The components, from 1, whose fitted scores are not all zero."""
    psi: float | None
    """The weight of the sparse penalty; null if `joint` is false and the components differ."""
