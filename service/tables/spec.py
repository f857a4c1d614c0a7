"""The `data` object of a job: which table, and which column is what."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from service.schemas import Options

Name = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Value = Annotated[str, Field(pattern=r"^[^\x00]*$")] | int | float | bool | None
Absent = Literal["missing", "zero"]
Period = Literal["day", "week", "month", "quarter", "year"]
Takes = Literal["series", "shares", "curves", "histograms", "rows"]  # what a method sees in a table
MAX_NAMES = 20_000
_MOST_SPARSE = 100  # cells of a table for each that its records hold
HISTOGRAM_ROLES = ("lower", "upper", "count", "sample")


class DataSpec(Options):
    """The table to use, and the role of its columns. Names match in any letter case."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    dataset: Name | None = None
    """An uploaded dataset: its id, or its name for the newest version."""
    table: dict[str, list[Any]] | None = None
    """An inline table in place of a dataset: column name to list of values, or a list of rows."""

    time: Name | Annotated[list[Name], Field(min_length=1, max_length=3)] | None = None
    """The column of numbers, dates, timestamps, months or weeks; or a list of columns: year and
    week, year and month, year and quarter, or year, month and day."""
    week_system: Literal["iso", "cdc"] | None = None
    """How weeks are numbered: `iso` weeks start on Monday, `cdc` (MMWR) weeks on Sunday.
    Default: `iso`, unless the column is named after the other."""
    year: int | None = Field(None, ge=1000, le=9000)
    """The year of the first week, when the time column holds week numbers alone."""
    period: Period | None = None
    """Add the rows up into calendar periods. One at an end that is not whole is left out."""
    across: bool | None = None
    """True if the times run along the header, as dates or, beside a column of years, as weeks or
    months. Default: if they seem to, and `time` is not set."""
    tally: bool | None = None
    """True if each row is one case or sample, so that the rows are counted."""

    columns: list[Name] | None = Field(None, min_length=1, max_length=MAX_NAMES)
    """The series to use; `*` stands for any text. Default: every other numeric column."""
    exclude: list[Name] | None = Field(None, max_length=MAX_NAMES)
    """Series to leave out; `*` stands for any text."""
    rename: dict[Name, Name] | None = Field(None, max_length=MAX_NAMES)
    """New names for series in the result, old name to new; `*` stands for any text."""
    merge: dict[Name, list[Name]] | None = Field(None, max_length=MAX_NAMES)
    """Series to add up: a new name to the names that it stands for; `*` stands for any text."""
    key: Name | None = None
    """In a long table, the column that names the series."""
    value: Name | None = None
    """In a long table, the column that holds the number."""
    total: Name | None = None
    """The column with the whole. What the series leave of it becomes a part named Other."""
    adds_up_to: float | None = Field(None, gt=0, le=1e15)
    """For shares, the whole: 1 or 100. What they leave of it becomes a part named Other."""

    where: dict[Name, Value | list[Value]] | None = None
    """Keep the rows whose columns equal these values, or one of a list."""
    by: Name | None = None
    """Fit each value of this column separately."""
    last: int | None = Field(None, ge=1, le=10**9)
    """Use only the last N times."""
    as_of: Annotated[str, Field(max_length=40)] | float | None = None
    """The day for which the answer is given. Later rows are ignored. Default: the last time."""
    cumulative: bool | None = None
    """True if the values are running totals, whose differences are then used. False says that
    they are not, and settles the doubt."""
    weights: Name | None = None
    """The column of row weights."""
    id: Name | None = None
    """The column of row labels."""

    duplicates: Literal["sum", "mean"] | None = None
    """Add or average rows with the same time and series. Default: a long table may have none."""
    absent: Absent | None = None
    """What it means when a long table has no row for a series at a time. Default: zero for
    counts with sampling zeros, else missing."""
    censored: Literal["missing", "zero", "half", "limit"] | None = None
    """What a cell like `<5` becomes: missing, 0, half the limit or the limit. Default: refused."""

    lower: Name | None = None
    """In a histogram, the column of lower class edges."""
    upper: Name | None = None
    """In a histogram, the column of upper class edges."""
    count: Name | None = None
    """In a histogram, the column of class counts."""
    sample: Name | None = None
    """The column of raw observations, in place of a histogram."""

    @field_validator("table", mode="before")
    @classmethod
    def _takes_records(cls, table: Any) -> Any:
        """R writes a data frame row by row, and leaves out the cells that are NA."""
        if not (isinstance(table, list) and all(isinstance(row, dict) for row in table)):
            return table
        names = dict.fromkeys(name for row in table for name in row)
        if len(names) * len(table) > _MOST_SPARSE * sum(map(len, table)):
            raise ValueError("the rows have hardly any names in common; give each the same ones")
        return {name: [row.get(name) for row in table] for name in names}

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.dataset is not None and self.table is not None:
            raise ValueError("give either `dataset` or `table`, not both")
        return self

    @model_validator(mode="after")
    def _names_series_once(self) -> Self:
        if self.key is None and self.value and self.columns not in (None, [self.value]):
            raise ValueError(
                "`value` is the column of numbers in a long table; set `key` to the column that "
                "names the series, or for a wide table leave `value` out"
            )
        return self

    @model_validator(mode="after")
    def _has_no_conflict(self) -> Self:
        conflicts = {
            "tally": ("value", "total", "weights", "cumulative", "across", *HISTOGRAM_ROLES),
            "period": ("weights", "adds_up_to"),
            "total": ("adds_up_to",),
        }
        for name, others in conflicts.items():
            for other in others if getattr(self, name) else ():
                if getattr(self, other):
                    raise ValueError(f"`{name}` cannot be used with `{other}`; leave one out")
        return self

    def replacing(self, **fields: Any) -> Self:
        return self.model_copy(update=fields)

    @property
    def time_columns(self) -> list[str]:
        return [self.time] if isinstance(self.time, str) else list(self.time or [])

    @property
    def role_columns(self) -> list[str]:
        """The columns that have a role, and so are not series by default."""
        roles = (self.key, self.total, self.by, self.weights, self.id)
        histogram = tuple(getattr(self, role) for role in HISTOGRAM_ROLES)
        return [*self.time_columns, *(self.where or {}), *filter(None, roles + histogram)]
