"""Figures as a reader without statistics would say them, for the verdict, plot and report."""

import math
from collections.abc import Sequence

OPENINGS = {"new": "New alert", "continuing": "Continuing alert", "ended": "Alert ended"}


def share_text(share: float) -> str:
    if share < 0.001:
        return "under 0.1%"
    if share > 0.999:
        return "over 99.9%"
    return f"{share:.1%}" if share < 0.0995 or share > 0.99 else f"{share:.0%}"


def gain(growth: float) -> float:
    """By what fraction the ratio of a part to the rest changes in one unit of time."""
    return math.expm1(min(growth, 20))


def gain_text(growth: float) -> str:
    """Small gains keep two digits, since a unit of time may be short."""
    percent = 100 * gain(growth)
    return f"{percent:+,.0f}%" if abs(percent) >= 9.5 else f"{percent:+.2g}%"


def per(time_unit: str) -> str:
    return "per unit of time" if time_unit == "1" else f"per {time_unit}"


def series_text(items: Sequence[str], most: int = 5) -> str:
    """ "A, B and C", or "A, B and 7 more"."""
    shown = list(items) if len(items) <= most else [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
