"""The pipeline that every method built on the trend filter runs.

A method turns its rows into coordinates y, calls `fit_rows`, and reads the `Trend` back in its
own terms; `report` adds the summary, tables and warnings that all of them have.
"""

from workers.methods.filtering.bands import Bands, bootstrap
from workers.methods.filtering.fitting import Filter, Trend, fit_filter, fit_rows
from workers.methods.filtering.gaps import changed_cells, gap_notices, treat_gaps
from workers.methods.filtering.model import Model, plain_models, state_problem, usable_rows
from workers.methods.filtering.report import Report, report
from workers.methods.filtering.tables import at_output, tidy, trend_table

__all__ = [
    "Bands",
    "Filter",
    "Model",
    "Report",
    "Trend",
    "at_output",
    "bootstrap",
    "changed_cells",
    "fit_filter",
    "fit_rows",
    "gap_notices",
    "plain_models",
    "report",
    "state_problem",
    "tidy",
    "treat_gaps",
    "trend_table",
    "usable_rows",
]
