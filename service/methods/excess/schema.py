"""The options and the summary of `excess`."""

from pydantic import Field

from service.methods.alerts import SeriesAlert
from service.methods.base import Params
from service.methods.words import Time
from service.results import Summary
from solvers.constants import FEWEST_YEARS


class ExcessParams(Params):
    weeks: int = Field(8, ge=1, le=2000)
    """How many of the last times to judge, be they weeks, days or months."""
    alpha: float = Field(0.01, ge=1e-6, le=0.2)
    """The chance that an ordinary count is above its threshold."""
    years: int = Field(4, ge=FEWEST_YEARS, le=20)
    """How many earlier years a count is compared with, if the table has so many."""
    exposure: str | list[str] | None = None
    """The column of the population or of the number of tests; or one for each series."""
    steps_per_year: int | None = Field(None, ge=2, le=366)
    """For times that are plain numbers, the rows in a year: 52 for weeks. Dates need none."""


class ExcessSummary(Summary):
    headline: str
    """The verdict in one line."""
    time: Time
    """The last time that was judged."""
    alarms: int
    """How many of the judged counts are above their thresholds."""
    alerts: list[SeriesAlert]
    """The series whose latest count is an alarm, and on a schedule those whose alert has ended."""
