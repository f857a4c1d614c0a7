"""The one way to word times, shares, probabilities, lists and merged warnings."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import TypeVar

from service.results import Notice
from service.tables.names import listing, quote

Time = float | str
"""A time in a request or a summary: a number, or a date as ISO text."""
Label = TypeVar("Label", bound=str)

CUTOFFS = (0.1, 0.25, 0.75, 0.9)
"""The probabilities of a rise that part declining, likely declining, neither, likely growing and
growing, in every method."""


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


def percent_text(share: float) -> str:
    """Never 0 or 100, since no estimate is that sure."""
    if share < 0.001:
        return "under 0.1%"
    if share > 0.999:
        return "over 99.9%"
    return f"{share:.1%}" if share < 0.0995 or share > 0.99 else f"{share:.0%}"


def probability_text(probability: float) -> str:
    """With a decimal, so that it is clear on which side of a threshold it lies."""
    return f"{probability:.1%}" if 0.001 <= probability <= 0.999 else percent_text(probability)


def number_text(value: float, digits: int = 3, *, signed: bool = False) -> str:
    """As in 0.0123, 12.3 and 1,234: no exponent unless the number is extreme."""
    size = abs(value)
    text = f"{size:,.0f}" if 10 ** (digits - 1) <= size < 1e15 else f"{size:.{digits}g}"
    return ("−" if value < 0 else "+" * signed) + text


def count_text(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def list_text(items: Sequence[str], most: int = 5) -> str:
    """As in "A, B and C", or "A, B and 7 more"."""
    shown = list(items) if len(items) <= most else [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def with_doubts(text: str, warnings: Sequence[Notice]) -> str:
    """A finding, followed by each warning that could change it."""
    doubts = [each.message for each in warnings if each.severity == "doubt"]
    return " ".join([text, *(f"Doubt: {message}" for message in doubts if message not in text)])


def direction_label(probability: float, labels: Sequence[Label], cutoffs: Sequence[float]) -> Label:
    """One of five labels, from declining to growing. Each cut-off closes the band below it."""
    return labels[bisect_left(cutoffs, probability)]


def merge_warnings(by_name: Mapping[str, Sequence[Notice]]) -> list[Notice]:
    """One warning for each code: its first message, and the groups or series that it concerns."""
    by_code: dict[str, dict[str, Notice]] = {}
    for name, warnings in by_name.items():
        for warning in warnings:
            by_code.setdefault(warning.code, {}).setdefault(name, warning)
    merged = []
    for found in by_code.values():
        first, *others = found
        message = found[first].message
        if quote(first) not in message.partition(":")[0]:  # unless it opens with that name itself
            message = f"In {quote(first)}: {message}"
        likewise = f" Likewise in {listing(others)}." if others else ""
        merged.append(replace(found[first], message=message + likewise))
    return merged
