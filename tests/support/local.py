"""Fits in this process, for tests of what a method says rather than of how it is served."""

import trendsmith
from tests.support.shared import shared_file


def fit(method, table, data=None, **params):
    """A `table` given as text is the name of a shared file."""
    table = shared_file(table) if isinstance(table, str) else table
    return trendsmith.fit(method, table, data=data, params=params)


def rows_by(result, table, key):
    return {row[key]: row for row in result.to_polars(table).to_dicts()}


def doubts(result):
    """The message of each doubt, by its code. Every one must be in the text too."""
    found = {w["code"]: w["message"] for w in result.warnings if w["severity"] == "doubt"}
    assert all(message in result.summary["text"] for message in found.values())
    return found
