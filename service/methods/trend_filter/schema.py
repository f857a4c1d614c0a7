"""The options and the summary of `trend_filter`."""

from typing import Literal, Self

from pydantic import model_validator

from service.methods.filtering.schema import BandParams, Missing, Positive


class TrendFilterParams(BandParams):
    loss: Literal["squared", "huber", "poisson"] = "squared"
    """`huber` resists outliers; `poisson` is for counts, and filters the log of their rate."""
    exposure: str | dict[str, Positive] | None = None
    """Turns values into rates: a column, such as tests done, or a divisor for each series."""
    missing: Missing = "exact"
    """Blank cells: `exact` fits the others alone; or `interpolate`, `drop` the row, or `zero`."""

    @model_validator(mode="after")
    def _check_missing(self) -> Self:
        if self.graph and self.missing == "interpolate":
            raise ValueError("a graph has no times to interpolate over; set missing to 'exact'")
        return self
