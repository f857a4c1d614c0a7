"""The one way to word times, shares, probabilities, lists and merged warnings."""

from collections.abc import Mapping, Sequence
from datetime import date

from service.results import Notice
from service.tables.names import listing, quote

Time = float | str
"""A time in a request or a summary: a number, or a date as ISO text."""


def json_time(time: date | float) -> Time:
    return time.isoformat() if isinstance(time, date) else time


def time_text(time: object, *, rounded: bool = False) -> str:
    """A time or a node for a sentence; the year 1961.0 reads 1961.

    An estimated time is `rounded`, since its last digits mean nothing.
    """
    if not isinstance(time, float):
        return str(time)
    if rounded:
        return f"{round(time, 2):.12g}" if abs(time) >= 10 else f"{time:.3g}"
    return f"{time:.12g}"


def unit_text(unit: str | None) -> str:
    """One unit of time, to follow "per". Plain numbers have none, which is given as "1"."""
    return "unit of time" if unit in (None, "1") else str(unit)


def share_text(share: float) -> str:
    if share < 0.001:
        return "under 0.1%"
    if share > 0.999:
        return "over 99.9%"
    return f"{share:.1%}" if share < 0.0995 or share > 0.99 else f"{share:.0%}"


def probability_text(probability: float) -> str:
    """Never 0 or 100: no model is that sure."""
    if 0.001 <= probability <= 0.999:
        return f"{100 * probability:.1f} %"
    return "over 99.9 %" if probability > 0.5 else "under 0.1 %"


def count_text(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def list_text(items: Sequence[str], most: int = 5) -> str:
    """As in "A, B and C", or "A, B and 7 more"."""
    shown = list(items) if len(items) <= most else [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def merge_warnings(by_name: Mapping[str, Sequence[Notice]]) -> list[Notice]:
    """One warning for each code: its first message, and the groups or series that it concerns."""
    by_code: dict[str, dict[str, Notice]] = {}
    for name, warnings in by_name.items():
        for warning in warnings:
            by_code.setdefault(warning.code, {}).setdefault(name, warning)
    merged = []
    for code, found in by_code.items():
        first, *others = found
        message = found[first].message
        if quote(first) not in message.partition(":")[0]:  # unless it opens with that name itself
            message = f"In {quote(first)}: {message}"
        likewise = f" Likewise in {listing(others)}." if others else ""
        merged.append(Notice(code, message + likewise))
    return merged
