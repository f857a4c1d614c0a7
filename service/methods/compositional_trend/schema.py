"""The options and the headline figures of a compositional trend."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator

from service.methods.base import Params
from service.methods.filtering.schema import BandParams, FilterSummary, Lambda, Positive

MAX_VIEWS = 200
Parts = Annotated[list[str], Field(min_length=1)]


class Balance(Params):
    numerator: Parts
    """The parts on one side."""
    denominator: Parts
    """The parts on the other side."""
    name: str | None = None
    """Its name in the table `coordinates`."""


class CompositionParams(BandParams):
    loss: Literal["squared", "huber", "multinomial"] = "squared"
    """`squared` and the outlier-proof `huber` fit log-ratios; `multinomial` fits the counts."""
    zeros: Literal["missing", "sampling"] | None = None
    """What a zero is: a gap in reporting (`missing`), or a part not in the sample (`sampling`)."""
    missing: Literal["interpolate", "exact", "drop"] | None = None
    """Gaps: `interpolate` (default over time), fit the other cells (`exact`), or `drop` rows."""
    sample_size: Positive | str | None = None
    """For shares or percentages, the number of samples in a row, or the column that holds it."""
    detection_limit: Positive | None = None
    """For sampling zeros in measurements that are not counts: they become 0.65 of this limit."""
    weight_by_total: bool = False
    """Weigh each row by its total over the mean total, so that small samples count less."""
    exposure: dict[str, Positive] | None = None
    """A divisor for each part, such as its population. Shares are then shares of the rates."""
    total: Literal["smoothed", "observed"] = "smoothed"
    """The total that turns shares into `absolute` values."""
    total_lambda: Lambda | None = None
    """The lambda that smooths the log of the total. Left out, cross-validation chooses it."""
    total_column: str | None = None
    """A column to use as the total, such as all cases where the parts count a sample of them."""
    logratios: list[tuple[str, str]] = Field([], max_length=MAX_VIEWS)
    """Pairs of parts whose log-ratio to add to the table `coordinates`."""
    balances: list[Balance | tuple[Parts, Parts]] = Field([], max_length=MAX_VIEWS)
    """Pairs of groups of parts whose balance to add."""
    symmetric_pivots: list[tuple[str, str]] = Field([], max_length=MAX_VIEWS)
    """Pairs of parts whose two symmetric pivot coordinates to add."""

    @property
    def gap_treatment(self) -> Literal["interpolate", "exact", "drop"]:
        if self.missing is not None:
            return self.missing
        if self.loss == "multinomial":
            return "exact"
        if not self.graph:
            return "interpolate"
        return "exact" if self.loss == "squared" and self.joint else "drop"

    @property
    def zeros_are_samples(self) -> bool:
        return self.zeros == "sampling" or (self.zeros is None and self.loss == "multinomial")

    @model_validator(mode="after")
    def _check_treatment(self) -> Self:
        is_counts = self.loss == "multinomial"
        if self.graph and self.missing == "interpolate":
            raise ValueError("a graph has no times to interpolate over; set missing to 'exact'")
        if self.loss == "huber" and self.missing == "exact":
            raise ValueError("loss 'huber' needs whole rows; set missing to interpolate or drop")
        if not self.joint and (is_counts or self.missing == "exact"):
            raise ValueError(
                "loss 'multinomial' and missing 'exact' link the parts; set joint true"
            )
        if is_counts and (self.weight_by_total or self.detection_limit):
            raise ValueError(
                "loss 'multinomial' handles zeros and sample sizes itself; leave out "
                "weight_by_total and detection_limit"
            )
        if self.detection_limit and (self.zeros != "sampling" or self.sample_size):
            raise ValueError("detection_limit needs zeros 'sampling' and no sample_size")
        if self.total_lambda is not None and self.total != "smoothed":
            raise ValueError("total_lambda needs total 'smoothed'; set that or leave it out")
        return self


class PartState(BaseModel):
    """A part at the last time of the data."""

    model_config = FilterSummary.model_config

    share: float
    """Its fitted share."""
    growth: float | None
    """The slope of its log odds per unit of time; null where it has long been absent."""


class CompositionSummary(FilterSummary):
    total_lambda: float | None
    """The lambda that smoothed the log of the total; null if the total was not smoothed."""
    changed_cells: int
    """How many cells were changed or left out; the table of that name lists them."""
    latest: dict[str, PartState] | None
    """Each part at the last time of the data; null on a graph."""
