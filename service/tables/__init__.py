"""From a file as it was published to the arrays that a method needs.

    bytes -> reading -> Table -> stored form -> arranging -> selection -> Selection

Reading settles what holds for the whole file. A cell that cannot be understood is kept as text
and refused only when a job uses it, so that a fault in one column does not bar the others.
"""

from service.tables.arranging import arranged
from service.tables.options import ReadOptions, TableLimits
from service.tables.reading import read_table, table_from_columns
from service.tables.selection.groups import split_groups
from service.tables.selection.series import Selection, select_series
from service.tables.selection.time_axis import TimeAxis
from service.tables.selection.times import select_time
from service.tables.selection.values import numbers, texts
from service.tables.spec import DataSpec
from service.tables.stored import dump_table, load_table
from service.tables.table import ColumnInfo, ReadReport, Table

__all__ = [
    "ColumnInfo",
    "DataSpec",
    "ReadOptions",
    "ReadReport",
    "Selection",
    "Table",
    "TableLimits",
    "TimeAxis",
    "arranged",
    "dump_table",
    "load_table",
    "numbers",
    "read_table",
    "select_series",
    "select_time",
    "split_groups",
    "table_from_columns",
    "texts",
]
