"""From a table as it was laid out to one with a row for each time, or for each time and series."""

from dataclasses import replace

from service.errors import InputError
from service.results import Notice, doubt
from service.tables.arranging.across import runs_across, unfolded
from service.tables.arranging.structure import Structure, find_structure
from service.tables.arranging.tally import tallied
from service.tables.names import listing, quote
from service.tables.selection.groups import kept_rows
from service.tables.spec import DataSpec, Takes
from service.tables.table import Table


def arranged(table: Table, spec: DataSpec, takes: Takes) -> tuple[Table, DataSpec]:
    """The rows that `where` keeps, and the roles of the columns that they then have."""
    table = kept_rows(table, spec)
    if spec.tally:
        return tallied(table, spec, takes)
    is_plain = takes in ("series", "shares")
    if spec.across or (spec.across is None and is_plain and runs_across(table, spec)):
        if spec.across or spec.time is None:
            return unfolded(table, spec)
        message = (
            "The columns look like the weeks or months of each year, and were fitted down the "
            "years. Set data.across to true for one series through them all, or else to false."
        )
        return _warned(table, doubt("times_across", message)), spec
    is_timed = is_plain or takes == "curves"
    if is_timed and (structure := find_structure(table, spec)):
        table, spec = _with_ties_explained(table, spec, structure, takes)
    return table, spec


def _with_ties_explained(
    table: Table, spec: DataSpec, structure: Structure, takes: Takes
) -> tuple[Table, DataSpec]:
    """Rows that share a time are cases, or belong to several series, or repeat a measurement."""
    are_numbers_named = spec.value is not None or (spec.key is None and spec.columns is not None)
    if structure.is_line_list and not are_numbers_named and spec.tally is None:
        advice = "The rows look like single cases. Set data.tally to true to count them"
        if not structure.numbers:
            raise InputError(f"{advice}.", field="data.tally")
        advice += f", or to false if {listing(structure.numbers, 3)} is what you want to follow."
        if takes == "shares" or (spec.key is not None and spec.duplicates is None):
            raise InputError(advice, field="data.tally")
        return _warned(table, doubt("line_list", advice)), spec
    if spec.key is not None or spec.duplicates is not None or not structure.labels:
        return table, spec
    labels = structure.labels
    values = [spec.value] if spec.value else structure.amounts
    if takes != "series" and spec.columns is None and len(labels) == len(values) == 1:
        message = f"{quote(labels[0])} was taken to name the series. Set data.key to choose."
        keyed = spec.replacing(key=labels[0], value=values[0])
        return _warned(table, Notice("key_assumed", message)), keyed
    message = (
        f"Rows with the same time differ in {listing(labels)} and were taken as one series. Keep "
        "them apart with data.key, data.by or data.where, or add them up with data.duplicates."
    )
    codes = [name for name in labels if table.data[name].info.kind == "number"]
    if codes and spec.columns is None:
        spec = spec.replacing(exclude=[*(spec.exclude or []), *codes])
    return _warned(table, doubt("long_table_suspected", message)), spec


def _warned(table: Table, warning: Notice) -> Table:
    return replace(table, warnings=(*table.warnings, warning))
