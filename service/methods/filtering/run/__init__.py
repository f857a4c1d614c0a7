"""The pipeline that every method built on the trend filter runs.

A method turns its rows into coordinates y, calls `fit_rows`, and reads the `Trend` back in its
own terms; `describe_trend` adds the summary, tables and warnings that all of them have.
"""

from service.methods.filtering.run.findings import describe_trend
from service.methods.filtering.run.fitting import Trend, bootstrap, fit_rows
from service.methods.filtering.run.gaps import changed_cells, gap_warnings, treat_gaps
from service.methods.filtering.run.problem import usable_rows
from service.methods.filtering.run.tables import at_output, tidy, trend_table

__all__ = [
    "Trend",
    "at_output",
    "bootstrap",
    "changed_cells",
    "describe_trend",
    "fit_rows",
    "gap_warnings",
    "tidy",
    "treat_gaps",
    "trend_table",
    "usable_rows",
]
